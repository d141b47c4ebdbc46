"""Zippel's step and its reverse: sums c[j] * nodes[j]**(i + 1), in quasi-linear time by a product tree.

With R(z) the product of the 1 - nodes[j] z, the sums are the series of N(z)/R(z). A product with one child's R kills
that child's nodes, so a series splits into its halves by two products, and nothing is ever divided
(Bostan, Lecerf and Schost's transposed evaluation). At a leaf, Horner's rule gives each c[j] times a weight, which
the same descent finds from the series whose c are all 1.
"""

from typing import NamedTuple

import numpy as np

from firedask._arrays import Array, starts_of
from firedask._field.jit import kernel, leaf, routine
from firedask._field.lanes import WIDTH, Field, add, field_of, invert, load, madd, mul, padded, reduce, spread, store
from firedask._field.ntt import backward, divide_series, fill, forward, new_scratch, pointwise, roots_for

CROSSOVER = 256
"""Up to so many nodes the quadratic method, a tree of one leaf, is faster; `benchmarks/vandermonde.py` measures it."""
_LEAF = 64
SOLVED, COLLISION, MISMATCH = range(3)


class _Tree(NamedTuple):
    leaf: int
    leaves: Array
    """Row i has WIDTH zeros, then the R of nodes[i * leaf : (i + 1) * leaf]."""
    spectra: Array
    """For each level from the leaves up, and each pair of siblings, the transforms of their two R."""
    offsets: Array
    """Where each level starts in `spectra`."""
    root: Array


def solve_transposed(
    nodes: Array, spans: Array, values: Array, starts: Array, prime: int, crossover: int = CROSSOVER
) -> tuple[Array, Array]:
    """For each system k, find c with sum_j c[j] * x[j]**(i + 1) = values[starts[k] + i].

    Its nodes x are nodes[spans[k, 0] : spans[k, 1]]; in Zippel's step they are the monomials at a point. Systems in a
    row that have equal nodes share their tree. O(z log² z) a system. A value beyond the z-th is checked.

    Returns all c one after another, and for each system SOLVED, COLLISION (two nodes coincide) or MISMATCH.
    """
    sizes = spans[:, 1] - spans[:, 0]
    roots = roots_for(prime, 2 * int(sizes.max(initial=1)))
    return _solve(
        nodes, np.ascontiguousarray(spans), values, starts, starts_of(sizes), crossover, roots, field_of(prime)
    )


def power_sums(nodes: Array, weights: Array, starts: Array, counts: Array, prime: int) -> Array:
    """sum_j weights[j] * nodes[j]**(i + 1) for i < counts[k], j from starts[k] to starts[k + 1], for each k in turn."""
    roots = roots_for(prime, 2 * int(np.diff(starts).max(initial=1)))
    return _all_sums(nodes, weights, starts, starts_of(counts), roots, field_of(prime))


@leaf
def _truncated_product(
    result: Array, series: Array, first: int, count: int, poly: Array, at: int, field: Field
) -> None:
    """result[:count] = series[first:] * poly[at:], where the latter has WIDTH zeros before it."""
    fill(result, 0, padded(count), result, 0, 0)
    for k in range(count):
        factor = series[first + k]
        for i in range(k - k % WIDTH, count, WIDTH):
            store(result, i, madd(load(result, i), load(poly, at + i - k), factor, field))


