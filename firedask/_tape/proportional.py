"""Outputs that are rational multiples of one another, so that only one of them has to be reconstructed."""

from typing import NamedTuple

import numpy as np

from firedask._arrays import Array
from firedask._field.jit import kernel, leaf
from firedask._field.montgomery import Modulus, from_integer, modulus_of, reciprocal, times, to_montgomery
from firedask._field.primes import draw, wide_prime
from firedask._tape.program import program_of
from firedask._tape.replay import replay_scalar
from firedask._tape.tape import Tape

_HEIGHT = 2**30


class Distinct(NamedTuple):
    """Output i was ratios[i, 0] / ratios[i, 1] times output sources[i] of `tape`."""

    tape: Tape
    sources: Array
    ratios: Array


def distinct_outputs(tape: Tape) -> Distinct:
    """Outputs whose values at two points have the same quotient are compared, and the ratio that this gives must
    hold at a third point modulo another prime. No output may be zero."""
    program, moduli, values = program_of(tape), [modulus_of(wide_prime(i)) for i in (3, 4)], []
    for modulus, count in zip(moduli, (2, 1), strict=True):
        points = draw(int(modulus[0]), count * tape.inputs, "proportional").reshape(count, tape.inputs)
        values += list(to_montgomery(replay_scalar(program, points, int(modulus[0]))[0].T, modulus))
    _, first, group = np.unique(_quotients(values[1], values[0], moduli[0]), return_index=True, return_inverse=True)
    sources = first[group]
    ratios = _ratios(_quotients(values[0], values[0][sources], moduli[0]), values[2], sources, *moduli)
    kept, sources = np.unique(sources, return_inverse=True)
    return Distinct(tape.pruned(tape.outputs[kept]), sources, ratios)


@kernel
def _quotients(a: Array, b: Array, modulus: Modulus) -> Array:
    result = np.empty_like(a)
    for i in range(len(a)):
        result[i] = times(times(a[i], reciprocal(b[i], modulus), modulus), np.uint64(1), modulus)
    return result


@leaf
def _signed(value: np.uint64) -> int:
    return np.int64(value)  # type: ignore[return-value]


@kernel
def _ratios(quotients: Array, check: Array, sources: Array, modulus: Modulus, other: Modulus) -> Array:
    """Wang's rational reconstruction. An output whose ratio is large or false becomes its own source."""
    ratios = np.ones((len(sources), 2), np.int64)
    for i in range(len(sources)):
        r0, r1, t0, t1 = _signed(modulus[0]), _signed(quotients[i]), 0, 1
        while r1 > _HEIGHT:
            r0, r1, t0, t1 = r1, r0 % r1, t1, t0 - r0 // r1 * t1
        if r1 and times(check[i], from_integer(t1, other), other) == times(
            check[sources[i]],
            from_integer(r1, other),
            other,
        ):
            ratios[i, 0], ratios[i, 1] = r1 * np.sign(t1), abs(t1)
        else:
            sources[i] = i
    return ratios
