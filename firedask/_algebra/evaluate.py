"""The value of an expression's text at one point, modulo any odd prime below 2**64."""

from collections.abc import Iterable, Mapping

import numpy as np

from firedask._algebra.parser import ADD, DIV, MAX_NESTING, NAME, NEG, NUMBER, POW, SUB, find_name, parse, shunt
from firedask._arrays import Array, pack_texts
from firedask._errors import InputError
from firedask._field.jit import kernel, leaf
from firedask._field.montgomery import (
    ZERO,
    Modulus,
    from_montgomery,
    minus,
    modulus_of,
    plus,
    raised,
    reciprocal,
    times,
    to_montgomery,
)

_FINE, _POLE, _FAULT = range(3)


def evaluate(texts: Iterable[str], point: Mapping[str, int], prime: int) -> list[int]:
    """Raises ZeroDivisionError at a pole."""
    return evaluate_packed(*pack_texts(texts), point, prime).tolist()


def evaluate_packed(data: Array, starts: Array, point: Mapping[str, int], prime: int) -> Array:
    """`evaluate` for packed texts. An empty text is 1."""
    modulus = modulus_of(prime)
    values = to_montgomery([int(value) % prime for value in point.values()], modulus)
    results = np.empty(len(starts) - 1, np.uint64)
    longest = int(np.diff(starts).max(initial=0))
    code = np.empty((2 * longest + 1, 3), np.int32)
    stack = np.empty((min(longest, MAX_NESTING) + 8, 3), np.int32)
    operands = np.empty(len(stack) + 1, np.uint64)
    state, which = _evaluate(data, starts, *pack_texts(point), values, modulus, code, stack, operands, results)
    if state == _POLE:
        raise ZeroDivisionError("an expression has a pole at this point")
    if state == _FAULT:
        unknown = parse(data[starts[which] : starts[which + 1]].tobytes().decode()).names() - set(point)
        raise InputError(f"there is no value for {', '.join(sorted(unknown)) or 'a function in an expression'}.")
    return from_montgomery(results, modulus)


@leaf
def _number(text: Array, start: int, stop: int, modulus: Modulus) -> np.uint64:
    value = ZERO
    while start < stop:
        digits, scale = 0, 1
        while start < stop and scale < 10**18:
            digits, scale, start = 10 * digits + (text[start] - 48), 10 * scale, start + 1
        if value:
            value = times(value, times(np.uint64(scale), modulus[3], modulus), modulus)
        value = plus(value, times(np.uint64(digits), modulus[3], modulus), modulus)
    return value


@kernel
def _evaluate(
    data: Array,
    starts: Array,
    names: Array,
    name_starts: Array,
    values: Array,
    modulus: Modulus,
    code: Array,
    stack: Array,
    operands: Array,
    results: Array,
) -> tuple[int, int]:
    for which in range(len(results)):
        text = data[starts[which] : starts[which + 1]]
        count = shunt(text, False, code, stack)[0] if len(text) else 0
        if count < 0:
            return _FAULT, which
        top, operands[0] = -1, modulus[2]
        for step in range(count):
            op, start, stop = code[step, 0], code[step, 1], code[step, 2]
            if op == NUMBER:
                top += 1
                operands[top] = _number(text, start, stop, modulus)
            elif op == NAME:
                name = find_name(text, start, stop, names, name_starts)
                if name < 0:
                    return _FAULT, which
                top += 1
                operands[top] = values[name]
            elif op == NEG:
                operands[top] = minus(ZERO, operands[top], modulus)
            elif op == POW:
                if stop < 0 and not operands[top]:
                    return _POLE, which
                base = reciprocal(operands[top], modulus) if stop < 0 else operands[top]
                operands[top] = raised(base, np.uint64(abs(stop)), modulus)
            elif ADD <= op <= DIV:
                top -= 1
                a, b = operands[top], operands[top + 1]
                if op == DIV:
                    if not b:
                        return _POLE, which
                    b = reciprocal(b, modulus)
                operands[top] = (
                    plus(a, b, modulus) if op == ADD else minus(a, b, modulus) if op == SUB else times(a, b, modulus)
                )
            else:
                return _FAULT, which
        results[which] = operands[0]
    return _FINE, 0
