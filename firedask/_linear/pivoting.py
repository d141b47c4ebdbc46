"""The order in which a solve takes its pivots, from trial eliminations at a random point.

An order changes the length of the tape, and never its outputs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, ragged_index
from firedask._field.jit import kernel, leaf
from firedask._field.montgomery import ZERO, Modulus, from_integer, minus, modulus_of, plus, reciprocal, times
from firedask._field.primes import wide_prime
from firedask._linear.echelon import Echelon, Point
from firedask._linear.system import Rows, System

_NONE = 2**62
_INDEX = 2**32 - 1
_PATIENCE = 20
"""The entries that a search may copy for each operation of the given order. A few long rows can make it far more."""


class Order(NamedTuple):
    """Step i solves the equation rows[i] for the unknown columns[i]."""

    rows: Array
    columns: Array
    operations: int
    """The multiply-adds of the triangulation, before equal values are merged."""


class _Matrix(NamedTuple):
    """Row r has lengths[r] distinct entries from starts[r] on, in any order. A row that changes moves to the end."""

    starts: Array
    lengths: Array
    columns: Array
    values: Array


def given_order(system: System) -> Order:
    """The hardest unknown first, each from the first equation that has it."""
    point = _point(system)
    echelon = Echelon(system.unknowns, point.prime)
    echelon.add(system.equations, point.residues(system.atoms), thorough=False)
    rows, columns = echelon.pivots()
    steps = np.argsort(-columns)
    return Order(rows[steps], columns[steps], echelon.operations())


def shorter_order(system: System, given: Order, *, markowitz: bool) -> Order | None:
    """The hardest unknown first, each from the shortest equation that has it; or by Markowitz's rule, whichever adds
    the fewest terms. None if that is no shorter than the given order, or if the search takes long beside it."""
    point, equations = _point(system), _restricted(system, given.columns).equations
    modulus, eligible = modulus_of(point.prime), np.isin(np.arange(system.unknowns), given.columns)
    matrix = _Matrix(*_merged(equations, point.residues(system.atoms), system.unknowns, modulus))
    steps, patience = np.empty((equations.size, 2), np.int64), _PATIENCE * (given.operations + len(equations.columns))
    done, operations, lacking = 0, 0, 1
    while lacking and patience > 0 and operations < given.operations:
        matrix = _compacted(matrix, lacking)
        done, spent, lacking = _advance(matrix, eligible, markowitz, steps, done, modulus)
        operations, patience = operations + spent, patience - len(matrix.columns)
    is_shorter = done == len(given.rows) and operations < given.operations
    return Order(steps[:done, 0], steps[:done, 1], operations) if is_shorter else None


def reordered(system: System, order: Order) -> System:
    """The system whose equations, one after another, solve for ever lower columns. Its masters keep their order."""
    system = _restricted(system, order.columns)
    kept = np.concatenate([system.masters, order.columns[::-1]])
    columns = np.zeros(system.unknowns, np.int32)
    columns[kept] = np.arange(len(kept))
    equations, targets = system.equations.take(order.rows).renamed(columns), system.targets.renamed(columns)
    return replace(system, unknowns=len(kept), equations=equations, targets=targets, masters=columns[system.masters])


def _restricted(system: System, pivots: Array) -> System:
    """Any unknown that is neither a pivot nor a wanted master counts as zero or cancels, so its terms are left out."""
    unused = ~np.isin(np.arange(system.unknowns), np.concatenate([pivots, system.masters]))
    equations, targets = system.equations.without(unused), system.targets.without(unused)
    return replace(system, equations=equations, targets=targets, dropped=system.dropped[:0])


def _point(system: System) -> Point:
    return Point.random(system.variables, wide_prime(3), "pivots")


def _compacted(matrix: _Matrix, room: int) -> _Matrix:
    """Without the entries that rows have left behind, and with room for at least so many more."""
    spans = np.c_[matrix.starts, matrix.starts + matrix.lengths].ravel()
    starts, entries = ragged_index(spans, 2 * np.arange(len(matrix.starts)))
    size = 6 * len(entries) + room
    columns, values = np.empty(size, np.int32), np.empty(size, np.uint64)
    columns[: len(entries)], values[: len(entries)] = matrix.columns[entries], matrix.values[entries]
    return _Matrix(starts[:-1], matrix.lengths, columns, values)


@kernel
def _merged(rows: Rows, atoms: Array, unknowns: int, modulus: Modulus) -> tuple[Array, Array, Array, Array]:
    count, sums = len(rows.starts) - 1, np.zeros(unknowns, np.uint64)
    lengths, columns, values = np.zeros(count, np.int64), rows.columns.copy(), np.empty(len(rows.columns), np.uint64)
    for row in range(count):
        for k in range(rows.starts[row], rows.starts[row + 1]):
            value = times(atoms[rows.atoms[k]], from_integer(rows.multipliers[k], modulus), modulus)
            sums[rows.columns[k]] = plus(sums[rows.columns[k]], value, modulus)
        for k in range(rows.starts[row], rows.starts[row + 1]):
            column, at = rows.columns[k], rows.starts[row] + lengths[row]
            columns[at], values[at], sums[column] = column, sums[column], ZERO
            lengths[row] += values[at] != ZERO
    return rows.starts[:count], lengths, columns, values


class _Index(NamedTuple):
    """Where each column occurs, and which row and column come next."""

    counts: Array
    heads: Array
    links: Array
    """[link]: a row that had the column at some time, and the next link, or 0. links[0, 0] counts those in use."""
    next_row: Array
    next_column: Array
    """Tournament trees of (priority << 32) + index, whose entry 1 is the least."""


@leaf
def _rank(tree: Array, index: int, priority: int) -> None:
    """A priority of 0 takes the index out."""
    at = len(tree) // 2 + index
    tree[at] = (priority << 32) + index if priority else _NONE
    while at > 1 and tree[at >> 1] != min(tree[at], tree[at ^ 1]):
        tree[at >> 1] = min(tree[at], tree[at ^ 1])
        at >>= 1


@leaf
def _rank_column(index: _Index, column: int, markowitz: bool) -> None:
    count = index.counts[column]
    _rank(index.next_column, column, count if markowitz or not count else len(index.counts) - column)


@leaf
def _link(index: _Index, row: int, column: int) -> None:
    index.links[0, 0] += 1
    link = index.links[0, 0]
    index.links[link, 0], index.links[link, 1], index.heads[column] = row, index.heads[column], link
    index.counts[column] += 1


@leaf
def _entry(matrix: _Matrix, row: int, column: int) -> np.uint64:
    for k in range(matrix.starts[row], matrix.starts[row] + matrix.lengths[row]):
        if matrix.columns[k] == column:
            return matrix.values[k]
    return ZERO


@leaf
def _choose(matrix: _Matrix, index: _Index, eligible: Array, markowitz: bool) -> tuple[int, int]:
    """The next column's shortest row; or, for Markowitz, the shortest row's rarest column if that is cheaper."""
    column, row, lengths = index.next_column[1] & _INDEX, -1, matrix.lengths
    link = index.heads[column]
    while link:
        other, link = index.links[link, 0], index.links[link, 1]
        if (row < 0 or (lengths[other], other) < (lengths[row], row)) and _entry(matrix, other, column):
            row = other
    other = index.next_row[1] & _INDEX
    for k in range(matrix.starts[other], matrix.starts[other] + lengths[other] * markowitz):
        own = matrix.columns[k]
        cost = (lengths[other] - 1) * (index.counts[own] - 1)
        if eligible[own] and cost < (lengths[row] - 1) * (index.counts[column] - 1):
            row, column = other, own
    return row, column


@leaf
def _subtract(
    matrix: _Matrix, index: _Index, row: int, factor: int, pivot: int, spread: Array, end: int, modulus: Modulus
) -> int:
    """Write row - factor * pivot row at `end`, and return the new end. `spread` is zero before and after."""
    columns, values, first = matrix.columns, matrix.values, end
    span = range(matrix.starts[pivot], matrix.starts[pivot] + matrix.lengths[pivot])
    for k in span:
        spread[columns[k]] = times(factor, values[k], modulus)
    for k in range(matrix.starts[row], matrix.starts[row] + matrix.lengths[row]):
        column = columns[k]
        columns[end], values[end], spread[column] = column, minus(values[k], spread[column], modulus), ZERO
        index.counts[column] -= values[end] == ZERO
        end += values[end] != ZERO
    for k in span:
        if spread[columns[k]]:
            columns[end], values[end], spread[columns[k]] = columns[k], modulus[0] - spread[columns[k]], ZERO
            _link(index, row, columns[k])
            end += 1
    matrix.starts[row], matrix.lengths[row] = first, end - first
    _rank(index.next_row, row, end - first)
    return end


@kernel
def _advance(
    matrix: _Matrix, eligible: Array, markowitz: bool, steps: Array, done: int, modulus: Modulus
) -> tuple[int, int, int]:
    """Go on until space runs out. Returns the steps done, the operations spent, and the space that the next needs."""
    starts, lengths, columns, unknowns = matrix.starts, matrix.lengths, matrix.columns, len(eligible)
    counts, heads = np.zeros(unknowns, np.int64), np.zeros(unknowns, np.int64)
    links, spread = np.empty((len(columns) + 1, 2), np.int64), np.zeros(unknowns, np.uint64)
    index = _Index(counts, heads, links, np.full(2 * len(starts) + 2, _NONE), np.full(2 * unknowns + 2, _NONE))
    links[0, 0] = end = operations = 0
    for row in range(len(starts)):
        _rank(index.next_row, row, lengths[row])
        for _ in range(lengths[row]):
            _link(index, row, columns[end])
            end += 1
    for column in range(unknowns):
        if eligible[column]:
            _rank_column(index, column, markowitz)
    while index.next_column[1] != _NONE:
        pivot, column = _choose(matrix, index, eligible, markowitz)
        link, needed = heads[column], 0
        while link:
            link, needed = links[link, 1], needed + lengths[links[link, 0]] + lengths[pivot]
        if end + needed > len(columns):
            return done, operations, needed
        link, scale = heads[column], reciprocal(_entry(matrix, pivot, column), modulus)
        operations += counts[column] * (lengths[pivot] - 1)
        while link:
            row, link = links[link, 0], links[link, 1]
            value = _entry(matrix, row, column)
            if value and row != pivot:
                end = _subtract(matrix, index, row, times(value, scale, modulus), pivot, spread, end, modulus)
        for k in range(starts[pivot], starts[pivot] + lengths[pivot]):
            counts[columns[k]] -= 1
            if eligible[columns[k]]:
                _rank_column(index, columns[k], markowitz)
        steps[done, 0], steps[done, 1], lengths[pivot] = pivot, column, 0
        _rank(index.next_row, pivot, 0)
        done += 1
    return done, operations, 0
