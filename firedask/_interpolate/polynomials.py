"""Many sparse polynomials in a few arrays, and many dense ones in one variable as the rows of a matrix."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, Record, lexicographic_order, ragged_index, starts_of
from firedask._field.jit import kernel, leaf
from firedask._field.lanes import WIDTH, Field, field_of, invert, load, madd, mul, multiply, padded, store
from firedask._field.ntt import roots_for
from firedask._interpolate.vandermonde import power_sums, sums_of


class Polynomials(NamedTuple):
    """Polynomial k has the terms starts[k] to starts[k + 1]."""

    starts: Array
    exponents: Array
    """int16[terms, variables]"""
    coefficients: Array
    """[terms], or [terms, primes] for the images modulo several primes."""

    @property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    @property
    def owners(self) -> Array:
        """Each term's polynomial."""
        return np.repeat(np.arange(len(self.starts) - 1), self.sizes)

    def take(self, chosen: Array) -> "Polynomials":
        starts, terms = ragged_index(self.starts, chosen)
        return Polynomials(starts, self.exponents[terms], self.coefficients[terms])

    def where(self, kept: Array) -> "Polynomials":
        """With only the marked terms."""
        return Polynomials(starts_of(kept)[self.starts], self.exponents[kept], self.coefficients[kept])

    def highest(self, degrees: Array) -> Array:
        """Each polynomial's highest entry of `degrees`, which has one a term; 0 if it has no term."""
        result = np.zeros(len(self.sizes), np.int64)
        result[self.sizes > 0] = np.maximum.reduceat(degrees, self.starts[:-1][self.sizes > 0])
        return result

    def on_ray(self, start: Array, ratio: Array, counts: Array, prime: int) -> Array:
        """The values of polynomial k at start * ratio**(i + 1) for i < counts[k], one polynomial after another."""
        field = field_of(prime)
        weights = multiply(self.coefficients, monomials(self.exponents, start, field), field)
        return power_sums(monomials(self.exponents, ratio, field), weights, self.starts, counts, prime)

    def at(self, point: Array, prime: int) -> Array:
        field = field_of(prime)
        return _dots(self.coefficients, monomials(self.exponents, point, field), self.starts, field)

    def along(self, axis: int, point: Array, prime: int) -> Array:
        """The dense polynomials in one variable that are left when the others are those of the point."""
        count, length = len(self.sizes), int(self.exponents[:, axis].max(initial=0)) + 1
        keys = self.owners * length + self.exponents[:, axis]
        order = np.argsort(keys, kind="stable")
        groups = Polynomials(np.searchsorted(keys[order], np.arange(count * length + 1)), *(a[order] for a in self[1:]))
        return groups.at(np.where(np.arange(len(point)) == axis, 1.0, point), prime).reshape(count, length)

    def in_order(self) -> "Polynomials":
        """With each one's terms in rising lexicographic order."""
        order = lexicographic_order([self.owners, *self.exponents.T])
        return Polynomials(self.starts, self.exponents[order], self.coefficients[order])

    def to_record(self, name: str = "") -> Record:
        return {name + key: array for key, array in self._asdict().items()}

    @staticmethod
    def from_record(record: Record, name: str = "") -> "Polynomials":
        return Polynomials(*(record[name + key] for key in Polynomials._fields))


def sparse(rows: Array, axis: int, variables: int) -> Polynomials:
    """Dense polynomials in one of the variables."""
    exponents = np.zeros((np.count_nonzero(rows), variables), np.int16)
    exponents[:, axis : axis + 1] = np.nonzero(rows)[1][:, None]
    return Polynomials(starts_of(np.count_nonzero(rows, axis=1)), exponents, rows[rows != 0])


def stacked(matrices: Sequence[Array]) -> Array:
    """Dense polynomials of any lengths as one matrix."""
    length = max(matrix.shape[1] for matrix in matrices)
    return np.concatenate([np.pad(matrix, ((0, 0), (0, length - matrix.shape[1]))) for matrix in matrices])


def join_polynomials(parts: Sequence[Polynomials]) -> Polynomials:
    starts = starts_of(np.concatenate([part.sizes for part in parts]))
    return Polynomials(starts, *(np.concatenate([part[i] for part in parts]) for i in (1, 2)))


def monomials(exponents: Array, point: Array, field: Field) -> Array:
    """The value of each row of exponents at a point."""
    exponents = np.ascontiguousarray(exponents, np.int16)
    return _monomials(exponents, np.array(point, np.float64), int(exponents.max(initial=0)), field)


@kernel
def _monomials(exponents: Array, point: Array, degree: int, field: Field) -> Array:
    result, powers = np.ones(len(exponents)), np.ones(degree + 1)
    for axis in range(len(point)):
        if point[axis] != 1.0:
            for k in range(degree):
                powers[k + 1] = mul(powers[k], point[axis], field)
            for term in range(len(result)):
                result[term] = mul(result[term], powers[np.uint16(exponents[term, axis])], field)
    return result


