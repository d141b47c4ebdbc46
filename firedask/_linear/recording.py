"""The solve of a system, recorded as a tape whose outputs are the targets' coefficients."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from firedask._arrays import Array
from firedask._field.jit import kernel, leaf, routine
from firedask._linear.heap import pop, push
from firedask._linear.pivoting import Order, given_order, reordered, shorter_order
from firedask._linear.system import Rows, System
from firedask._tape.expressions import record_texts
from firedask._tape.record import FULL, NOUGHT, ONE, Recorder, constant, fused, inverted, negative, record
from firedask._tape.tape import Tape

_FEW_TARGETS = 32
_SMALL = 30_000
_LONG = 2**22


@dataclass(frozen=True, eq=False)
class Solution:
    """Target i has the non-zero coefficients starts[i] to starts[i + 1], which are the tape's outputs."""

    tape: Tape
    starts: Array
    masters: Array
    """For each coefficient, its place in `System.masters`."""


class _Sparse(NamedTuple):
    """Rows of references; row r has the entries spans[r, 0] to spans[r, 1], each a column and a reference."""

    spans: Array
    entries: Array


def shortest_solve(system: System) -> Solution:
    """The shortest of the tapes that can be the shortest."""
    count, is_small = system.targets.size, len(system.equations.columns) < _SMALL
    ways = [False] * (count <= _FEW_TARGETS) + [True] * (count > 1 or is_small)
    candidates = [(system, 0)] if is_small else [(reordered(system, o), o.operations) for o in _orders(system)]
    solutions = (record_solve(own, upwards=upwards, expected=size) for own, size in candidates for upwards in ways)
    return min(solutions, key=lambda solution: len(solution.tape.nodes))


def _orders(system: System) -> list[Order]:
    """Laporta's order of the unknowns meets more equal values, and has the cheaper substitution. So Markowitz's pays
    only where it halves a long triangulation, as it can at three loops, and even then not surely for many targets."""
    given, count = given_order(system), system.targets.size
    goal = given._replace(operations=given.operations // 2)
    if given.operations > _LONG and (order := shorter_order(system, goal, markowitz=True)):
        return [order] if count <= len(system.masters) else [given, order]
    return [(count <= _FEW_TARGETS and shorter_order(system, given, markowitz=False)) or given]


def record_solve(system: System, *, upwards: bool, expected: int = 0) -> Solution:
    """Triangulate, stopping each row at its first new pivot. Then either substitute from the masters `upwards`, which
    pays for many targets, or sweep each target down through the rows. The triangulation's `expected` operations help
    to reserve enough memory at once."""
    place = np.full(system.unknowns, -1, np.int32)
    place[system.masters] = np.arange(len(system.masters))

    def work(recorder: Recorder, inputs: Array) -> Solution:
        atoms = record_texts(recorder, inputs, system.atoms, system.variables)
        pivots = np.full(system.unknowns, -1, np.int32)
        rows = _reduce_rows(recorder, system.equations, atoms, pivots, _no_rows(), True)
        if upwards:
            rows = _substitute_upwards(recorder, pivots, rows, place, system.targets.columns)
        spans, entries = _reduce_rows(recorder, system.targets, atoms, pivots, rows, False)
        targets = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])
        masters = place[entries[: len(targets), 0]]
        order = np.lexsort((masters, targets))
        order = order[masters[order] >= 0]
        starts = np.searchsorted(targets[order], np.arange(len(spans) + 1))
        return Solution(recorder.tape(len(inputs), entries[order, 1]), starts, masters[order])

    return record(len(system.variables), expected + (8 if upwards else 2) * len(system.equations.columns), work)


def _no_rows() -> _Sparse:
    return _Sparse(np.zeros((0, 2), np.int64), np.zeros((0, 2), np.int32))


@routine
def _with_room(entries: Array, size: int) -> Array:
    if size <= len(entries):
        return entries
    larger = np.empty((2 * size, 2), np.int32)
    for i in range(len(entries)):
        larger[i, 0], larger[i, 1] = entries[i, 0], entries[i, 1]
    return larger


