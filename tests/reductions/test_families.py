"""Each kind of family, from the input to the coefficients."""

import pytest
import sample_jobs
from checked import BOX, BUBBLE, DOUBLE_BOX, FOUR_POINT, SUNRISE, TWO_POINT, checked, family, job, point_of, values_at
from written import read_rules, substituted

import firedask

KITE = "k^2 l^2 (k+p)^2 (l+p)^2 (k-l)^2"
VELOCITIES = {"momenta": ["u", "v"], "invariants": {"y": 0, "w": 1}, "kinematics": {"u^2": 1, "v^2": 1, "u*v": "y"}}
CROSSED = "k^2 (k+p1)^2 (k+p1+p2)^2 l^2 (l-p3)^2 (k-l)^2 (k-l+p1+p2+p3)^2 (k+p3)^2 (l+p1)^2"
ODD_NAMES = {"momenta": ["k2"], "invariants": ["N", "lambda", "x0"], "kinematics": {"k2^2": "N"}}

# A job, and the number of its masters without symmetries and with them.
JOBS = {
    "double box": (job(FOUR_POINT, DOUBLE_BOX, "dbox[1,1,1,1,1,1,1,-1,-1] dbox[1,2,1,0,1,1,1,0,0]"), 12, 8),
    "crossed box": (
        job(FOUR_POINT, {"x": family("k l", CROSSED, top_sectors=[127])}, "x[1,1,1,1,1,1,1,-1,-1]"),
        16,
        12,
    ),
    "sunrise": (job(TWO_POINT, SUNRISE, "sun[2,2,1,0,0] sun[1,1,1,-1,-2]"), 7, 3),
    "several families": (
        job(TWO_POINT, {**BUBBLE, "later": family("q", "(q-p)^2-m2 (q+p)^2-m2-2*q*p-s")}, "bub[2,1] later[1,3]"),
        6,
        2,
    ),
    "several top sectors": (
        job(TWO_POINT, {"f": family("k l", KITE, top_sectors=["b10011", "b01101"])}, "f[2,0,-1,1,1] f[-1,1,1,0,2]"),
        2,
        1,
    ),
    "cuts": (
        job(TWO_POINT, {"f": family("k l", KITE, cuts=[1, 4, 5])}, "f[1,1,1,1,1] f[2,1,0,1,1] f[0,1,1,1,1]"),
        1,
        1,
    ),
    "linear": (job(VELOCITIES, {"f": family("k", "k^2 2*k*u+w 2*k*v+w")}, "f[2,1,1] f[1,2,-1] f[1,1,3]"), 3, 2),
    "bilinear": (
        job(
            TWO_POINT, {"f": family("k l", "k^2-m2 l^2-m2 k*l k*p l*p", top_sectors=[7])}, "f[1,1,2,-2,0] f[2,1,-2,0,0]"
        ),
        1,
        1,
    ),
    "rescaled momenta": (
        job(
            {**FOUR_POINT, "invariants": {"s": 2, "t": 2, "x": 0}},
            {"f": family("k", "k^2 (k+p1/x)^2 (k+p1/x+p2/x)^2 (k+3*p1+3*p2+3*p3)^2")},
            "f[2,1,1,1] f[1,-1,1,2]",
        ),
        4,
        4,
    ),
    "negative squares": (job(TWO_POINT, {"f": family("k", "m2-k^2 m2-(k+p)^2")}, "f[2,2] f[3,-1]"), 3, 2),
    "vacuum": (
        job({"invariants": ["m2"]}, {"f": family("k l", "k^2+m2 l^2+m2 (k+l)^2+m2")}, "f[2,2,1] f[2,1,-3]"),
        4,
        2,
    ),
    "only d": (job({"momenta": ["p"], "kinematics": {"p^2": 1}}, {"f": family("k l", KITE)}, "f[1,1,1,1,2]"), 3, 2),
    "odd names": (job(ODD_NAMES, {"I": family("k", "k^2-lambda (k+k2)^2-x0")}, "I[2,1] I[-1,2]"), 3, 3),
    "wrong dimensions": (job({**TWO_POINT, "invariants": {"s": 2, "m2": 1}}, BUBBLE, "bub[2,3]"), 3, 2),
    "not homogeneous": (job(TWO_POINT, {"f": family("k", "k^2-m2 (k+p)^2-m2-1")}, "f[2,2]"), 3, 3),
}


