"""Steps that the methods share: one more variable from lines, and one more prime."""

import numpy as np

from firedask._arrays import Array, starts_of
from firedask._field.lanes import divide, field_of
from firedask._interpolate.polynomials import Polynomials, monomials
from firedask._interpolate.vandermonde import solve_transposed
from firedask._reconstruct.luck import Unlucky, require_solved


def from_lines(skeleton: Polynomials, slices: Array, start: Array, ratio: Array, axis: int, prime: int) -> Polynomials:
    """Zippel's step: the polynomial whose slice along `axis` through start * ratio**(s + 1) is row s of `slices`.

    The coefficient of each power has the skeleton's monomials, so all share one Vandermonde matrix.
    """
    field, size = field_of(prime), len(skeleton.exponents)
    slices = slices[: size + 1]
    powers = np.flatnonzero(slices.any(axis=0))
    spans, starts = np.tile([0, size], (len(powers), 1)), starts_of([len(slices)] * len(powers))
    found, states = solve_transposed(
        monomials(skeleton.exponents, ratio, field), spans, slices.T[powers].ravel(), starts, prime
    )
    require_solved(states)
    found = divide(found.reshape(len(powers), size), monomials(skeleton.exponents, start, field), field).ravel()
    exponents = np.tile(skeleton.exponents, (len(powers), 1))
    exponents[:, axis] = np.repeat(powers, size)
    return Polynomials(np.array([0, len(found)]), exponents, found).where(found != 0)


def with_image(known: Polynomials | None, image: Polynomials) -> Polynomials:
    """The residues known so far and one more column. Terms are in order; the new image may lack some by chance."""
    if known is None:
        return image._replace(coefficients=image.coefficients[:, None])
    column = image.coefficients
    if not (np.array_equal(known.starts, image.starts) and np.array_equal(known.exponents, image.exponents)):
        rows = np.concatenate([np.c_[polys.owners, polys.exponents] for polys in (known, image)])
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        if (
            len(distinct) > len(known.exponents)
            or (known.exponents[known.starts[1:] - 1] != image.exponents[image.starts[1:] - 1]).any()
        ):
            raise Unlucky("the first prime divides a coefficient")
        column = np.zeros(len(distinct))
        column[which.ravel()[len(distinct) :]] = image.coefficients
    return known._replace(coefficients=np.c_[known.coefficients, column])
