"""From residues modulo several primes to integers over one common denominator, without ever forming a big integer.

An integer below half the primes' product M is its residues. Garner's algorithm turns these into signed digits,
v = d[0] + d[1] p[0] + d[2] p[0] p[1] + ..., from which its size, its value modulo another prime and its decimal
digits all follow.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, starts_of
from firedask._field.jit import kernel, leaf
from firedask._field.lanes import Field, divide, field_of, madd, mul, reduce

_QUOTIENT_BITS = 15.0
"""A fraction n/m is believed if n*m is below M by so many bits, and a few more for many primes."""
_SMALL_BITS = 12
"""An integer that is below M by so many bits is taken for an integer, unless it is the largest of its list."""
_TRIES = 4
_TRUSTED_SHARE = 1 / 8


class Moduli(NamedTuple):
    primes: Array
    reciprocals: Array
    inverses: Array
    """[j, i]: 1/p[j] modulo p[i], for j < i."""
    bits: Array
    """[i]: log2 of p[0]...p[i - 1]."""


def moduli_of(primes: tuple[int, ...]) -> Moduli:
    inverses = np.zeros((len(primes), len(primes)))
    for i, p in enumerate(primes):
        inverses[:i, i] = [(pow(q, -1, p) + p // 2) % p - p // 2 for q in primes[:i]]
    return Moduli(np.array(primes, np.float64), 1 / np.array(primes), inverses, np.cumsum([0.0, *map(log2, primes)]))


class Lifted(NamedTuple):
    """Guesses, as Garner's digits: list k of coefficients is its rows of `numerators` over denominators[k]."""

    numerators: Array
    denominators: Array
    margins: Array
    """By how many bits the largest of a list's integers stays below M. At 1 or less the guess is worthless."""

    def doubtful(self, starts: Array, moduli: Moduli, sources: Array) -> Array:
        """The terms whose guess may be a larger integer that only looks small.

        Those that are too large spread evenly below M/2, so the number above M/4 tells how many there are, and how
        far below M one has to stay to meet none of them in any list, but for one time in a hundred.

        A false denominator makes its source look small, and that term's multiples too. So no source is trusted, and no
        term of a list in which few would be, or whose denominator is itself too large.
        """
        spare, sizes = moduli.bits[-1] - _sizes(self.numerators, moduli), np.diff(starts)
        large = np.diff(starts_of(spare < 2)[starts])
        doubts = spare < np.repeat(np.log2((2 * large + 8) * max(len(large), 1)) + 8, sizes)
        trusted = np.diff(starts_of(~doubts)[starts])
        return doubts | sources | np.repeat((trusted < _TRUSTED_SHARE * sizes) | (self.margins < 0.99), sizes)

    def modulo(self, starts: Array, moduli: Moduli, prime: int) -> Array:
        field = field_of(prime)
        scales = divide(1.0, _modulo(self.denominators, moduli.primes, field), field)
        return _modulo(self.numerators, moduli.primes, field, np.repeat(scales, np.diff(starts)))


def _modulo(digits: Array, primes: Array, field: Field, scales: Array | None = None) -> Array:
    return _scaled_residues(digits, primes, np.ones(len(digits)) if scales is None else scales, field)


def lift(residues: Array, starts: Array, moduli: Moduli, sources: Array | None = None) -> Lifted:
    """Guess the rationals behind residues[terms, primes], for each list starts[k] to starts[k + 1].

    A denominator that Monagan's maximal-quotient reconstruction finds in one coefficient is put on all of its list.
    So most coefficients are lifted as integers, and need half the primes that a fraction of their own would.
    The terms in which a denominator was found are marked in `sources`.
    """
    sources = np.zeros(len(residues), bool) if sources is None else sources
    return Lifted(*_lift(np.ascontiguousarray(residues), starts, moduli, sources))