@pytest.mark.parametrize(("given", "plain", "symmetric"), JOBS.values(), ids=JOBS)
def test_the_rules_are_right_and_those_with_symmetries_follow_from_them(given, plain, symmetric):
    without = checked(given)
    both = firedask.reduce({**given, "targets": [*given["targets"], *without.masters]})
    assert (len(without.masters), len(both.masters)) == (plain, symmetric)
    point = point_of(both.variables)
    rules = values_at(both, point)
    for target, terms in values_at(without, point).items():
        assert substituted(terms, rules) == rules[target]


def test_masters_of_later_families_are_those_of_earlier_ones():
    assert firedask.reduce(JOBS["several families"][0]).masters == ("bub[1,0]", "bub[1,1]")


def test_a_declared_zero_sector_drops_its_masters_and_nothing_else():
    whole = checked(job(FOUR_POINT, BOX, "box[2,1,1,2]"))["box[2,1,1,2]"]
    part = firedask.reduce(job(FOUR_POINT, {"box": {**BOX["box"], "zero_sectors": ["b1110"]}}, "box[2,1,1,2]"))
    del whole["box[1,0,1,0]"]
    assert part["box[2,1,1,2]"] == whole


def test_a_threshold_that_is_set_has_fewer_masters():
    """The general coefficients have a pole at s = 4 m2."""
    given = job(TWO_POINT, BUBBLE, "bub[1,1] bub[2,1]")
    assert checked(given, values={"s": "4*m2"}).masters == ("bub[1,0]", "bub[0,1]")


def test_large_indices():
    rules = firedask.reduce(job({"invariants": ["m2"]}, {"f": family("k", "k^2+m2")}, "f[300] f[301] f[-400]"))
    values = values_at(rules, {"d": 3, "m2": 1})
    assert values["f[-400]"] == {}
    assert (values["f[300]"]["f[1]"] * (600 - 3) - values["f[301]"]["f[1]"] * 600) % (2**61 - 1) == 0


def test_seeds_that_are_far_too_small_still_reduce_every_target(tmp_path):
    path = sample_jobs.write(tmp_path, sample_jobs.KIRA, ("list", "box[3,2,1,4]\nbox[1,-5,2,1]\n"))
    assert "r: 4, s: 0" in path.read_text()
    assert len(checked(path).masters) == 3


@pytest.mark.parametrize(
    ("targets", "expected"),
    [
        ("", {}),
        ("box[1,1,0,0] box[0,0,0,-2]", {("box", (1, 1, 0, 0)): {}, ("box", (0, 0, 0, -2)): {}}),
        ("box[1,1,1,1]", {("box", (1, 1, 1, 1)): {("box", (1, 1, 1, 1)): "(1)"}}),
    ],
    ids=["none", "zero", "master"],
)
def test_jobs_with_nothing_to_reduce_write_a_valid_file(targets, expected, tmp_path):
    firedask.reduce(job(FOUR_POINT, BOX, targets), out=tmp_path / "rules.m")
    assert read_rules(tmp_path / "rules.m") == expected


@pytest.mark.parametrize(
    ("kinematics", "momenta", "mass"),
    [({"invariants": ["m2"]}, "a b c a-b a-c b-c", "+m2"), (TWO_POINT, "a b c a+p b+p c+p a-b a-c b-c", "")],
    ids=["vacuum with one mass", "planar massless propagator"],
)
def test_three_loop_families_have_their_five_known_masters(kinematics, momenta, mass):
    propagators = " ".join(f"({momentum})^2{mass}" for momentum in momenta.split())
    given = {**kinematics, "families": {"f": family("a b c", propagators)}, "targets": [{"rank": 1, "dots": 1}]}
    assert len(firedask.reduce(given).masters) == 5
