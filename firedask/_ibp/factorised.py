"""Masters in which no denominator mixes the dimension with other variables (arXiv:2002.08042, arXiv:2002.08173).

Each sector is taken by itself, on its maximal cut. Its simplest integrals are reduced along three lines in the space
of the variables, and `exchange.search` chooses among them.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from firedask._algebra.parser import parse
from firedask._arrays import Array
from firedask._field.primes import draw
from firedask._ibp.equations import single_terms
from firedask._ibp.exchange import Candidate, Forms, search
from firedask._ibp.laporta import Laporta
from firedask._ibp.problem import Form, Integral, Problem
from firedask._ibp.seeds import Cell, Sector, seeds_of
from firedask._ibp.slices import Slice, slice_of
from firedask._ibp.unknowns import measure
from firedask._linear.echelon import Point
from firedask._linear.system import Rows, System, join_rows


class Choice(NamedTuple):
    """A sector's masters beside the kept ones, simplest first."""

    masters: list[Integral]
    factorised: bool


class _Cuts(Laporta):
    """The maximal cuts of all sectors with some number of lines. Symmetries join them."""

    def __init__(self, problem: Problem, lines: int) -> None:
        self.lines = lines
        super().__init__(replace(problem, relations=tuple(self.own(problem.relations))))

    def own(self, forms: Iterable[Form]) -> list[Form]:
        return [form for form in forms if max((i.sector.bit_count() for i, _ in form), default=0) == self.lines]

    def _is_zero(self, sector: Sector) -> bool:
        return sector.lines.bit_count() != self.lines or super()._is_zero(sector)


def factorised_masters(problem: Problem, sectors: Iterable[Sector], kept: Sequence[Form]) -> dict[Sector, Choice]:
    """For each sector, masters that complete those of the `kept` forms that belong to it; or the best that were found.

    Sectors in which there is nothing to choose are left out.
    """
    dimension = parse(problem.dimension).names()
    if not dimension or dimension == set(problem.variables):
        return {}
    choices = {}
    for lines, group in groupby(sorted(sectors, key=lambda s: s.lines.bit_count()), lambda s: s.lines.bit_count()):
        cuts, level = _Cuts(problem, lines), list(group)
        forms = cuts.require(cuts.own(kept))
        for sector in level:
            cuts.watch(_integrals(cuts, sector, [Cell(1, 0), Cell(0, 2)]))
        cuts.settle()
        for sector in level:
            if choice := _choose(cuts, sector, forms, dimension):
                choices[sector] = choice
    return choices


def _integrals(cuts: Laporta, sector: Sector, corners: Iterable[Cell]) -> Array:
    cells = set().union(*(corner.box() for corner in corners))
    size = cuts.problem.families[sector.family].size
    return cuts.unknowns.numbers(seeds_of(sector, size, cells, cuts.unknowns.width))


def _reduced(cuts: Laporta, sector: Sector, corners: Iterable[Cell]) -> tuple[Array, Array]:
    """The integrals up to the corners, and their masters."""
    integrals = _integrals(cuts, sector, corners)
    cuts.watch(integrals)
    cuts.settle()
    return integrals, cuts.left(single_terms(integrals))


def _choose(cuts: Laporta, sector: Sector, kept: Rows, dimension: set[str]) -> Choice | None:
    masters = _reduced(cuts, sector, [Cell(1, 0), Cell(0, 2)])[1]
    if len(masters) < 2:  # then the cut is a product of gamma functions and powers
        return None
    rank = int(measure(cuts.unknowns.rows[masters])[:, 3].max())
    choice, needed = Choice([], False), _needed(cuts.problem)
    for more in range(4 - needed.dots):
        integrals, masters = _reduced(
            cuts, sector, [Cell(0, rank + 1 + more // 2), Cell(needed.dots + more, 0), Cell(needed.dots, max(rank, 1))]
        )
        integrals = np.array(_by_simplicity(cuts, {*integrals.tolist(), *masters.tolist()}), np.int32)
        own = [i for i in range(kept.size) if _lies_in(cuts.left(kept.take(np.array([i]))), masters)]
        forms = join_rows([single_terms(integrals), kept.take(np.array(own, np.int64))])
        samples = [_mixture(cuts, sector, cell) for cell in sorted(needed.box()) if sum(cell) <= rank + 1]
        forms = join_rows([forms, *(sample for sample in samples if len(sample.columns))])
        slices = _slices(_system(cuts, forms, masters), cuts.point.prime, dimension)
        if slices is None:
            break
        sums = cuts.unknowns.rows[forms.columns[forms.starts[:-1]], 1:].sum(axis=1).tolist()
        start = tuple(map(integrals.tolist().index, masters.tolist()))
        best = search(Candidate(Forms(len(integrals), len(own), sums), start, *slices))
        rows = cuts.unknowns.rows[integrals[sorted(i for i in best.forms if i < len(integrals))]]
        choice = Choice([cuts.unknowns.decode(row) for row in rows], not best.mixed)
        if choice.factorised or not choice.masters:
            break
    return choice


def _needed(problem: Problem) -> Cell:
    """Whether the targets have dots, and their highest rank."""
    integrals = [*problem.targets, *(integral for _, form in problem.amplitude for integral, _ in form)]
    dots = bool(problem.derivatives) or any(max(indices, default=0) > 1 for _, indices in integrals)
    return Cell(int(dots), max([1, *(-sum(a for a in indices if a < 0) for _, indices in integrals)]))


def _lies_in(some: Array, masters: Array) -> bool:
    return bool(len(some) and np.isin(some, masters).all())


def _mixture(cuts: Laporta, sector: Sector, cell: Cell) -> Rows:
    """A random combination of a cell's integrals: it has the denominators of them all."""
    size = cuts.problem.families[sector.family].size
    integrals = cuts.unknowns.numbers(seeds_of(sector, size, [cell], cuts.unknowns.width))
    weights = draw(2**31 - 1, len(integrals), "mixture").astype(np.int32)
    return single_terms(integrals)._replace(starts=np.array([0, len(integrals)]), multipliers=weights)


def _by_simplicity(cuts: Laporta, numbers: set[int]) -> list[int]:
    def key(number: int) -> tuple[int, int]:
        return int(measure(cuts.unknowns.rows[number : number + 1])[0, 2:].sum()), cuts.places[number]

    return sorted(numbers, key=key)


def _system(cuts: Laporta, forms: Rows, masters: Array) -> System:
    """The few equations that reduce the forms."""
    equations = cuts.select(forms)
    numbers = np.unique(np.concatenate([equations.columns, forms.columns]))
    columns = np.zeros(cuts.unknowns.count, np.int32)
    columns[numbers[np.argsort(cuts.places[numbers])]] = np.arange(len(numbers))
    equations, forms = equations.renamed(columns), forms.renamed(columns)
    return System(
        cuts.problem.variables, cuts.atoms.texts, len(numbers), equations, forms, columns[masters], masters[:0]
    )


def _slices(system: System, prime: int, dimension: set[str]) -> tuple[Slice, Slice, Slice] | None:
    """Two lines along the dimension, and one in a random direction."""
    first, second = (Point.random(system.variables, prime, purpose).values for purpose in ("first", "second"))
    along = {name: int(name in dimension) for name in system.variables}
    one = slice_of(system, first, along, prime)
    other = one and slice_of(system, second | {name: first[name] for name in dimension}, along, prime)
    oblique = other and slice_of(system, first, second | dict.fromkeys(dimension, 0), prime)
    return (one, other, oblique) if one and other and oblique else None
