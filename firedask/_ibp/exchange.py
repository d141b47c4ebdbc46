"""The search for a sector's best basis, by exchanging one master at a time.

A mixed denominator is a place where the masters, but not the integrals, become dependent. So a basis has none if its
determinant, relative to any other, has the lowest degree in mixed factors. Putting an integral in the place of a master
multiplies the determinant by that master's coefficient in it, and the search follows such exchanges downhill. Among
the bases at the bottom it looks for a denominator of low degree, since every factor of it costs probes.
"""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

from firedask._ibp.slices import Slice

_PATIENCE = 4
_PATIENCE_IF_MIXED = 40
"""How many bases in a row may be no better than the best before the search ends."""


class Forms(NamedTuple):
    """The slices' forms: first the integrals on offer, simplest first; then the forms that must be masters if they
    can be; and last some samples, which stand for the targets."""

    offered: int
    kept: int
    sums: Sequence[int]
    """The sum of each form's indices, which sets its mass dimension."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A basis, and the forms in it."""

    all: Forms
    forms: tuple[int, ...]
    """Which form each master is."""
    one: Slice
    other: Slice
    """Both along the dimension, so that the factors in it alone are those that they have in common."""
    oblique: Slice

    @property
    def mixed(self) -> int:
        return _mixed_degree(self.one.denominator, self.other.denominator)

    def exchanged(self, form: int, master: int) -> "Candidate":
        forms = (*self.forms[:master], form, *self.forms[master + 1 :])
        slices = (part.exchanged(form, master) for part in (self.one, self.other, self.oblique))
        return Candidate(self.all, forms, *slices)

    def exchanges(self) -> Iterator[tuple[int, int, int]]:
        """(change in the determinant's mixed degree, form, master)"""
        mixed, free = self.mixed, self.all.offered
        for form in sorted(set(range(free)) - set(self.forms)):
            for master, entries in enumerate(zip(self.one.numerators[form], self.other.numerators[form], strict=True)):
                if entries[0] and self.forms[master] < free:
                    yield _mixed_degree(*entries) - mixed, form, master

    def degree_after(self, form: int, master: int) -> int:
        """The degree of the samples' denominator. A scale that was set to 1 shows as too high a numerator."""
        first, sums = self.all.offered + self.all.kept, self.all.sums
        samples = self.oblique.exchanged(form, master, slice(first, None))
        masters = [sums[form if j == master else old] for j, old in enumerate(self.forms)]
        degrees = (
            entry.degree() + own - theirs
            for own, row in zip(sums[first:], samples.numerators, strict=True)
            for theirs, entry in zip(masters, row, strict=True)
            if entry
        )
        return int(max([samples.denominator.degree(), *degrees]))


def _mixed_degree(one: Any, other: Any) -> int:
    return int(one.degree() - one.gcd(other).degree())


def search(basis: Candidate) -> Candidate:
    """Best first: by the determinant's mixed degree, then the denominator's degree, then simplicity."""
    free = basis.all.offered
    for form in range(free, free + basis.all.kept):
        if places := [j for j, entry in enumerate(basis.one.numerators[form]) if entry and basis.forms[j] < free]:
            basis = basis.exchanged(form, places[-1])
    queue: list[tuple[tuple[int, int, int], int, Candidate, int, int]] = []
    seen, tickets = {frozenset(basis.forms)}, count()
    cost = lowest = (0, basis.degree_after(basis.forms[0], 0), sum(basis.forms))
    best, idle = basis, 0
    while idle < (_PATIENCE_IF_MIXED if best.mixed else _PATIENCE):
        for change, form, master in basis.exchanges():
            forms = frozenset(basis.forms) - {basis.forms[master]} | {form}
            if forms not in seen and (best.mixed or cost[0] + change <= lowest[0]):
                seen.add(forms)
                after = cost[0] + change, basis.degree_after(form, master), sum(forms)
                heapq.heappush(queue, (after, next(tickets), basis, form, master))
        if not queue:
            break
        cost, _, parent, form, master = heapq.heappop(queue)
        basis, idle = parent.exchanged(form, master), idle + 1
        if cost < lowest:
            best, lowest, idle = basis, cost, 0
    return best
