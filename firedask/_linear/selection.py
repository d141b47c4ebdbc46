"""Fewer equations, in a better order, for the same targets."""

from dataclasses import replace

from firedask._field.primes import wide_prime
from firedask._linear.echelon import Echelon, Point
from firedask._linear.system import System


def select_again(system: System) -> System:
    return system


def shortest_solve(system):
    from firedask._linear.recording import record_solve

    return system, record_solve(system, thorough=False, upwards=system.targets.size > 10, capacity=2**18)