@routine
def grow_tree(nodes: Array, crossover: int, roots: Array, field: Field) -> _Tree:
    count = len(nodes)
    leaf = _LEAF if count > max(crossover, _LEAF) and roots.shape[1] else padded(count)
    leaves = np.zeros(((count + leaf - 1) // leaf, leaf + 2 * WIDTH))
    polys = np.zeros(2 * len(leaves) * leaf)  # the R of one level, side by side, without their leading 1
    for i in range(len(leaves)):
        at = i * leaves.shape[1] + WIDTH
        leaves[i, WIDTH] = 1.0
        for j in range(min(leaf, count - i * leaf)):
            node = -nodes[i * leaf + j]
            for k in range(at + (j + 1) // WIDTH * WIDTH, at - 1, -WIDTH):
                store(leaves, k, madd(load(leaves, k), load(leaves, k - 1), node, field))
        fill(polys, i * leaf, leaf, leaves[i], WIDTH + 1, leaf)
    offsets, levels = np.zeros(40, np.int64), 0
    while leaf << levels < count:
        n = 2 * leaf << levels
        offsets[levels + 1] = offsets[levels] + (count + n // 2 - 1) // n * 2 * n
        levels += 1
    spectra, work, scratch = np.empty(offsets[levels]), np.empty(leaf << levels), new_scratch()
    for level in range(levels):
        n = 2 * leaf << level
        for start in range(0, count - n // 2, n):
            at = offsets[level] + 2 * start
            for side in range(2):
                spectra[at + side * n] = 1.0
                fill(spectra, at + side * n + 1, n - 1, polys, start + side * n // 2, n // 2)
                forward(spectra, at + side * n, n, roots, field)
            pointwise(work, spectra[at:], spectra, at + n, n, scratch, roots, field)
            backward(work, n, roots, field)
            fill(polys, start, n - 1, work, 1, n - 1)
            polys[start + n - 1] = reduce(work[0] - 1.0, field)  # the cyclic product folds the top onto the 1
    root = np.ones(count + 1)
    fill(root, 1, count, polys, 0, count)
    return _Tree(leaf, leaves, spectra, offsets[: levels + 1], root)


@routine
def _descend(tree: _Tree, nodes: Array, series: Array, roots: Array, field: Field) -> Array:
    """Each node's coefficient in the series, times the product of its differences from the other nodes."""
    count, leaf, levels = len(nodes), tree.leaf, len(tree.offsets) - 1
    values, spectrum, work = np.empty(padded(count)), np.empty(leaf << levels), np.empty(leaf << levels)
    scratch = new_scratch()
    fill(values, 0, len(values), series, 0, count)
    for level in range(levels - 1, -1, -1):
        half = leaf << level
        for start in range(0, count - half, 2 * half):
            at, right = tree.offsets[level] + 2 * start, min(half, count - start - half)
            fill(spectrum, 0, 2 * half, values, start, half + right)
            forward(spectrum, 0, 2 * half, roots, field)
            for side in range(2):
                pointwise(work, spectrum, tree.spectra, at + (1 - side) * 2 * half, 2 * half, scratch, roots, field)
                backward(work, 2 * half, roots, field)
                size = right if side else half
                fill(values, start + side * half, size, work, half + right - size, size)
    for start in range(0, count, leaf):
        size = min(leaf, count - start)
        _truncated_product(work, values, start, size, tree.leaves, start // leaf * tree.leaves.shape[1] + WIDTH, field)
        fill(spectrum, 0, padded(size), nodes, start, size)
        fill(values, start, padded(size), values, 0, 0)
        for k in range(size):
            for i in range(0, size, WIDTH):
                store(values, start + i, madd(work[k], load(values, start + i), load(spectrum, i), field))
    return values[:count]


@routine
def _direct_sums(nodes: Array, weights: Array, count: int, field: Field) -> Array:
    result = np.zeros(padded(count))
    terms, steps = np.empty(WIDTH * _LEAF), np.empty(_LEAF)
    for first in range(0, len(nodes), _LEAF):
        size = min(_LEAF, len(nodes) - first)
        for j in range(size):
            terms[j * WIDTH] = steps[j] = nodes[first + j]
        for i in range(1, WIDTH):
            for j in range(size):
                terms[j * WIDTH + i] = steps[j] = mul(steps[j], nodes[first + j], field)
        for j in range(size):
            store(terms, j * WIDTH, mul(load(terms, j * WIDTH), weights[first + j], field))
        for i in range(0, count, WIDTH):
            total = load(result, i)
            for group in range(0, size, WIDTH):
                part = spread(0.0)
                for j in range(group, min(group + WIDTH, size)):
                    term = load(terms, j * WIDTH)
                    part = add(part, term)
                    store(terms, j * WIDTH, mul(term, steps[np.uint64(j)], field))
                total = reduce(add(total, part), field)
            store(result, i, total)
    return result[:count]


@routine
def sums_of(nodes: Array, weights: Array, count: int, roots: Array, field: Field) -> Array:
    """`power_sums` for one set of nodes."""
    size = len(nodes)
    if size * count <= 2 * CROSSOVER * (count + 2 * size) or not roots.shape[1]:
        return _direct_sums(nodes, weights, count, field)
    tree = grow_tree(nodes, 0, roots, field)
    leaf, levels, scratch = tree.leaf, len(tree.offsets) - 1, new_scratch()
    numerators, work, other = np.zeros(leaf << levels), np.empty(leaf << levels), np.empty(leaf << levels)
    for start in range(0, size, leaf):
        own = min(leaf, size - start)
        series = _direct_sums(nodes[start : start + own], weights[start : start + own], own, field)
        _truncated_product(work, series, 0, own, tree.leaves, start // leaf * tree.leaves.shape[1] + WIDTH, field)
        fill(numerators, start, own, work, 0, own)
    for level in range(levels):
        n = 2 * leaf << level
        for start in range(0, size - n // 2, n):
            for side in range(2):
                part = other if side else work
                fill(part, 0, n, numerators, start + side * n // 2, n // 2)
                forward(part, 0, n, roots, field)
                pointwise(
                    part, part, tree.spectra, tree.offsets[level] + 2 * start + (1 - side) * n, n, scratch, roots, field
                )
            for i in range(0, n, WIDTH):
                store(work, i, reduce(add(load(work, i), load(other, i)), field))
            backward(work, n, roots, field)
            fill(numerators, start, n, work, 0, n)
    return divide_series(numerators[:size], tree.root, count, roots, field)


@kernel
def _all_sums(nodes: Array, weights: Array, starts: Array, places: Array, roots: Array, field: Field) -> Array:
    result = np.empty(places[-1])
    for k in range(len(starts) - 1):
        count, own = places[k + 1] - places[k], slice(starts[k], starts[k + 1])
        if count:
            fill(result, places[k], count, sums_of(nodes[own], weights[own], count, roots, field), 0, count)
    return result


@routine
def _weights(tree: _Tree, nodes: Array, roots: Array, field: Field) -> Array:
    """1 / (each node times its differences from the others), or 0 for nodes that coincide."""
    count = len(nodes)
    derivative = np.empty(count)
    for i in range(count):
        derivative[i] = mul(tree.root[i], reduce(count - i, field), field)
    if len(tree.offsets) > 1:
        products = _descend(tree, nodes, divide_series(derivative, tree.root, count, roots, field), roots, field)
    else:
        products, own = np.zeros(padded(count)), np.empty(padded(count))
        fill(own, 0, len(own), nodes, 0, count)
        for k in range(count):
            for i in range(0, count, WIDTH):
                store(products, i, madd(derivative[k], load(products, i), load(own, i), field))
    for i in range(count):
        products[i] = mul(products[i], nodes[i], field)
    return invert(products[:count], field)


@leaf
def _same(a: Array, b: Array) -> bool:
    i = 0
    while i < min(len(a), len(b)) and a[i] == b[i]:
        i += 1
    return i == len(a) == len(b)


@kernel
def _solve(
    nodes: Array, spans: Array, values: Array, starts: Array, places: Array, crossover: int, roots: Array, field: Field
) -> tuple[Array, Array]:
    result, states = np.empty(places[-1]), np.zeros(len(spans), np.int64)
    known = weights = np.ones(1)
    tree = grow_tree(known, crossover, roots, field)
    for k in range(len(spans)):
        own, series = nodes[spans[k, 0] : spans[k, 1]], values[starts[k] : starts[k + 1]]
        count = len(own)
        if count and not _same(own, known):
            known, tree = own, grow_tree(own, crossover, roots, field)
            weights = _weights(tree, own, roots, field)
        if len(series) > count:  # the series obeys the recurrence of R
            total = series[count]
            for i in range(count):
                total = reduce(total + mul(tree.root[count - i], series[i], field), field)
            states[k] = MISMATCH if total else SOLVED
        if count:
            scaled = _descend(tree, own, series, roots, field)
            for i in range(count):
                result[places[k] + i] = mul(scaled[i], weights[i], field)
                if not weights[i]:
                    states[k] = COLLISION
    return result, states