def integers(digits: Array, moduli: Moduli) -> list[int]:
    values = np.zeros(len(digits), object)
    for column, prime in zip(digits.T[::-1], moduli.primes[::-1], strict=True):
        values = values * int(prime) + column.astype(np.int64).astype(object)
    return values.tolist()


def small_fraction(residue: int, prime: int, spare_bits: int) -> tuple[int, int] | None:
    """The n/m with that residue whose n*m is below the prime by so many bits, if there is one."""
    r0, r1, t0, t1 = prime, residue % prime, 0, 1
    while r1 * abs(t1) << spare_bits > prime:
        quotient = r0 // r1
        r0, r1, t0, t1 = r1, r0 - quotient * r1, t1, t0 - quotient * t1
    if abs(t1) << spare_bits > prime:
        return None
    return (r1, t1) if t1 > 0 else (-r1, -t1)


@kernel
def _scaled_residues(digits: Array, primes: Array, scales: Array, field: Field) -> Array:
    result = np.zeros(len(digits))
    for term in range(len(digits)):
        value = 0.0
        for i in range(len(primes) - 1, -1, -1):
            value = madd(reduce(digits[term, i], field), value, reduce(primes[i], field), field)
        result[term] = mul(value, scales[term], field)
    return result


@leaf
def _garner(digits: Array, row: int, residues: Array, at: int, scale: Array, moduli: Moduli) -> int:
    """digits[row] = those of residues[at] * scale. Returns the place of the highest that is not zero, or 0."""
    primes, reciprocals, count, top = moduli.primes, moduli.reciprocals, len(moduli.primes), 0
    for i in range(count):
        digits[row, i] = mul(residues[at, i], scale[i], (primes[i], reciprocals[i]))
    for j in range(count):
        digit = reduce(digits[row, j], (primes[j], reciprocals[j]))
        digit -= np.sign(digit) * primes[j] if 2 * abs(digit) > primes[j] else 0.0
        digits[row, j], top = digit, j if digit else top
        for i in range(np.uint64(j + 1), np.uint64(count)):
            digits[row, i] = mul(digits[row, i] - digit, moduli.inverses[j, i], (primes[i], reciprocals[i]))
    return top


@leaf
def _leading(digits: Array, row: int, top: int, moduli: Moduli) -> float:
    """The integer over p[0]...p[top - 1]."""
    value = 0.0
    for i in range(max(0, top - 4), top):
        value = (value + digits[row, i]) / moduli.primes[i]
    return value + digits[row, top]


@leaf
def bits_of(digits: Array, row: int, moduli: Moduli) -> float:
    top = len(moduli.primes) - 1
    while top and not digits[row, top]:
        top -= 1
    return np.log2(max(abs(_leading(digits, row, top, moduli)), 0.25)) + moduli.bits[top]


@kernel
def _sizes(digits: Array, moduli: Moduli) -> Array:
    sizes = np.empty(len(digits))
    for row in range(len(digits)):
        sizes[row] = bits_of(digits, row, moduli)
    return sizes


