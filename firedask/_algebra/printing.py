"""The canonical text of many coefficients at once, straight from Garner's digits.

It is the same text that `canonical` makes of one coefficient with FLINT.
"""

import numpy as np

from firedask._arrays import Array, lexicographic_order, pack_texts
from firedask._field.jit import kernel, leaf
from firedask._field.lifting import Lifted, Moduli, bits_of

CONTENT_BITS = 60
"""The content is taken out of a polynomial whose coefficients are all below 2**60."""
_BASE = 10**9
_PLUS, _MINUS, _TIMES, _OVER, _POWER, _OPEN, _CLOSE, _ZERO = b"+-*/^()0"


def print_coefficients(
    lifted: Lifted, starts: Array, exponents: Array, moduli: Moduli, names: list[str], factors: list[str], powers: Array
) -> tuple[Array, Array]:
    """The packed texts of the constant, numerator and denominator of each coefficient in turn.

    Coefficient k is the polynomial of the terms starts[k] to starts[k + 1], times all factors[f]**powers[k, f].
    """
    columns = sorted(range(len(names)), key=names.__getitem__)
    owners = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    order = lexicographic_order([owners, *(-exponents[:, column] for column in columns)])
    digits = int(moduli.bits[-1] * 0.302) + 3
    size = len(order) * (digits + sum(len(name) + 7 for name in names)) + (len(starts) + 1) * (2 * digits + 8)
    size += int(np.count_nonzero(powers, axis=0) @ np.array([len(factor) + 8 for factor in factors], np.int64))
    text, cuts = np.empty(size, np.uint8), np.zeros(3 * len(starts) - 2, np.int64)
    symbols, limbs = pack_texts([*names, *factors]), np.zeros(digits // 9 + 4, np.int64)
    _print(lifted, starts, order, exponents, np.array(columns, np.int64), moduli, *symbols, powers, limbs, text, cuts)
    return text[: cuts[-1]], cuts


@leaf
def _put(text: Array, at: int, character: int) -> int:
    text[np.uint64(at)] = character
    return at + 1


@leaf
def _put_number(text: Array, at: int, number: int, width: int) -> int:
    """With zeros in front, up to `width`."""
    length, bound = 1, 10
    while length < 19 and (number >= bound or length < width):
        length, bound = length + 1, bound * 10
    rest = np.uint64(number)
    for i in range(at + length - 1, at - 1, -1):
        text[np.uint64(i)], rest = np.uint64(_ZERO) + rest % np.uint64(10), rest // np.uint64(10)
    return at + length


@leaf
def _put_power(text: Array, at: int, first: int, symbols: Array, starts: Array, symbol: int, exponent: int) -> int:
    """One more factor of a product that starts at `first`."""
    at = _put(text, at, _TIMES) if at > first else at
    for i in range(starts[symbol], starts[symbol + 1]):
        at = _put(text, at, symbols[np.uint64(i)])
    return _put_number(text, _put(text, at, _POWER), exponent, 0) if exponent > 1 else at


@leaf
def _small(digits: Array, row: int, moduli: Moduli) -> int:
    """The integer if it is below 2**CONTENT_BITS in size; otherwise that power, with its sign."""
    top = len(moduli.primes) - 1
    while top and not digits[row, top]:
        top -= 1
    value = np.int64(digits[row, top])
    if top and bits_of(digits, row, moduli) > CONTENT_BITS + 1:
        return np.sign(value) << CONTENT_BITS
    for i in range(top - 1, -1, -1):
        value = value * np.int64(moduli.primes[i]) + np.int64(digits[row, i])
    return max(min(value, 1 << CONTENT_BITS), -1 << CONTENT_BITS)  # type: ignore[call-overload, return-value]


@leaf
def _put_size(text: Array, at: int, digits: Array, row: int, moduli: Moduli, limbs: Array) -> int:
    """The absolute value of any integer, by Horner's rule in base 10**9."""
    sign, used = np.sign(_small(digits, row, moduli)), 0
    for i in range(len(moduli.primes) - 1, -1, -1):
        high, low = divmod(np.int64(moduli.primes[i]), _BASE)
        carry, below = sign * np.int64(digits[row, i]), 0
        for j in range(used + 2):
            limb = limbs[j] if j < used else 0
            carry, limbs[j] = divmod(carry + limb * low + below * high, _BASE)
            below = limb
        used += 2
        while used and not limbs[used - 1]:
            used -= 1
    at = _put_number(text, at, limbs[used - 1] if used else 0, 0)
    for j in range(used - 2, -1, -1):
        at = _put_number(text, at, limbs[j], 9)
    return at


@leaf
def _content(digits: Array, first: int, stop: int, moduli: Moduli) -> int:
    content = 0
    for term in range(first, stop):
        size = abs(_small(digits, term, moduli))
        if size >> CONTENT_BITS:
            return 1
        while size and content != 1:
            content, size = size, content % size
    return content


@kernel
def _print(
    lifted: Lifted,
    starts: Array,
    order: Array,
    exponents: Array,
    columns: Array,
    moduli: Moduli,
    symbols: Array,
    symbol_starts: Array,
    powers: Array,
    limbs: Array,
    text: Array,
    cuts: Array,
) -> None:
    at, digits = 0, lifted.numerators
    for k in range(len(starts) - 1):
        first, stop = starts[k], starts[k + 1]
        if first == stop:
            at = cuts[3 * k + 1] = cuts[3 * k + 2] = cuts[3 * k + 3] = _put(text, at, _ZERO)
            continue
        negative, content = _small(digits, order[first], moduli) < 0, _content(digits, first, stop, moduli)
        at = _put(text, at, _MINUS) if negative else at
        at = (
            _put_number(text, at, content, 0) if stop > first + 1 else _put_size(text, at, digits, first, moduli, limbs)
        )
        if _small(lifted.denominators, k, moduli) != 1:
            at = _put_size(text, _put(text, at, _OVER), lifted.denominators, k, moduli, limbs)
        for side in range(2):
            begin = cuts[3 * k + 1 + side] = at
            for factor in range(powers.shape[1]):
                exponent = -powers[k, factor] if side else powers[k, factor]
                if exponent > 0:
                    at = _put_power(text, at, begin, symbols, symbol_starts, len(columns) + factor, exponent)
            if side or stop == first + 1:
                continue
            at = _put(text, _put(text, at, _TIMES) if at > begin else at, _OPEN)
            for i in range(first, stop):
                term = order[i]
                value = _small(digits, term, moduli)
                begin = at = _put(text, at, _PLUS if (value < 0) == negative else _MINUS) if i > first else at
                if abs(value) >> CONTENT_BITS:
                    at = _put_size(text, at, digits, term, moduli, limbs)
                elif abs(value) != content:
                    at = _put_number(text, at, abs(value) // content if content > 1 else abs(value), 0)
                for column in columns:
                    if exponents[term, column]:
                        at = _put_power(text, at, begin, symbols, symbol_starts, column, exponents[term, column])
                at = _put_number(text, at, 1, 0) if at == begin else at
            at = _put(text, at, _CLOSE)
        cuts[3 * k + 3] = at
