"""Newton's interpolation, in one variable and on downward-closed grids, for many functions at once."""

import numpy as np

from firedask._arrays import Array, lexicographic_order
from firedask._field.jit import kernel, routine
from firedask._field.lanes import WIDTH, Field, invert, load, madd, mul, reduce, store, sub

FROM_VALUES, FROM_MONOMIALS, TO_VALUES, TO_MONOMIALS = range(4)
"""Changes of basis, to and from Newton's: the products (x - x[0])...(x - x[k-1])."""


def widened(values: Array) -> Array:
    """A copy of a matrix with zero columns added, up to a multiple of the lanes."""
    result = np.zeros((len(values), -(-values.shape[1] // WIDTH) * WIDTH))
    result[:, : values.shape[1]] = values
    return result


def interpolate(nodes: Array, values: Array, field: Field) -> Array:
    """The coefficients [k, j] of x**k in the polynomial that has values[i, j] at nodes[i]. O(n²) a column."""
    return on_grid(np.arange(len(nodes))[:, None], nodes[None], values, (FROM_VALUES, TO_MONOMIALS), field)


def on_grid(grid: Array, nodes: Array, values: Array, steps: tuple[int, ...], field: Field) -> Array:
    """Apply each step along every axis in turn. It costs the sum of the degrees for each point and column.

    Row i of `values` belongs to the point nodes[axis, grid[i, axis]], or to the basis polynomial of degrees grid[i].
    With any row, the grid must have all that are lower. TO_MONOMIALS with nodes that all equal s shifts x by s.
    """
    result, axes = widened(values), range(grid.shape[1])
    orders = [lexicographic_order([*np.delete(grid, axis, 1).T, grid[:, axis]]) for axis in axes]
    for step in steps:
        for axis in axes:
            starts = np.append(np.flatnonzero(grid[orders[axis], axis] == 0), len(grid))
            _along_fibres(result, orders[axis], starts, np.ascontiguousarray(nodes[axis]), step, field)
    return result[:, : values.shape[1]]


@routine
def _differences(nodes: Array, length: int, k: int, field: Field) -> Array:
    result = np.ones(length)
    for i in range(k, length):
        result[i] = reduce(nodes[i] - nodes[i - k], field)
    return result


@kernel
def _along_fibres(values: Array, order: Array, starts: Array, nodes: Array, step: int, field: Field) -> None:
    width, longest = values.shape[1], 0
    for fibre in range(len(starts) - 1):
        longest = max(longest, starts[fibre + 1] - starts[fibre])
    for turn in range(1, longest):
        k = turn if step <= FROM_MONOMIALS else longest - turn
        factors = _differences(nodes, longest, k, field)
        shift = -nodes[k - 1] if step == TO_MONOMIALS else nodes[k - 1]
        if step == FROM_VALUES:
            factors = invert(factors, field)
        for fibre in range(len(starts) - 1):
            first, length = starts[fibre], starts[fibre + 1] - starts[fibre]
            for count in range(length - k):
                i = length - 1 - count if step <= FROM_MONOMIALS else k + count
                upper, lower = order[first + i] * width, order[first + i - 1] * width
                for lane in range(0, width, WIDTH):
                    a, b = load(values, upper + lane), load(values, lower + lane)
                    if step == FROM_VALUES:
                        store(values, upper + lane, mul(reduce(sub(a, b), field), factors[i], field))
                    elif step == TO_VALUES:
                        store(values, upper + lane, madd(b, a, factors[i], field))
                    else:
                        store(values, lower + lane, madd(b, a, shift, field))