@leaf
def _denominator(residues: Array, at: int, scale: Array, moduli: Moduli, work: Array, sources: Array) -> float:
    """Multiply `scale` by the denominator of residues[at] * scale if it has one, and return the bits that this adds.

    Euclid's algorithm runs on the residues of its remainders and cofactors. Its quotients need only their leading
    digits, from which a run of small ones follows at once, as in Lehmer's method.
    """
    count, one = len(moduli.primes), work[6]  # rows: two remainders, their cofactors, the best cofactor, digits, ones
    for i in range(count):
        work[1, i] = mul(residues[at, i], scale[i], (moduli.primes[i], moduli.reciprocals[i]))
        work[0, i], work[2, i], work[3, i], one[i] = 0.0, 0.0, 1.0, 1.0
    previous, previous_top, best, found = 1.0, count, 0.0, False
    while best < 40:
        top = _garner(work, 5, work, 1, one, moduli)
        if work[5, top] == 0:
            break
        ratio = previous / _leading(work, 5, top, moduli)
        for i in range(top, min(previous_top, top + 8)):
            ratio *= moduli.primes[i]
        if np.log2(abs(ratio)) > best:
            best, found = np.log2(abs(ratio)), previous_top < count
            for i in range(count):
                work[4, i] = work[3, i]
        x, y, a, b, c, d = min(max(ratio, -(2.0**40)), 2.0**40), 1.0, 1.0, 0.0, 0.0, 1.0
        while b == 0 or (abs(d) < 2**18 and abs(x) < 2**8 * abs(y)):
            quotient = np.rint(x / y)
            x, y, a, b, c, d = y, x - quotient * y, c, d, a - quotient * c, b - quotient * d
        for i in range(count):
            field = (moduli.primes[i], moduli.reciprocals[i])
            for row in range(0, 4, 2):
                u, v = work[row, i], work[row + 1, i]
                work[row, i] = madd(mul(u, reduce(a, field), field), v, reduce(b, field), field)
                work[row + 1, i] = madd(mul(u, reduce(c, field), field), v, reduce(d, field), field)
        previous_top = _garner(work, 5, work, 0, one, moduli)
        previous = _leading(work, 5, previous_top, moduli)
    if not found or best < _QUOTIENT_BITS + np.log2(count):
        return 0.0
    top, sources[at] = _garner(work, 5, work, 4, one, moduli), True
    for i in range(count):
        scale[i] = mul(scale[i], np.sign(work[5, top]) * work[4, i], (moduli.primes[i], moduli.reciprocals[i]))
    return bits_of(work, 5, moduli)


@leaf
def _largest(digits: Array, residues: Array, first: int, stop: int, scale: Array, moduli: Moduli) -> int:
    """Find the digits of some terms, and return the largest term."""
    largest, highest, size = first, 0, 0.0
    for term in range(first, stop):
        top = _garner(digits, term, residues, term, scale, moduli)
        if top > highest or (top == highest and abs(digits[term, top]) > size):
            largest, highest, size = term, top, abs(digits[term, top])
    return largest


@kernel
def _lift(residues: Array, starts: Array, moduli: Moduli, sources: Array) -> tuple[Array, Array, Array]:
    lists, count = len(starts) - 1, len(moduli.primes)
    numerators, denominators, margins = np.empty_like(residues), np.empty((lists, count)), np.empty(lists)
    whole, one, scale, work = moduli.bits[count], np.ones((1, count)), np.empty(count), np.empty((7, count))
    for k in range(lists):
        first, stop, scale_bits, bits = starts[k], starts[k + 1], 0.0, 0.0
        for i in range(count):
            scale[i] = 1.0
        while stop > first:
            for i in range(min(_TRIES, stop - first)):  # the first and last terms tend to be the smallest
                term = stop - 1 - i // 2 if i & 1 else first + i // 2
                _garner(numerators, term, residues, term, scale, moduli)
                if bits_of(numerators, term, moduli) > whole - _SMALL_BITS:
                    scale_bits += _denominator(residues, term, scale, moduli, work, sources)
            largest = _largest(numerators, residues, first, stop, scale, moduli)
            bits, before = bits_of(numerators, largest, moduli), scale_bits
            if bits < whole - 48 or scale_bits > whole:
                break
            scale_bits += _denominator(residues, largest, scale, moduli, work, sources)
            tries = 0
            for i in range(stop - first if bits > whole - _SMALL_BITS else 0):
                term = stop - 1 - i // 2 if i & 1 else first + i // 2
                if scale_bits > before or tries == 2 * _TRIES:
                    break
                if bits_of(numerators, term, moduli) > whole - _SMALL_BITS:
                    tries += 1
                    scale_bits += _denominator(residues, term, scale, moduli, work, sources) if i >= _TRIES else 0.0
            if scale_bits == before:
                break
        _garner(denominators, k, one, 0, scale, moduli)
        margins[k] = whole - max(bits, scale_bits)
    return numerators, denominators, margins