@leaf
def _add_multiple(
    recorder: Recorder, row: Array, heap: Array, queued: Array, factor: int, entries: Array, start: int, stop: int
) -> None:
    for k in range(start, stop):
        column = entries[k, 0]
        push(heap, queued, column)
        row[column] = fused(recorder, row[column], factor, entries[k, 1])


@kernel
def _reduce_rows(recorder: Recorder, forms: Rows, atoms: Array, pivots: Array, known: _Sparse, solve: bool) -> _Sparse:
    """Reduce each form by the `known` rows. Or, to `solve`, by the forms before it, and isolate its highest unknown."""
    unknowns, count = len(pivots), len(forms.starts) - 1
    row, queued, heap = np.zeros(unknowns, np.int32), np.zeros(unknowns, np.bool_), np.zeros(unknowns + 2, np.int32)
    spans, entries, end = np.zeros((count, 2), np.int64), np.empty((0, 2), np.int32), 0
    for form in range(count):
        if recorder.state[FULL]:
            break
        entries = _with_room(entries, end + unknowns)
        by_spans, by_entries = (spans, entries) if solve else (known.spans, known.entries)
        for term in range(forms.starts[form], forms.starts[form + 1]):
            column, multiplier = forms.columns[term], constant(recorder, forms.multipliers[term], 1)
            push(heap, queued, column)
            row[column] = fused(recorder, row[column], multiplier, atoms[forms.atoms[term]])
        spans[form, 0], head, scale = end, -1, ONE
        while heap[0]:
            column = pop(heap, queued)
            value, row[column] = row[column], NOUGHT
            pivot = pivots[column]
            if value == NOUGHT:
                continue
            if pivot >= 0 and head < 0:
                _add_multiple(recorder, row, heap, queued, value, by_entries, by_spans[pivot, 0], by_spans[pivot, 1])
            elif solve and head < 0:
                head, scale = column, negative(inverted(recorder, value))
            else:
                entries[end, 0], entries[end, 1] = column, fused(recorder, NOUGHT, value, scale)
                end += 1
        spans[form, 1] = end
        if head >= 0:
            pivots[head] = form
    return _Sparse(spans, entries)


@kernel
def _substitute_upwards(recorder: Recorder, pivots: Array, rows: _Sparse, place: Array, wanted: Array) -> _Sparse:
    """The rows that the wanted columns need, in terms of masters alone."""
    unknowns = len(pivots)
    row, queued, heap = np.zeros(unknowns, np.int32), np.zeros(unknowns, np.bool_), np.zeros(unknowns + 2, np.int32)
    needed = np.zeros(unknowns, np.bool_)
    for column in wanted:
        needed[column] = True
    for column in range(unknowns - 1, -1, -1):
        if needed[column] and pivots[column] >= 0:
            for k in range(rows.spans[pivots[column], 0], rows.spans[pivots[column], 1]):
                needed[rows.entries[k, 0]] = True
    spans, entries, end = np.zeros((len(rows.spans), 2), np.int64), np.empty((0, 2), np.int32), 0
    for column in range(unknowns):
        own = pivots[column]
        if own < 0 or not needed[column] or recorder.state[FULL]:
            continue
        for k in range(rows.spans[own, 1] - 1, rows.spans[own, 0] - 1, -1):
            other, value = rows.entries[k, 0], rows.entries[k, 1]
            pivot = pivots[other]
            if pivot >= 0:
                _add_multiple(recorder, row, heap, queued, value, entries, spans[pivot, 0], spans[pivot, 1])
            elif place[other] >= 0:
                push(heap, queued, other)
                row[other] = fused(recorder, row[other], value, ONE)
        entries = _with_room(entries, end + heap[0])
        spans[own, 0] = end
        while heap[0]:
            other = pop(heap, queued)
            entries[end, 0], entries[end, 1] = other, row[other]
            end += row[other] != NOUGHT
            row[other] = NOUGHT
        spans[own, 1] = end
    return _Sparse(spans, entries)
