"""Preferred, dotted and factorised masters."""

import pytest
import sympy
from checked import BOX, FOUR_POINT, SUNRISE, TWO_POINT, checked, family, job
from written import integral

import firedask

SUN = job(TWO_POINT, SUNRISE, "sun[2,2,1,0,0] sun[1,1,1,-2,-1]")
# A box with a diagonal and one leg off shell. Laporta's masters for it have a mixed denominator.
MIXED = job(
    {
        **FOUR_POINT,
        "invariants": ["s", "t", "q2"],
        "kinematics": {**FOUR_POINT["kinematics"], "(p1+p3)^2": "q2-s-t"},
    },
    {
        "f": family(
            "k l", "k^2 (l+p1+p2)^2 (k+p1)^2 (k-l)^2 (l-p3)^2 (k+p1+p2)^2 l^2 (l+p1)^2 (k-p3)^2", top_sectors=[31]
        )
    },
    "f[1,1,1,1,1,0,0,-1,-1] f[1,1,1,1,1,0,-1,-1,0] f[1,1,1,2,1,0,0,0,0]",
)


def warnings(caplog):
    return [record for record in caplog.records if record.name == "firedask" and record.levelname == "WARNING"]


def mixed_denominators(result):
    d, found = sympy.Symbol("d"), set()
    for row in result.values():
        for coefficient in row.values():
            factors = sympy.Mul.make_args(sympy.denom(coefficient.to_sympy()))
            for factor, _ in (pair for part in factors for pair in sympy.factor_list(part)[1]):
                if factor.free_symbols > {d}:
                    found.add(factor)
    return found


def test_an_incomplete_list_of_integrals_and_combinations_is_completed():
    result = checked(
        {**SUN, "preferred": ["sun[2,1,1,0,0]", "s*sun[1,2,1,0,0]/(d-4) + sun[1,1,0,0,0]", "sun[2,2,0,0,0]"]}
    )
    assert result.masters[:3] == ("sun[2,1,1,0,0]", "BASISLC[1]", "sun[2,2,0,0,0]")
    assert len(result.masters) == 7


def test_a_preferred_master_may_lie_in_a_sector_that_symmetries_would_empty():
    result = firedask.reduce({**SUN, "preferred": ["sun[0,1,1,0,0]", "sun[1,1,2,0,0]", "sun[1,1,1,0,0]"]})
    assert result.masters == ("sun[0,1,1,0,0]", "sun[1,1,2,0,0]", "sun[1,1,1,0,0]")


def test_preferred_masters_that_are_zero_or_reducible_are_reported(caplog):
    result = checked(job(FOUR_POINT, BOX, "box[2,1,1,1]", preferred=["box[1,1,0,0]", "box[1,1,1,0]", "box[1,0,1,0]"]))
    assert set(result.masters) <= {"box[1,1,1,0]", "box[0,1,0,1]", "box[1,1,1,1]"}
    assert "box[1,1,0,0] is zero" in caplog.text
    assert "box[1,0,1,0] reduces to the preferred masters before it" in caplog.text


@pytest.mark.parametrize("ordering", ["dots", "numerators"])
def test_the_ordering_chooses_between_dots_and_numerators(ordering):
    indices = [a for master in checked({**SUN, "ordering": ordering}).masters for a in integral(master)[1]]
    assert (max(indices) > 1, min(indices) < 0) == (ordering == "dots", ordering == "numerators")


def test_the_factorised_basis_has_no_mixed_denominator_where_the_usual_one_has(caplog):
    assert mixed_denominators(usual := firedask.reduce(MIXED))
    assert "--basis factorised" in caplog.text
    caplog.clear()
    found = firedask.reduce(MIXED, basis="factorised")
    assert not mixed_denominators(found)
    assert len(found.masters) == len(usual.masters)
    assert not warnings(caplog)
    assert dict(firedask.reduce({**MIXED, "preferred": list(found.masters)})) == dict(found)


def test_the_factorised_basis_is_right_without_symmetries():
    assert not mixed_denominators(checked(MIXED, basis="factorised"))


def test_the_search_completes_preferred_masters():
    kept = "f[1,1,1,2,1,0,0,0,0]"
    found = firedask.reduce({**MIXED, "preferred": [kept]}, basis="factorised")
    assert kept in found.masters
    assert not mixed_denominators(found)


def test_the_search_sees_a_preferred_master_in_an_equivalent_sector(caplog):
    given = {**MIXED, "families": {**MIXED["families"], "g": MIXED["families"]["f"]}}
    found = firedask.reduce({**given, "preferred": ["g[1,1,1,2,1,0,0,0,0]"]}, basis="factorised")
    assert [master for master in found.masters if master[0] == "g"] == ["g[1,1,1,2,1,0,0,0,0]"]
    assert not mixed_denominators(found)
    assert not warnings(caplog)


def test_a_sector_that_preferred_masters_spoil_is_named(caplog):
    result = checked({**SUN, "preferred": ["(d*s-m2)*sun[1,1,1,0,0]"]}, basis="factorised")
    assert "BASISLC[1]" in result.masters
    assert mixed_denominators(result)
    assert "No factorised basis was found in sector 7, that of sun[1,1,1,0,0]" in caplog.text


@pytest.mark.parametrize("values", [{"d": "7/2"}, {"s": 3, "m2": 1}, {"d": "4-2*eps"}])
def test_the_search_copes_with_values_that_are_set(values, caplog):
    assert len(checked(SUN, basis="factorised", values=values).masters) == 7
    assert not warnings(caplog)
