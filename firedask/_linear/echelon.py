"""Sparse Gaussian elimination at one point modulo a prime, and the equations that some forms really need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firedask._algebra.evaluate import evaluate_packed
from firedask._arrays import Array, pack_texts
from firedask._field.jit import kernel
from firedask._field.montgomery import (
    ZERO,
    Modulus,
    from_integer,
    minus,
    modulus_of,
    plus,
    reciprocal,
    times,
    to_montgomery,
)
from firedask._field.primes import draw
from firedask._linear.heap import pop, push
from firedask._linear.system import Rows


class Point(NamedTuple):
    values: dict[str, int]
    prime: int

    @staticmethod
    def random(variables: Sequence[str], prime: int, purpose: str) -> "Point":
        return Point(dict(zip(variables, draw(prime, len(variables), purpose).tolist(), strict=True)), prime)

    def residues(self, atoms: Sequence[str]) -> Array:
        """In Montgomery's form. Raises ZeroDivisionError at a pole."""
        return to_montgomery(evaluate_packed(*pack_texts(atoms), self.values, self.prime), modulus_of(self.prime))


class _Tables(NamedTuple):
    """Row r says: unknown heads[r] = the sum of values * unknowns `columns`, over starts[r] to starts[r + 1].

    It is equation sources[r], with `factors` times the rows `used` (over use_starts) put in, over the pivot, whose
    negated inverse is scales[r].
    """

    pivots: Array
    """The row of each column, or -1."""
    heads: Array
    sources: Array
    scales: Array
    starts: Array
    columns: Array
    values: Array
    use_starts: Array
    used: Array
    factors: Array


class Echelon:
    """A triangular system that grows by one batch of equations at a time. Residues are in Montgomery's form."""

    def __init__(self, unknowns: int, prime: int) -> None:
        self.modulus = modulus_of(prime)
        self.rows = self.equations = 0
        index, residue, start = np.zeros(0, np.int32), np.zeros(0, np.uint64), np.zeros(1, np.int64)
        pivots = np.full(unknowns, -1, np.int32)
        self._tables = _Tables(pivots, index, index, residue, start, index, residue, start, index, residue)

    @property
    def is_pivot(self) -> Array:
        return self._tables.pivots >= 0

    def pivots(self) -> tuple[Array, Array]:
        """For each row, its equation and the unknown that it solves for."""
        return self._tables.sources[: self.rows], self._tables.heads[: self.rows]

    def operations(self) -> int:
        """The multiplications so far."""
        lengths = np.diff(self._tables.starts[: self.rows + 1])
        return int(lengths.sum() + lengths[self._tables.used[: self._tables.use_starts[self.rows]]].sum())

    def rename(self, columns: Array, unknowns: int) -> None:
        """Call unknown i columns[i], among a larger number of unknowns. The order must be kept."""
        tables, pivots = self._tables, np.full(unknowns, -1, np.int32)
        pivots[columns] = tables.pivots
        for array in (tables.heads[: self.rows], tables.columns[: tables.starts[self.rows]]):
            array[:] = columns[array]
        self._tables = tables._replace(pivots=pivots)

    def add(self, equations: Rows, atoms: Array, *, thorough: bool = True) -> None:
        """Eliminate more equations.

        Unless `thorough`, a row is left as it is once it has a new pivot, which is ruinous for redundant
        equations and several times cheaper for selected ones.
        """
        unknowns, done = len(self._tables.pivots), 0
        self._grow(("heads", "sources", "scales", "starts", "use_starts"), self.rows + equations.size + 1)
        while done < equations.size:
            room = unknowns + 2 * len(equations.columns)
            self._grow(("columns", "values"), self._tables.starts[self.rows] + room)
            self._grow(("used", "factors"), self._tables.use_starts[self.rows] + room)
            done, self.rows = _eliminate(
                self._tables, self.rows, equations, done, self.equations, atoms, thorough, self.modulus
            )
        self.equations += equations.size

    def _grow(self, names: tuple[str, ...], size: int) -> None:
        for name in names:
            old = getattr(self._tables, name)
            if len(old) < size:
                new = np.empty(max(size, 2 * len(old)), old.dtype)
                new[: len(old)] = old
                self._tables = self._tables._replace(**{name: new})

    def trace(self, forms: Rows, atoms: Array) -> tuple[Array, Array]:
        """The unknowns that are left when the forms are reduced, and the equations that this takes.

        A random combination of the forms is reduced, and then written as a combination of the equations. Those that
        cancel in it, as many do, are not needed.
        """
        weights = draw(int(self.modulus[0]), forms.size, "trace")
        left, needed = _trace(self._tables, self.rows, forms, atoms, weights, self.modulus)
        return np.flatnonzero(left), self._tables.sources[: self.rows][needed != 0].astype(np.int64)

    def substitute(self, forms: Rows, atoms: Array, free: Array) -> Array:
        """The values of the forms, if each unknown that is no pivot has its value in `free`."""
        return _substitute(self._tables, forms, atoms, free.copy(), self.modulus)


