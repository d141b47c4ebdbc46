"""One-loop integrals and vacuum integrals that are products of gamma functions. The propagators are Euclidean."""

from itertools import product

import pytest
import sympy
from checked import TWO_POINT, family, job
from sympy import gamma

import firedask

d, s, m2, w = sympy.symbols("d s m2 w")
h = d / 2


def tadpole(a):
    return m2 ** (h - a) * gamma(a - h) / gamma(a)


def bubble(a, b):
    return s ** (h - a - b) * gamma(h - a) * gamma(h - b) * gamma(a + b - h) / (gamma(a) * gamma(b) * gamma(d - a - b))


def on_shell(a, b):
    return m2 ** (h - a - b) * gamma(a + b - h) * gamma(d - a - 2 * b) / (gamma(a) * gamma(d - a - b))


def heavy_quark(a, b):
    return w ** (d - a - 2 * b) * gamma(a + 2 * b - d) * gamma(h - b) / (gamma(a) * gamma(b))


def triangle(a, b, c):
    """Line c lies between the two light-like legs."""
    top = gamma(h - a - c) * gamma(h - b - c) * gamma(a + b + c - h)
    return s ** (h - a - b - c) * top / (gamma(a) * gamma(b) * gamma(d - a - b - c))


def two_loop_vacuum(a, b, c):
    top = gamma(h - b) * gamma(h - c) * gamma(b + c - h) * gamma(a + b + c - d)
    return m2 ** (d - a - b - c) * top / (gamma(a) * gamma(b) * gamma(c) * gamma(h))


LIGHT_LEGS = {"momenta": ["p", "q"], "invariants": ["s"], "kinematics": {"p^2": 0, "q^2": 0, "(p-q)^2": "s"}}
CASES = [
    (tadpole, {"invariants": ["m2"]}, family("k", "k^2+m2"), [(1, 2, 7, 40)]),
    (bubble, TWO_POINT, family("k", "k^2 (k+p)^2"), [(-1, 1, 2, 5), (0, 1, 4)]),
    (on_shell, {**TWO_POINT, "kinematics": {"p^2": "-m2"}}, family("k", "(k+p)^2+m2 k^2"), [(0, 1, 3), (-3, 0, 1, 2)]),
    (
        heavy_quark,
        {"momenta": ["v"], "invariants": {"w": 1}, "kinematics": {"v^2": -1}},
        family("k", "2*k*v+w k^2"),
        [(0, 1, 2, 4), (1, 3)],
    ),
    (triangle, LIGHT_LEGS, family("k", "(k+p)^2 (k+q)^2 k^2"), [(1, 2), (1, 3), (-2, 0, 1, 2)]),
    (two_loop_vacuum, {"invariants": ["m2"]}, family("k l", "k^2+m2 l^2 (k+l)^2"), [(1, 3), (-1, 1, 2), (1, 2)]),
]


@pytest.mark.parametrize(("formula", "kinematics", "given", "ranges"), CASES, ids=[case[0].__name__ for case in CASES])
def test_a_reduction_agrees_with_the_closed_form(formula, kinematics, given, ranges):
    targets = list(product(*ranges))
    rules = firedask.reduce(job(kinematics, {"f": given}, " ".join(map(name_of, targets))))
    assert len(rules.masters) == 1
    point = {d: sympy.Rational(22, 7), s: 3, m2: 5, w: 2}
    for indices in targets:
        reduced = rules.to_sympy(name_of(indices)).replace(sympy.Function("f"), formula)
        found, expected = (value.subs(point).evalf(40) for value in (reduced, formula(*indices)))
        assert abs(found - expected) <= abs(expected) / 10**30, indices


def name_of(indices):
    return f"f[{','.join(map(str, indices))}]"
