"""The model against the plain solver, which derives its own identities and zero sectors."""

from dataclasses import replace

import pytest
import sample_families as samples
from plain_solver import PlainSolver, add, value_of
from sample_families import family, four_point, problem

from firedask._errors import InputError
from firedask._ibp.model import Model
from firedask._ibp.problem import Family, Integral, Problem, Term

PROBLEMS = {
    "tadpole": samples.TADPOLE,
    "bubble": samples.BUBBLE,
    "double box": samples.DOUBLE_BOX,
    "crossed box": samples.CROSSED_BOX,
    "vacuum": samples.VACUUM,
    "linear": samples.HEAVY_QUARK,
    "bilinear": samples.BANANA,
    "rescaled": four_point(family("f", "k", "k^2 (k+p1/x)^2 (k+p1/x+p2/x)^2-s/x (3*k+p3)^2*x"), more="x"),
    "cut": problem("s", "p", "p.p=s", family("f", "k l", "k^2 l^2 (k+p)^2 (l+p)^2 (k-l)^2", cuts=0b11001)),
    "names": problem("N x0", "k2", "k2.k2=N", family("lambda", "k", "x0-k^2 -(k+k2)^2")),
}


def point_of(problem):
    return {name: 1_000_003 * (i + 3) ** 5 + 7 for i, name in enumerate(problem.variables)}


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_identities_are_those_of_the_plain_solver(problem):
    (given,), point = problem.families, point_of(problem)
    plain = PlainSolver(problem, point).families[given.name]
    seed = tuple(11 * i - 27 for i in range(given.size))
    for identity, expected in zip(Model(problem).identities(given.name), plain.equations(seed), strict=True):
        assert len({(term.shift, term.index) for term in identity}) == len(identity)
        total = {}
        for shift, index, text in identity:
            add(total, value_of(text, point), {tuple(map(sum, zip(seed, shift, strict=True))): (*seed, 1)[index]})
        assert total == add({}, 1, expected)


@pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)
def test_zero_sectors_are_those_whose_corner_the_identities_set_to_zero(problem):
    (given,), model = problem.families, Model(problem)
    plain = PlainSolver(problem, point_of(problem)).families[given.name]
    sectors = range(max(given.top_sectors, default=2**given.size - 1) + 1)
    assert [s for s in sectors if model.is_zero(given.name, s)] == [s for s in sectors if plain.is_zero(s)]


def test_a_sector_outside_the_top_sector_is_judged_too():
    model = Model(samples.DOUBLE_BOX)
    assert not model.is_zero("dbox", 0b011100010)
    assert model.is_zero("dbox", 0b110000000)


def test_a_family_without_propagators_keeps_its_identities_and_declared_zeros():
    identities = ((Term((0, 0), -1, "d"), Term((1, 0), 0, "2")),)
    model = Model(Problem(("d", "s"), (Family("f", 2, identities=identities, zero_sectors=(2,)),)))
    assert model.identities("f") == identities
    assert [model.is_zero("f", sector) for sector in range(4)] == [True, False, True, False]
    with pytest.raises(InputError, match="without its propagators"):
        model.derivative(Integral("f", (1, 1)), "s")


@pytest.mark.parametrize(
    ("problem", "indices"),
    [
        (samples.BUBBLE, (2, 1)),
        (samples.BOX, (1, 2, 1, -1)),
        (samples.SUNRISE, (1, 1, 1, -1, 0)),
        (samples.EQUAL_LEGS, (1, 1, 0, 1, 0, 0, 0, -1, 0)),
    ],
)
def test_derivatives_obey_the_scaling_relation(problem, indices):
    """Σ x ∂I/∂x = (L d/2 - Σ a) I, if all the variables x are squared masses."""
    (given,), model = problem.families, Model(problem)
    integral, solver = Integral(given.name, indices), PlainSolver(problem, point_of(problem))
    form = [(integral, f"{sum(indices)}-{len(given.loops)}*d/2")]
    form += [(term, f"{x}*({text})") for x in problem.variables[1:] for term, text in model.derivative(integral, x)]
    solver.seed([term for term, _ in form])
    assert solver.reduce({integral: 1})
    assert not solver.reduce(solver.evaluate(form))


def test_derivatives_commute_when_the_propagators_hold_the_variables():
    problem, integral = PROBLEMS["rescaled"], Integral("f", (1, 1, 1, 1))
    model, solver = Model(problem), PlainSolver(problem, point_of(problem))
    one, other = (model.form_derivative(model.derivative(integral, x), y) for x, y in ("sx", "xs"))
    solver.seed([term for term, _ in one + other])
    assert solver.reduce(solver.evaluate(one)) == solver.reduce(solver.evaluate(other)) != {}


def test_derivatives_with_a_singular_gram_matrix():
    """q - x p is orthogonal to all legs, so the integral is the bubble in x p, and depends on s and x through s x²."""
    forward = problem("s m2 x", "p q", "p.p=s p.q=s*x q.q=s*x^2", family("f", "k", "k^2-m2 (k+q)^2-m2 (k+p)^2"))
    model, solver, bubble = Model(forward), PlainSolver(forward, point_of(forward)), Integral("f", (1, 1, 0))
    by_x = model.derivative(bubble, "x")
    by_s = [(term, f"2*s/x*({text})") for term, text in model.derivative(bubble, "s")]
    solver.seed([term for term, _ in (*by_x, *by_s)], rank=2, dots=1)
    assert solver.reduce(solver.evaluate(by_x)) == solver.reduce(solver.evaluate(by_s)) != {}


@pytest.mark.parametrize("variable", ["d", "u"])
def test_only_invariants_have_derivatives(variable):
    with pytest.raises(InputError, match="is no invariant or mass"):
        Model(samples.BUBBLE).derivative(Integral("bub", (1, 1)), variable)


def test_a_fixed_dimension_enters_the_identities():
    (identity,) = Model(replace(samples.TADPOLE, variables=("m2",), dimension="7/2")).identities("tad")
    assert Term((0,), -1, "7/2") in identity