@kernel
def _eliminate(
    tables: _Tables, rows: int, equations: Rows, first: int, offset: int, atoms: Array, thorough: bool, modulus: Modulus
) -> tuple[int, int]:
    """Go on from equation `first` until the tables might overflow. Returns the next equation and the row count."""
    pivots, starts, columns, values = tables.pivots, tables.starts, tables.columns, tables.values
    unknowns = len(pivots)
    row, queued, heap = np.zeros(unknowns, np.uint64), np.zeros(unknowns, np.bool_), np.zeros(unknowns + 2, np.int32)
    for equation in range(first, len(equations.starts) - 1):
        end, uses = starts[rows], tables.use_starts[rows]
        if end + unknowns > len(columns) or uses + unknowns > len(tables.used):
            return equation, rows
        for term in range(equations.starts[equation], equations.starts[equation + 1]):
            column = equations.columns[term]
            value = times(atoms[equations.atoms[term]], from_integer(equations.multipliers[term], modulus), modulus)
            row[column] = plus(row[column], value, modulus)
            push(heap, queued, column)
        head, scale = -1, ZERO
        while heap[0]:
            column = pop(heap, queued)
            value, row[column] = row[column], ZERO
            if not value:
                continue
            pivot = pivots[column]
            if pivot >= 0 and (thorough or head < 0):
                tables.used[uses], tables.factors[uses] = pivot, value
                uses += 1
                for k in range(np.uint64(starts[pivot]), np.uint64(starts[pivot + 1])):
                    other = np.uint32(columns[k])
                    if not queued[other]:
                        push(heap, queued, other)  # type: ignore[arg-type]
                    row[other] = plus(row[other], times(value, values[k], modulus), modulus)
            elif head < 0:
                head, scale = column, minus(ZERO, reciprocal(value, modulus), modulus)
            else:
                columns[end], values[end] = column, times(value, scale, modulus)
                end += 1
        if head >= 0:
            pivots[head], tables.heads[rows], tables.scales[rows] = rows, head, scale
            tables.sources[rows] = offset + equation
            rows += 1
            starts[rows], tables.use_starts[rows] = end, uses
    return len(equations.starts) - 1, rows


@kernel
def _trace(
    tables: _Tables, rows: int, forms: Rows, atoms: Array, weights: Array, modulus: Modulus
) -> tuple[Array, Array]:
    left, needed = np.zeros(len(tables.pivots), np.uint64), np.zeros(rows, np.uint64)
    for form in range(len(weights)):
        for term in range(forms.starts[form], forms.starts[form + 1]):
            value = times(atoms[forms.atoms[term]], from_integer(forms.multipliers[term], modulus), modulus)
            left[forms.columns[term]] = plus(left[forms.columns[term]], times(value, weights[form], modulus), modulus)
    for column in range(len(left) - 1, -1, -1):
        value, row = left[column], tables.pivots[column]
        if value and row >= 0:
            needed[row], left[column] = value, ZERO
            for k in range(tables.starts[row], tables.starts[row + 1]):
                other = tables.columns[k]
                left[other] = plus(left[other], times(value, tables.values[k], modulus), modulus)
    for row in range(rows - 1, -1, -1):
        value = times(needed[row], tables.scales[row], modulus)
        if value:
            for k in range(tables.use_starts[row], tables.use_starts[row + 1]):
                other = tables.used[k]
                needed[other] = plus(needed[other], times(value, tables.factors[k], modulus), modulus)
    return left, needed


@kernel
def _substitute(tables: _Tables, forms: Rows, atoms: Array, known: Array, modulus: Modulus) -> Array:
    for column in range(len(known)):
        row = tables.pivots[column]
        if row >= 0:
            value = ZERO
            for k in range(tables.starts[row], tables.starts[row + 1]):
                value = plus(value, times(tables.values[k], known[tables.columns[k]], modulus), modulus)
            known[column] = value
    results = np.zeros(len(forms.starts) - 1, np.uint64)
    for form in range(len(results)):
        for term in range(forms.starts[form], forms.starts[form + 1]):
            value = times(atoms[forms.atoms[term]], from_integer(forms.multipliers[term], modulus), modulus)
            results[form] = plus(results[form], times(value, known[forms.columns[term]], modulus), modulus)
    return results
