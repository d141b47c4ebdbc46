"""∂M/∂x = A_x M."""

from itertools import combinations

import pytest
import sympy
from checked import BOX, BUBBLE, DOUBLE_BOX, FOUR_POINT, SUNRISE, TWO_POINT, job
from written import integral

import firedask
from firedask._algebra.rational import Ring

# Henn's basis (arXiv:1304.1806), with ε = (4-d)/2 and up to constants and a common factor.
CANONICAL = [
    "t*dbox[0,2,0,0,2,0,1,0,0]",
    "s*dbox[2,0,0,2,0,0,1,0,0]",
    "(4-d)*s*dbox[0,1,0,1,0,1,2,0,0]",
    "s^2*dbox[2,0,1,2,0,1,0,0,0]",
    "(4-d)*s*t*dbox[1,1,1,0,1,0,2,0,0]",
    "(4-d)^2*(s+t)*dbox[0,1,1,0,1,1,1,0,0]",
    "(4-d)^2*s^2*t*dbox[1,1,1,1,1,1,1,0,0]",
    "(4-d)^2*s^2*dbox[1,1,1,1,1,1,1,-1,0]",
]
JOBS = {
    "bubble": (job(TWO_POINT, BUBBLE, "bub[1,1]"), 1, 2),
    "box": (job(FOUR_POINT, BOX, "box[1,1,1,1]"), 1, 3),
    "sunrise": (job(TWO_POINT, SUNRISE, ""), 2, 3),
    "double box": (job(FOUR_POINT, DOUBLE_BOX, "dbox[1,1,1,1,1,1,1,0,0]"), 2, 8),
}


def matrices(given, **options):
    result = firedask.diffeq(given, given["invariants"], **options)
    ring = Ring(result.variables)
    return (
        result,
        ring,
        {x: [[ring.parse(str(a)) for a in row] for row in result.matrix(x)] for x in given["invariants"]},
    )


@pytest.mark.parametrize("basis", [None, "factorised"])
@pytest.mark.parametrize(("given", "loops", "size"), JOBS.values(), ids=JOBS)
def test_the_scaling_relation_and_integrability(given, loops, size, basis):
    result, ring, a = matrices(given, basis=basis)
    assert len(result.masters) == size
    for i, master in enumerate(result.masters):
        for j in range(size):
            degree = ring.parse(f"{loops}*d/2-({sum(integral(master)[1])})")
            assert sum(ring.symbol(x) * a[x][i][j] for x in a) == degree * (i == j)
            for x, y in combinations(a, 2):
                commutator = sum(a[x][i][k] * a[y][k][j] - a[y][i][k] * a[x][k][j] for k in range(size))
                assert a[x][i][j].derivative(y) - a[y][i][j].derivative(x) + commutator == 0


def test_the_bubble_agrees_with_its_closed_form():
    """The bubble is Γ(ε) m2^-ε ₂F₁(ε, 1; 3/2; s/4m2), and the tadpole is -Γ(ε-1) m2^(1-ε)."""
    d, s, m2 = sympy.symbols("d s m2")
    eps, point = 2 - d / 2, {d: sympy.Rational(22, 7), s: 3, m2: 5}
    bubble = sympy.gamma(eps) * m2**-eps * sympy.hyper([eps, 1], [sympy.Rational(3, 2)], s / (4 * m2))
    masters = sympy.Matrix([-sympy.gamma(eps - 1) * m2 ** (1 - eps), bubble])
    result = firedask.diffeq(JOBS["bubble"][0], ["s", "m2"])
    assert result.masters == ("bub[1,0]", "bub[1,1]")
    for x in (s, m2):
        difference = masters.diff(x) - result.to_sympy(x.name) * masters
        assert max(abs(value.subs(point).evalf(40, chop=True)) for value in difference) < 1e-30


@pytest.mark.parametrize(
    ("given", "preferred"),
    [("box", ["s*box[2,0,1,0]", "t*box[0,2,0,1]", "(4-d)*s*t*box[1,1,1,1]"]), ("double box", CANONICAL)],
    ids=["box", "double box"],
)
def test_a_canonical_basis_makes_the_matrices_proportional_to_epsilon(given, preferred):
    result, ring, a = matrices({**JOBS[given][0], "preferred": preferred})
    assert result.masters == tuple(f"BASISLC[{n + 1}]" for n in range(len(preferred)))
    entries = [entry / ring.parse("4-d") for matrix in a.values() for row in matrix for entry in row if entry]
    assert len(entries) > 2 * len(preferred)
    assert not any(entry.derivative("d") for entry in entries)
