# mypy: disable-error-code="arg-type, assignment, return-value"
"""The one expression parser: text to postfix steps, by a compiled shunting yard that neither recurses nor evaluates.

The grammar is integers, names, + - * / ^ (or **), parentheses, and calls f(a, b) or f[a, b]. An exponent is an
integer, with a sign and parentheses if wanted. A call with nothing but integers in it is one operand: an integral.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from flint import fmpz

from firedask._arrays import Array
from firedask._errors import InputError
from firedask._field.jit import kernel, leaf

MAX_SIZE = 2**28
MAX_NESTING = 100_000
MAX_EXPONENT = 1_000_000


class Op(IntEnum):
    NUMBER, NAME, INDEXED, CALL, ADD, SUB, MUL, DIV, NEG, POW = range(10)


NUMBER, NAME, INDEXED, CALL, ADD, SUB, MUL, DIV, NEG, POW = map(int, Op)
_GROUP = 10
_BINDING = np.array([0, 0, 0, 0, 1, 1, 2, 2, 3, 0, 0])

_CAUSES = (
    "this character has no meaning in an expression; use integers, names, + - * / ^ and parentheses",
    "a number, a name or ( is missing here",
    "an operator is missing here; write products with *",
    "this bracket closes nothing, or a bracket of the other kind",
    "this bracket is never closed",
    "an exponent must be one integer, such as x^2 or x^(-2)",
    f"an exponent may be at most {MAX_EXPONENT:,}",
    f"brackets and signs may be nested at most {MAX_NESTING:,} deep",
    "numbers must be exact; write 0.5 as 1/2",
)
_CHARACTER, _OPERAND, _OPERATOR, _CLOSES, _OPEN, _EXPONENT, _HUGE, _DEEP, _DECIMAL = range(-1, -10, -1)
_IDENTIFIER = re.compile(r"[A-Za-z_$][A-Za-z0-9_$]*")
_INTEGER = re.compile(rb"[+-]?\s*\d+")


class ParseError(InputError):
    def __init__(self, cause: str, offset: int) -> None:
        super().__init__(cause, offset)
        self.cause, self.offset = cause, offset

    def __str__(self) -> str:
        return f"at character {self.offset + 1}: {self.cause}."


@dataclass(frozen=True, eq=False)
class Expression:
    text: bytes
    code: Array
    """A row a step: its Op, where it starts in the text, and where it stops (for POW the exponent instead, and for
    CALL the number of arguments)."""

    def steps(self) -> Iterator[tuple[Op, Any, int]]:
        """(op, value, offset) in postfix order. NUMBER has an fmpz, NAME a string, INDEXED a name and its integers,
        CALL a name and the number of its arguments, and POW its exponent."""
        text, ops = self.text, tuple(Op)
        for block in range(0, len(self.code), 2**16):
            for op, start, stop in self.code[block : block + 2**16].tolist():
                value: Any = None
                if op == NUMBER:
                    value = fmpz(text[start:stop].decode())
                elif op == NAME:
                    value = text[start:stop].decode()
                elif op == INDEXED:
                    name = self._name_at(start)
                    found = _INTEGER.findall(text, start + len(name), stop)
                    value = name, tuple(int(fmpz(b"".join(n.split()).lstrip(b"+").decode())) for n in found)
                elif op == CALL:
                    value = self._name_at(start), stop
                elif op == POW:
                    value = stop
                yield ops[op], value, start

    def names(self) -> set[str]:
        """The symbols, without the names of integrals and functions."""
        spans = self.code[self.code[:, 0] == NAME, 1:].tolist()
        return {name.decode() for name in {self.text[start:stop] for start, stop in spans}}

    def _name_at(self, start: int) -> str:
        stop = start
        while self.text[stop] not in b"([ \t\r\n":
            stop += 1
        return self.text[start:stop].decode()


def parse(text: str, *, juxtaposition: bool = False) -> Expression:
    """With `juxtaposition`, operands side by side are a product, as in Mathematica, unless both are numbers."""
    data = text.encode(errors="replace")
    if len(data) > MAX_SIZE:
        raise ParseError(f"an expression may be at most {MAX_SIZE // 2**20} MiB long", MAX_SIZE)
    code = np.empty((2 * len(data) + 1, 3), np.int32)
    stack = np.empty((min(len(data), MAX_NESTING) + 8, 3), np.int32)
    count, at = shunt(np.frombuffer(bytearray(data), np.uint8), juxtaposition, code, stack)
    if count < 0:
        raise ParseError(_CAUSES[-1 - count], at)
    return Expression(data, code[:count].copy())


def substitute(text: str, values: Mapping[str, str]) -> str:
    """The text with each of the given symbols replaced by its value, in parentheses."""
    if not values:
        return text
    return _IDENTIFIER.sub(lambda name: f"({values[name[0]]})" if name[0] in values else name[0], text)


@leaf
def _at(text: Array, i: int) -> int:
    return np.int64(text[i]) if i < len(text) else -1


@leaf
def _skip(text: Array, i: int) -> int:
    while i < len(text) and (text[i] == 32 or 9 <= text[i] <= 13):
        i += 1
    return i


@leaf
def _is_digit(c: int) -> bool:
    return 48 <= c <= 57


@leaf
def _is_letter(c: int) -> bool:
    return 97 <= (c | 32) <= 122 or c == 95 or c == 36


@leaf
def _end_of_indices(text: Array, i: int) -> int:
    """Where the list of integers that opens at i ends, or 0 if it holds anything else. Braces may group it."""
    closing, braces = 41 if text[i] == 40 else 93, 0
    while True:
        i = _skip(text, i + 1)
        while _at(text, i) == 123:
            i, braces = _skip(text, i + 1), braces + 1
        if _at(text, i) == 45 or _at(text, i) == 43:
            i = _skip(text, i + 1)
        if not _is_digit(_at(text, i)):
            return 0
        while _is_digit(_at(text, i)):
            i += 1
        i = _skip(text, i)
        while _at(text, i) == 125 and braces:
            i, braces = _skip(text, i + 1), braces - 1
        if _at(text, i) != 44:
            return i + 1 if _at(text, i) == closing and braces == 0 else 0


@leaf
def _exponent(text: Array, i: int) -> tuple[int, int, int]:
    """A fault or 0, the exponent that starts at i, and where it ends."""
    sign, value, depth = 1, 0, 0
    i = _skip(text, i)
    while _at(text, i) == 40 or _at(text, i) == 45 or _at(text, i) == 43:
        depth += text[i] == 40
        sign = -sign if text[i] == 45 else sign
        i = _skip(text, i + 1)
    if not _is_digit(_at(text, i)):
        return _EXPONENT, 0, i
    while _is_digit(_at(text, i)):
        value, i = 10 * value + _at(text, i) - 48, i + 1
        if value > MAX_EXPONENT:
            return _HUGE, 0, i
    i = _skip(text, i)
    while depth and _at(text, i) == 41:
        i, depth = _skip(text, i + 1), depth - 1
    chained = _at(text, i) == 94 or (_at(text, i) == 42 and _at(text, i + 1) == 42)
    return _EXPONENT if depth or chained else 0, sign * value, i


@leaf
def _put(rows: Array, row: int, op: int, start: int, stop: int) -> int:
    rows[row, 0], rows[row, 1], rows[row, 2] = op, start, stop
    return row + 1


@leaf
def _unwind(code: Array, count: int, stack: Array, depth: int, binding: int) -> tuple[int, int]:
    """Emit the waiting operators that bind at least so tightly."""
    while depth and _BINDING[stack[depth - 1, 0]] >= binding:
        depth -= 1
        count = _put(code, count, stack[depth, 0], stack[depth, 1], 0)
    return count, depth


@kernel
def shunt(text: Array, juxtaposition: bool, code: Array, stack: Array) -> tuple[int, int]:
    """Fill `code` (2 rows a byte suffice) and return its length, or a negative fault; and the position reached."""
    count = depth = 0
    i, wants_operand, after_number = _skip(text, 0), True, False
    while i < len(text):
        c, start = _at(text, i), i
        if depth + 2 >= len(stack):
            return _DEEP, i
        if _is_digit(c) or _is_letter(c) or c == 40:
            if not wants_operand:
                if not juxtaposition or (after_number and _is_digit(c)):
                    return _OPERATOR, i
                count, depth = _unwind(code, count, stack, depth, _BINDING[MUL])
                depth = _put(stack, depth, MUL, i, 0)
            op, i = _GROUP if c == 40 else NUMBER if _is_digit(c) else NAME, i + 1
            while op != _GROUP and (_is_digit(_at(text, i)) or (op == NAME and _is_letter(_at(text, i)))):
                i += 1
            if op == NUMBER and _at(text, i) == 46:
                return _DECIMAL, i
            bracket = _skip(text, i)
            if op == NAME and (_at(text, bracket) == 91 or _at(text, i if juxtaposition else bracket) == 40):
                stop = _end_of_indices(text, bracket)
                op, i = (INDEXED, stop) if stop else (CALL, bracket + 1)
            wants_operand, after_number = op in (_GROUP, CALL), op == NUMBER
            if wants_operand:  # the last column is twice the number of arguments, and 1 more for a square bracket
                depth = _put(stack, depth, op, start, 2 + np.int64(text[i - 1] == 91))
            else:
                count = _put(code, count, op, start, i)
        elif not (41 <= c <= 45 or c == 47 or c == 93 or c == 94):  # ) * + , - / ] ^
            return _CHARACTER, i
        elif wants_operand:
            if c != 43 and c != 45:
                return _OPERAND, i
            if c == 45:
                depth = _put(stack, depth, NEG, i, 0)
            i += 1
        elif c == 94 or (c == 42 and _at(text, i + 1) == 42):
            fault, exponent, i = _exponent(text, i + (1 if c == 94 else 2))
            if fault:
                return fault, start
            count = _put(code, count, POW, start, exponent)
        elif c in (41, 93, 44):
            count, depth = _unwind(code, count, stack, depth, _BINDING[ADD])
            if c == 44:
                if depth == 0 or stack[depth - 1, 0] != CALL:
                    return _CHARACTER, i
                stack[depth - 1, 2] += 2
            elif depth == 0 or (stack[depth - 1, 2] & 1) != (c == 93):
                return _CLOSES, i
            else:
                depth -= 1
                if stack[depth, 0] == CALL:
                    count = _put(code, count, CALL, stack[depth, 1], stack[depth, 2] >> 1)
            i, wants_operand, after_number = i + 1, c == 44, False
        else:
            op = ADD if c == 43 else SUB if c == 45 else MUL if c == 42 else DIV
            count, depth = _unwind(code, count, stack, depth, _BINDING[op])
            depth, i, wants_operand = _put(stack, depth, op, i, 0), i + 1, True
        i = _skip(text, i)
    if wants_operand:
        return _OPERAND, i
    count, depth = _unwind(code, count, stack, depth, _BINDING[ADD])
    return (_OPEN, stack[depth - 1, 1]) if depth else (count, i)


@leaf
def find_name(text: Array, start: int, stop: int, names: Array, starts: Array) -> int:
    """Which of the packed names text[start:stop] is, or -1."""
    for name in range(len(starts) - 1):
        first = starts[name]
        if starts[name + 1] - first == stop - start:
            i = 0
            while start + i < stop and text[start + i] == names[first + i]:
                i += 1
            if start + i == stop:
                return name
    return -1
