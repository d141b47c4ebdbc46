"""Sequences of points, as the few numbers from which a worker makes any stretch of them.

Each is `count` curves taken in turn: point i is number i // count on curve i % count. So an output that needs fewer
points on each curve than another needs the first part of the same sequence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from firedask._arrays import Array, places_in_runs
from firedask._field.lanes import Field, field_of, geometric, multiply, reduced, unsigned
from firedask._field.primes import draw
from firedask._reconstruct.luck import BadPoint

MOST_LINES = 10**7
"""Where the dense methods give up."""


class Points(Protocol):
    @property
    def count(self) -> int: ...

    def rows(self, first: int, stop: int, field: Field) -> Array:
        """float64[stop - first, variables]"""


def random_residues(prime: int, count: int, *purpose: object) -> Array:
    return draw(prime, count, *purpose).astype(np.float64)


def powers(start: Any, ratio: Any, first: int, stop: int, field: Field) -> Array:
    """start * ratio**j for j from first to stop."""
    prime = int(field[0])
    return geometric(float(int(start) * pow(int(ratio), first, prime) % prime), float(ratio), stop - first, field)


def steps(ratio: float, count: int, field: Field) -> Array:
    """Where a line's points are on it: 0, which is its base, then ratio, ratio**2, ..."""
    return np.append(0.0, powers(1, ratio, 1, count, field))


@dataclass(frozen=True, eq=False)
class Rays:
    """Curve s has the points start * ratios[s]**(j + 1), at which a polynomial's values are power sums."""

    start: Array
    ratios: Array

    @property
    def count(self) -> int:
        return len(self.ratios)

    def rows(self, first: int, stop: int, field: Field) -> Array:
        low, high = first // self.count, -(-stop // self.count)
        points = np.empty((high - low, *self.ratios.shape))
        for ray, axis in np.ndindex(self.ratios.shape):
            points[:, ray, axis] = powers(self.start[axis], self.ratios[ray, axis], low + 1, high + 1, field)
        return points.reshape((high - low) * self.count, -1 if points.size else 0)[first % self.count :][: stop - first]


def single(point: Array) -> Rays:
    return Rays(point, np.ones((1, len(point))))


@dataclass(frozen=True, eq=False)
class Lines:
    """Line s has the points bases[s] + t * directions[s], where t is `steps` from number 1 + `skipped` on."""

    bases: Points
    directions: Points
    """Its first points, or its one point if it is `single`."""
    count: int
    ratio: float
    skipped: int = 0

    def rows(self, first: int, stop: int, field: Field) -> Array:
        turn, line = np.divmod(np.arange(first, stop), self.count)
        low, high = (line[0], line[-1] + 1) if turn[0] == turn[-1] else (0, self.count)
        bases, directions = (points.rows(int(low), int(high), field) for points in (self.bases, self.directions))
        along = powers(1, self.ratio, int(turn[0]) + 1 + self.skipped, int(turn[-1]) + 2 + self.skipped, field)
        return reduced(bases[line - low] + multiply(along[turn - turn[0], None], directions[line - low], field), field)


def axis_of(axis: int, variables: int) -> Rays:
    return single(np.eye(variables)[axis])


@dataclass(frozen=True, eq=False)
class Grid:
    """The points nodes[axis, k[axis]] of all k <= degrees whose sum is at most `total`, by rising sum, from `first`."""

    nodes: Array
    degrees: tuple[int, ...]
    total: int
    first: int = 0
    count: int = 1

    def indices(self) -> Array:
        rows = np.zeros((1, 0), np.int16)
        for degree in self.degrees:
            lengths = np.minimum(degree, self.total - rows.sum(axis=1)) + 1
            last = places_in_runs(lengths)
            rows = np.c_[np.repeat(rows, lengths, axis=0), last.astype(np.int16)]
        return rows[np.argsort(rows.sum(axis=1), kind="stable")]

    def rows(self, first: int, stop: int, field: Field) -> Array:
        return self.nodes[np.arange(len(self.degrees)), self.indices()[self.first + first : self.first + stop]]


def level_sizes(degrees: tuple[int, ...], total: int) -> Array:
    """How many of a grid's points have each sum up to `total`, as floats, which cannot overflow."""
    sizes = np.ones(1)
    for degree in degrees:
        sizes = np.convolve(sizes, np.ones(degree + 1))[: total + 1]
    return sizes


def grid_nodes(origin: Array, ratios: Sequence[float], degrees: tuple[int, ...], prime: int) -> Array:
    """[axis, k]: distinct values of each variable, from the origin's."""
    field = field_of(prime)
    nodes = reduced(origin[:, None] + np.array([steps(ratio, max(degrees) + 1, field) for ratio in ratios]), field)
    if any(len(np.unique(unsigned(row, field))) < len(row) for row in nodes):
        raise BadPoint("a grid's points repeat")
    return nodes
