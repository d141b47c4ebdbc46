"""Which terms one more variable x can bring to a skeleton, and how they follow from as few unknowns as possible.

A skeleton monomial m has a coefficient c(x) whose value at the anchor, c(a), is known. Its exponents lie in the
scan's set, and between the bounds that the weighted degrees allow. If they are low, low + g, ..., high, then

    c(x) = c(a) (x/a)**low + (x**g - a**g) u(x),

and u has one term fewer than c. So over all variables a dense polynomial takes just one probe a term. An output whose
exponents are too irregular for that lists them instead.
"""

from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, places_in_runs, starts_of
from firedask._field.lanes import Field, divide, multiply, reduced
from firedask._interpolate.polynomials import Polynomials
from firedask._reconstruct.luck import Unlucky
from firedask._reconstruct.points import powers


class Candidates(NamedTuple):
    strides: Array
    """For each output g, or 0 if it lists its exponents."""
    unknowns: Array
    """For each output."""
    chained: Array
    """For each skeleton term, whether it takes the form above. The rest are for each term too."""
    sizes: Array
    lows: Array
    places: Array
    """Where its lowest exponent is in `listed`."""
    listed: Array


def candidates_of(skeleton: Polynomials, occurring: Array, weights: Array, bounds: Array) -> Candidates:
    """occurring[output, k]: whether x**k occurs; bounds[output, s]: the lowest and highest degree by weights[s]."""
    owners, length = skeleton.owners, occurring.shape[1]
    low, high = np.zeros(len(owners), np.int64), np.full(len(owners), length - 1)
    for s, degrees in enumerate(skeleton.exponents @ weight for weight in weights):
        low, high = np.maximum(low, bounds[owners, s, 0] - degrees), np.minimum(high, bounds[owners, s, 1] - degrees)
    before, listed = starts_of(occurring.ravel()), np.nonzero(occurring)[1]
    first, stop = before[owners * length + low.clip(max=length)], before[owners * length + high.clip(min=-1) + 1]
    if (stop <= first).any():
        raise Unlucky("the degrees leave no room for a term")
    strides = np.gcd.reduce(occurring * np.arange(length), axis=1).clip(min=1)
    steps, counts = (listed[stop - 1] - listed[first]) // strides[owners], stop - first
    totals = [np.diff(starts_of(each)[skeleton.starts]) for each in (steps, np.where(counts > 1, counts, 0))]
    strides[totals[1] < totals[0]] = 0
    chained = (strides[owners] > 0) | (counts == 1)
    return Candidates(
        strides, np.minimum(*totals), chained, np.where(chained, steps + 1, counts), listed[first], first, listed
    )


class Expansion(NamedTuple):
    """polynomial = known + (x**g - a**g) * unknown, or known + unknown for an output without a stride."""

    known: Polynomials
    terms: Polynomials
    """All candidate terms; its coefficients say which of them, by their lower neighbour, are unknown."""
    candidates: Candidates

    def completed(self, solution: Array, anchor: float, field: Field) -> Polynomials:
        sizes, chained = self.candidates.sizes, self.candidates.chained
        upper = np.zeros(len(self.terms.coefficients))
        upper[self.terms.coefficients] = solution
        lower = np.roll(upper, 1)
        lower[starts_of(sizes)[:-1][chained]] = self.known.coefficients
        strides = self.candidates.strides
        factors = np.repeat(powers(1, anchor, 0, int(strides.max(initial=0)) + 1, field)[strides], self.terms.sizes)
        found = np.where(np.repeat(chained, sizes), reduced(lower - multiply(upper, factors, field), field), upper)
        return self.terms._replace(coefficients=found).where(found != 0)


def expand(skeleton: Polynomials, candidates: Candidates, axis: int, anchor: float, field: Field) -> Expansion:
    strides, _, chained, sizes, lows, places, listed = candidates
    lowest = skeleton.exponents.copy()
    lowest[:, axis] = lows
    inverses = divide(1.0, powers(1, anchor, 0, int(lows.max(initial=0)) + 1, field), field)
    known = Polynomials(skeleton.starts, lowest, multiply(skeleton.coefficients, inverses[lows], field)).where(chained)
    exponents, step, starts = np.repeat(lowest, sizes, axis=0), places_in_runs(sizes), starts_of(sizes)
    exponents[:, axis] += step * np.repeat(strides[skeleton.owners], sizes)
    if not chained.all():
        irregular = np.repeat(~chained, sizes)
        exponents[irregular, axis] = listed[(np.repeat(places, sizes) + step)[irregular]]
    unknown = np.ones(len(exponents), bool)
    unknown[starts[1:][chained] - 1] = False
    return Expansion(known, Polynomials(starts[skeleton.starts], exponents, unknown), candidates)
