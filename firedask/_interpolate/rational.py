"""Rational functions of one variable from their values, a lane for each function."""

from typing import NamedTuple

import numpy as np

from firedask._arrays import Array
from firedask._field.jit import kernel, leaf
from firedask._field.lanes import WIDTH, Field, divide, load, madd, mul, reduce, spread, store, sub
from firedask._interpolate.newton import TO_MONOMIALS, interpolate, on_grid, widened


class Fractions(NamedTuple):
    """Row j has the coefficients of function j, lowest first. Denominators are monic."""

    numerators: Array
    denominators: Array
    confirmed: Array
    """Whether the function was found with a point to spare. If not, Thiele's is the one through all the points."""


def degrees_of(polys: Array) -> Array:
    """Each row's degree; -1 for zero."""
    return (np.arange(1, polys.shape[1] + 1) * (polys != 0)).max(axis=1, initial=0) - 1


def trimmed(polys: Array) -> Array:
    return np.ascontiguousarray(polys[:, : max(degrees_of(polys).max(initial=0), 0) + 1])


def thiele(nodes: Array, values: Array, field: Field) -> Fractions:
    """Thiele's continued fraction through values[i, j] at nodes[i], up to the first point that it predicts.

    Degrees (n, d) take max(2n, 2d + 1) points, and one more to confirm. O(points²) a function.
    """
    return _fractions(_thiele(nodes, widened(values), field), values.shape[1], field)


def euclid(nodes: Array, values: Array, field: Field) -> Fractions:
    """Like `thiele`, by Euclid's algorithm on the interpolating polynomial, up to a quotient that is not linear.

    Degrees (n, d) take n + d + 1 points, and one more to confirm, however unequal they are.
    """
    top = np.zeros((len(nodes) + 1, 1))
    top[-1] = 1
    master = on_grid(np.arange(len(top))[:, None], np.append(nodes, 0)[None], top, (TO_MONOMIALS,), field)[:, 0].copy()
    return _fractions(_euclid(master, widened(interpolate(nodes, values, field)), field), values.shape[1], field)


def _fractions(found: tuple[Array, Array, Array], count: int, field: Field) -> Fractions:
    numerators, denominators = trimmed(found[0][:count]), trimmed(found[1][:count])
    leading = denominators[np.arange(count), degrees_of(denominators)][:, None]
    return Fractions(divide(numerators, leading, field), divide(denominators, leading, field), found[2][:count])


@leaf
def _extract(target: Array, function: int, polys: Array, which: int, lane: int, length: int) -> None:
    for k in range(length):
        target[function, k] = polys[which, k + 1, lane]


@kernel
def _thiele(nodes: Array, values: Array, field: Field) -> tuple[Array, Array, Array]:
    """The convergents P/Q, and their errors f Q - P at the nodes, obey one recurrence, here free of divisions."""
    n, width = values.shape
    size = n // 2 + 1
    numerators, denominators, done = np.zeros((width, size)), np.zeros((width, size)), np.zeros(width, np.bool_)
    stride, errors = (size + 1) * WIDTH, np.empty((2, n, WIDTH))
    for first in range(0, width, WIDTH):
        polys = np.zeros((4, size + 1, WIDTH))  # P and Q of even, then of odd steps; coefficient k is in row k + 1
        store(polys, WIDTH, load(values, first))
        store(polys, stride + WIDTH, spread(1.0))
        store(polys, 2 * stride + WIDTH, spread(1.0))
        for i in range(n):
            store(errors, i * WIDTH, reduce(sub(load(values, i * width + first), load(values, first)), field))
            store(errors, (n + i) * WIDTH, spread(-1.0))
        waiting = WIDTH
        for k in range(1, n + 1):
            new, old = k & 1, 1 - (k & 1)
            for lane in range(WIDTH):
                if not done[first + lane] and (k == n or errors[old, k, lane] == 0):
                    _extract(numerators, first + lane, polys, 2 * old, lane, size)
                    _extract(denominators, first + lane, polys, 2 * old + 1, lane, size)
                    done[first + lane], waiting = k < n, waiting - 1
            if waiting == 0:
                break
            alpha = load(errors, (old * n + k) * WIDTH)
            beta = mul(load(errors, (new * n + k) * WIDTH), reduce(nodes[k - 1] - nodes[k], field), field)
            for i in range(k + 1, n):
                term = mul(load(errors, (new * n + i) * WIDTH), reduce(nodes[i] - nodes[k - 1], field), field)
                other = mul(beta, load(errors, (old * n + i) * WIDTH), field)
                store(errors, (new * n + i) * WIDTH, madd(other, alpha, term, field))
            for side in range(2):
                for row in range((k + 1) // 2 + 1, 0, -1):
                    at = (2 * new + side) * stride + row * WIDTH
                    term = madd(load(polys, at - WIDTH), load(polys, at), -nodes[k - 1], field)
                    other = mul(beta, load(polys, (2 * old + side) * stride + row * WIDTH), field)
                    store(polys, at, madd(other, alpha, term, field))
    return numerators, denominators, done


@kernel
def _euclid(master: Array, interpolants: Array, field: Field) -> tuple[Array, Array, Array]:
    """All lanes have the same degrees until their remainder drops by more than one, which is where they end."""
    n, width = interpolants.shape
    numerators, denominators, done = np.zeros((width, n)), np.zeros((width, n)), np.zeros(width, np.bool_)
    stride = (n + 2) * WIDTH
    for first in range(0, width, WIDTH):
        polys = np.zeros((4, n + 2, WIDTH))  # remainder and cofactor of even, then of odd steps
        for k in range(n + 1):
            store(polys, 2 * stride + (k + 1) * WIDTH, spread(master[k]))
            if k < n:
                store(polys, (k + 1) * WIDTH, load(interpolants, k * width + first))
        store(polys, stride + WIDTH, spread(1.0))
        waiting = WIDTH
        for step in range(n):
            degree, late, early = n - 1 - step, 2 * (step & 1), 2 - 2 * (step & 1)
            for lane in range(WIDTH):
                if not done[first + lane] and polys[late, degree + 1, lane] == 0:
                    _extract(numerators, first + lane, polys, late, lane, degree)
                    _extract(denominators, first + lane, polys, late + 1, lane, step + 1)
                    done[first + lane], waiting = True, waiting - 1
            if waiting == 0:
                break
            mine, theirs = late * stride + (degree + 1) * WIDTH, early * stride + (degree + 1) * WIDTH
            lead, top = load(polys, mine), load(polys, theirs + WIDTH)
            square, linear = mul(lead, lead, field), sub(0.0, mul(lead, top, field))
            constant = madd(mul(top, load(polys, mine - WIDTH), field), sub(0.0, lead), load(polys, theirs), field)
            for side in range(2):
                for row in range(1, step + 3 if side else degree + 1):
                    at, source = (early + side) * stride + row * WIDTH, (late + side) * stride + row * WIDTH
                    total = madd(mul(square, load(polys, at), field), constant, load(polys, source), field)
                    store(polys, at, madd(total, linear, load(polys, source - WIDTH), field))
    return numerators, denominators, done
