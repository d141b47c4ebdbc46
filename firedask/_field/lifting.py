"""From residues modulo several primes to integers over one common denominator, without ever forming a big integer.

An integer below half the primes' product M is its residues. Garner's algorithm turns these into signed digits,
v = d[0] + d[1] p[0] + d[2] p[0] p[1] + ..., from which its size, its value modulo another prime and its decimal
digits all follow.
"""

from math import log2
from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, starts_of
from firedask._field.jit import kernel, leaf, routine
from firedask._field.lanes import Field, divide, field_of, madd, mul, reduce

_QUOTIENT_BITS = 15.0
"""A fraction n/m is believed if n*m is below M by so many bits, and a few more for many primes."""
_TRIES = 6


class Moduli(NamedTuple):
    primes: Array
    inverses: Array
    """[i, j]: 1/p[j] modulo p[i], for j < i."""
    bits: Array
    """[i]: log2 of p[0]...p[i - 1]."""


def moduli_of(primes: tuple[int, ...]) -> Moduli:
    inverses = np.zeros((len(primes), len(primes)))
    for i, p in enumerate(primes):
        inverses[i, :i] = [(pow(q, -1, p) + p // 2) % p - p // 2 for q in primes[:i]]
    return Moduli(np.array(primes, np.float64), inverses, np.cumsum([0.0, *map(log2, primes)]))


class Lifted(NamedTuple):
    """Guesses, as Garner's digits: list k of coefficients is its rows of `numerators` over denominators[k]."""

    numerators: Array
    denominators: Array
    margins: Array
    """By how many bits the largest of a list's integers stays below M. At 1 or less the guess is worthless."""

    def doubtful(self, starts: Array, moduli: Moduli) -> Array:
        """The terms whose guess may be a larger integer that only looks small.

        Those that are too large spread evenly below M/2, so the number above M/4 tells how many there are, and how
        far below M one has to stay to meet none of them, but for one time in thirty.
        """
        spare = moduli.bits[-1] - _sizes(self.numerators, moduli)
        large = np.diff(starts_of(spare < 2)[starts])
        return spare < np.repeat(np.log2(2 * large + 8) + 6, np.diff(starts))

    def modulo(self, starts: Array, moduli: Moduli, prime: int) -> Array:
        field = field_of(prime)
        scales = divide(1.0, _modulo(self.denominators, moduli.primes, field), field)
        return _modulo(self.numerators, moduli.primes, field, np.repeat(scales, np.diff(starts)))


def _modulo(digits: Array, primes: Array, field: Field, scales: Array | None = None) -> Array:
    return _scaled_residues(digits, primes, np.ones(len(digits)) if scales is None else scales, field)


def lift(residues: Array, starts: Array, moduli: Moduli) -> Lifted:
    """Guess the rationals behind residues[terms, primes], for each list starts[k] to starts[k + 1].

    A denominator that Monagan's maximal-quotient reconstruction finds in one coefficient is put on all of its list.
    So most coefficients are lifted as integers, and need half the primes that a fraction of their own would.
    """
    return Lifted(*_lift(np.ascontiguousarray(residues), starts, moduli))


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
    top = 0
    for i in range(len(moduli.primes)):
        field = (moduli.primes[i], 1.0 / moduli.primes[i])
        value = mul(residues[at, i], scale[i], field)
        for j in range(i):
            value = mul(value - digits[row, j], moduli.inverses[i, j], field)
        value = reduce(value, field)
        digits[row, i] = value - np.sign(value) * field[0] if 2 * abs(value) > field[0] else value
        top = i if value else top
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


@routine
def _denominator(residues: Array, at: int, scale: Array, moduli: Moduli) -> float:
    """Multiply `scale` by the denominator of residues[at] * scale if it has one, and return the bits that this adds.

    Euclid's algorithm runs on the residues of its remainders and cofactors; only its quotients need their sizes.
    """
    count = len(moduli.primes)
    state, digits, one = np.zeros((5, count)), np.empty((1, count)), np.ones(count)  # r0, r1, t0, t1, the best t
    for i in range(count):
        state[1, i], state[3, i] = mul(residues[at, i], scale[i], (moduli.primes[i], 1.0 / moduli.primes[i])), 1.0
    early, late, previous, previous_top, best, step, best_step = 0, 1, 1.0, count, 0.0, 0, 0
    while best < 40:
        top = _garner(digits, 0, state, late, one, moduli)
        leading = _leading(digits, 0, top, moduli)
        if leading == 0:
            break
        bits = np.log2(abs(previous / leading)) + moduli.bits[previous_top] - moduli.bits[top]
        if bits > best:
            best, best_step = bits, step
            for i in range(count):
                state[4, i] = state[2 + late, i]
        quotient = np.rint(np.sign(previous / leading) * 2.0 ** min(bits, 40.0))
        for i in range(count):
            field = (moduli.primes[i], 1.0 / moduli.primes[i])
            for row in range(0, 4, 2):
                state[row + early, i] = madd(
                    state[row + early, i], -reduce(quotient, field), state[row + late, i], field
                )
        early, late, previous, previous_top, step = late, early, leading, top, step + 1
    if best_step == 0 or best < _QUOTIENT_BITS + np.log2(count):
        return 0.0
    top = _garner(digits, 0, state, 4, one, moduli)
    for i in range(count):
        scale[i] = mul(scale[i], np.sign(digits[0, top]) * state[4, i], (moduli.primes[i], 1.0 / moduli.primes[i]))
    return bits_of(digits, 0, moduli)


@kernel
def _lift(residues: Array, starts: Array, moduli: Moduli) -> tuple[Array, Array, Array]:
    lists, count = len(starts) - 1, len(moduli.primes)
    numerators, denominators, margins = np.empty_like(residues), np.empty((lists, count)), np.empty(lists)
    whole, one = moduli.bits[count], np.ones((1, count))
    for k in range(lists):
        scale, scale_bits, gained, bits = np.ones(count), 0.0, 1.0, 0.0
        while gained and scale_bits < whole:
            largest, highest, size = -1, 0, 0.0
            for term in range(starts[k], starts[k + 1]):
                top = _garner(numerators, term, residues, term, scale, moduli)
                if top > highest or (top == highest and abs(numerators[term, top]) > size):
                    largest, highest, size = term, top, abs(numerators[term, top])
            bits = bits_of(numerators, largest, moduli) if largest >= 0 else 0.0
            gained = _denominator(residues, largest, scale, moduli) if bits > whole - 48 and largest >= 0 else 0.0
            for end in range(2):  # the first and last terms tend to be the smallest
                tries = 0
                for i in range(starts[k + 1] - starts[k] if bits > whole - 12 else 0):
                    term = starts[k + 1] - 1 - i if end else starts[k] + i
                    if gained or tries == _TRIES // 2:
                        break
                    if bits_of(numerators, term, moduli) > whole - 12:
                        gained, tries = _denominator(residues, term, scale, moduli), tries + 1
            scale_bits += gained
        _garner(denominators, k, one, 0, scale, moduli)
        margins[k] = whole - max(bits, scale_bits)
    return numerators, denominators, margins