@kernel
def _dots(a: Array, b: Array, starts: Array, field: Field) -> Array:
    result = np.zeros(len(starts) - 1)
    for k in range(len(result)):
        for i in range(starts[k], starts[k + 1]):
            result[k] = madd(result[k], a[i], b[i], field)
    return result


def without_factors(
    values: Array, starts: Array, factors: Polynomials, powers: Array, start: Array, ratio: Array, prime: int
) -> Array | None:
    """Divide the values starts[k] to starts[k + 1], at start * ratio**(i + 1), by all factors[f]**powers[k, f].

    None if a factor vanishes at one of its points.
    """
    field, result = field_of(prime), np.concatenate([values, np.zeros(WIDTH)])
    weights = multiply(factors.coefficients, monomials(factors.exponents, start, field), field)
    nodes, roots = monomials(factors.exponents, ratio, field), roots_for(prime, 2 * int(factors.sizes.max(initial=1)))
    powers = np.ascontiguousarray(powers.T)
    return result[:-WIDTH] if _divide(result, starts, nodes, weights, factors.starts, powers, roots, field) else None


@kernel
def _divide(
    values: Array, starts: Array, nodes: Array, weights: Array, spans: Array, powers: Array, roots: Array, field: Field
) -> bool:
    for factor in range(len(powers)):
        count, own = 0, slice(spans[factor], spans[factor + 1])
        for k in range(powers.shape[1]):
            count = max(count, starts[k + 1] - starts[k]) if powers[factor, k] else count
        if count == 0:
            continue
        base = sums_of(nodes[own], weights[own], count, roots, field)
        for i in range(count):
            if base[i] == 0:
                return False
        for sign in (-1, 1):
            highest = 0
            for k in range(powers.shape[1]):
                highest = max(highest, sign * powers[factor, k]) if starts[k + 1] > starts[k] else highest
            if highest and sign > 0:
                base = invert(base, field)
            current = base.copy()
            for exponent in range(1, highest + 1):
                for k in range(powers.shape[1]):
                    if sign * powers[factor, k] == exponent:
                        _scale(values, starts[k], starts[k + 1] - starts[k], current, field)
                if exponent < highest:
                    _scale(current, 0, count, base, field)
    return True


@leaf
def _scale(values: Array, first: int, count: int, factors: Array, field: Field) -> None:
    whole = count - count % WIDTH
    for i in range(0, whole, WIDTH):
        store(values, first + i, mul(load(values, first + i), load(factors, i), field))
    for i in range(whole, count):
        values[first + i] = mul(values[first + i], factors[i], field)


@kernel
def horner(polys: Array, x: float, field: Field) -> Array:
    """The value of each row at x."""
    result = np.zeros(len(polys))
    for k in range(polys.shape[1] - 1, -1, -1):
        for row in range(len(polys)):
            result[row] = madd(polys[row, k], result[row], x, field)
    return result


@leaf
def _divides(poly: Array, degree: int, divisor: Array, order: int, work: Array, field: Field) -> bool:
    """Replace the polynomial by its quotient by a monic one, if there is no remainder."""
    for k in range(degree + 1):
        work[k] = poly[k]
    for k in range(degree - order, -1, -1):
        for j in range(order):
            work[k + j] = madd(work[k + j], -work[k + order], divisor[j], field)
    for k in range(order):
        if work[k]:
            return False
    for k in range(degree + 1):
        poly[k] = work[k + order] if k + order <= degree else 0.0
    return True


@kernel
def divide_out(polys: Array, degrees: Array, divisors: Array, orders: Array, field: Field) -> Array:
    """Divide each row by each monic divisor as often as it goes, in place, and count how often.

    Linear divisors, of which there may be hundreds, are first tried side by side as roots.
    """
    counts, size = np.zeros((len(polys), len(divisors)), np.int16), padded(len(divisors))
    roots, tests, work = np.zeros(size), np.zeros(size), np.empty(polys.shape[1])
    for j in range(len(divisors)):
        roots[j] = -divisors[j, 0]
    for row in range(len(polys)):
        poly = polys[row]
        for k in range(degrees[row], -1, -1):
            for j in range(0, size if degrees[row] else 0, WIDTH):
                store(tests, j, madd(poly[k], load(tests, j), load(roots, j), field))
        for j in range(len(divisors) if degrees[row] > 0 else 0):
            order, hopeful, tests[j] = orders[j], orders[j] > 1 or tests[j] == 0, 0.0
            while (
                hopeful and 0 < order <= degrees[row] and _divides(poly, degrees[row], divisors[j], order, work, field)
            ):
                counts[row, j] += 1
                degrees[row] -= order
    return counts
