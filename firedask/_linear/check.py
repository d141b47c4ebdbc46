"""The independent check: coefficients against a fresh elimination, which shares nothing with the tape."""

import numpy as np

from firedask._arrays import Array
from firedask._field.montgomery import from_montgomery, modulus_of, to_montgomery
from firedask._field.primes import draw
from firedask._linear.echelon import Echelon, Point
from firedask._linear.system import System


def solve_at(system: System, point: Point, *, thorough: bool = False) -> tuple[Array, Array]:
    """The masters' and the targets' values in a random solution of the equations.

    Unknowns that are neither masters nor eliminated get random values too, so a master that was missed shows.
    """
    atoms, modulus = point.residues(system.atoms), modulus_of(point.prime)
    echelon = Echelon(system.unknowns, point.prime)
    echelon.add(system.equations, atoms, thorough=thorough)
    free = draw(point.prime, system.unknowns, "masters")
    free[system.dropped] = 0
    values = from_montgomery(echelon.substitute(system.targets, atoms, to_montgomery(free, modulus)), modulus)
    return free[system.masters], values


def coefficients_at(system: System, point: Point) -> Array | None:
    """uint64[targets, masters] by elimination alone; None if the system does not reduce to its masters there."""
    atoms, modulus = point.residues(system.atoms), modulus_of(point.prime)
    echelon = Echelon(system.unknowns, point.prime)
    echelon.add(system.equations, atoms, thorough=False)
    matrix = np.zeros((system.targets.size, len(system.masters)), np.uint64)
    for i, master in enumerate(system.masters):
        free = (np.arange(system.unknowns) == master) * modulus[2]
        matrix[:, i] = from_montgomery(echelon.substitute(system.targets, atoms, free), modulus)
    masters, targets = solve_at(system, point, thorough=True)
    agree = (matrix.astype(object) @ masters.astype(object) % point.prime == targets).all()
    return matrix if agree and not echelon.is_pivot[system.masters].any() else None


def wrong_rows(starts: Array, columns: Array, coefficients: Array, masters: Array, targets: Array, prime: int) -> Array:
    """The rows whose coefficients, times the masters' values, do not add up to the target's."""
    sums = np.concatenate([[0], np.cumsum(coefficients.astype(object) * masters.astype(object)[columns])])
    return np.flatnonzero((np.diff(sums[starts]) - targets.astype(object)) % prime != 0)
