"""A transposed Vandermonde system, one piece of its nodes at a time."""

from collections.abc import Sequence

import numpy as np

from firedask._arrays import Array
from firedask._field.jit import kernel
from firedask._field.lanes import Field, divide, field_of
from firedask._field.ntt import backward, new_scratch, pointwise, roots_for, transformed
from firedask._interpolate.vandermonde import COLLISION, CROSSOVER, grow_tree, power_sums, solve_transposed


def annihilator(nodes: Array, prime: int) -> Array:
    """R, the product of the 1 - node * z."""
    return _annihilator(nodes, roots_for(prime, 2 * len(nodes)), field_of(prime))


def solve_piece(nodes: Array, values: Array, others: Sequence[Array], prime: int) -> tuple[Array, int]:
    """The coefficients of these nodes, and the state, of a system whose other nodes have the annihilators `others`.

    A product with those leaves a series in these nodes alone, each times a weight. The same product with the series
    whose coefficients are all 1 leaves the weights.
    """
    size, field, roots = len(nodes), field_of(prime), roots_for(prime, 2 * len(values))
    series = [values, power_sums(nodes, np.ones(size), np.array([0, size]), np.array([len(values)]), prime)]
    for other in others:
        series = [_middle_product(terms, other, roots, field) for terms in series]
    starts = np.arange(3) * len(series[0])
    found, states = solve_transposed(nodes, np.array([[0, size]] * 2), np.concatenate(series), starts, prime)
    return divide(found[:size], found[size:], field), int(states[0]) if found[size:].all() else COLLISION


@kernel
def _annihilator(nodes: Array, roots: Array, field: Field) -> Array:
    return grow_tree(nodes, CROSSOVER, roots, field).root


@kernel
def _middle_product(series: Array, poly: Array, roots: Array, field: Field) -> Array:
    """The terms of the product that every term of the polynomial reaches."""
    n = 64
    while n < len(series):
        n *= 2
    work = transformed(series, n, n, roots, field)
    pointwise(work, work, transformed(poly, n, n, roots, field), 0, n, new_scratch(), roots, field)
    backward(work, n, roots, field)
    return work[len(poly) - 1 : len(series)]
