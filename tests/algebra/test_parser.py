from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firedask._algebra.evaluate import evaluate
from firedask._algebra.parser import MAX_EXPONENT, MAX_NESTING, Op, ParseError, parse, substitute
from firedask._errors import InputError

P = 2**64 - 59


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2*-x", -6),
        ("1-2-3", -4),
        ("12/x/2", 2),
        ("x^-2*9", 1),
        ("x^( - 1 )", Fraction(1, 3)),
        ("(x+1)**2", 16),
        ("1/-x*2", Fraction(-2, 3)),
        ("+x--x", 6),
        ("x^0+0^0", 2),
        ("1" + "0" * 200, 10**200),
        ("(" * 50_000 + "x" + ")" * 50_000, 3),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(text, value):
    value = Fraction(value)
    assert evaluate([text], {"x": 3}, P) == [value.numerator * pow(value.denominator, -1, P) % P]


@pytest.mark.parametrize(
    ("text", "offset", "words"),
    [
        ("", 0, "is missing"),
        ("x+", 2, "is missing"),
        ("(x", 0, "never closed"),
        ("f[x)", 3, "other kind"),
        ("2 x", 2, "operator"),
        ("x^y", 1, "one integer"),
        ("x^2^3", 1, "one integer"),
        (f"x^{MAX_EXPONENT + 1}", 1, "at most"),
        ("(" * (MAX_NESTING + 20), MAX_NESTING + 6, "nested"),
        ("0.5*x", 1, "exact"),
        ("__import__('os')", 11, "no meaning"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_have_a_place_and_a_cause(text, offset, words):
    with pytest.raises(ParseError, match=words) as caught:
        parse(text)
    assert caught.value.offset == offset


def test_integrals_and_calls():
    steps = [step[:2] for step in parse("G[1, {0,-2}] den(x, 2)", juxtaposition=True).steps()]
    assert steps == [
        (Op.INDEXED, ("G", (1, 0, -2))),
        (Op.NAME, "x"),
        (Op.NUMBER, 2),
        (Op.CALL, ("den", 2)),
        (Op.MUL, None),
    ]


def test_substitution_takes_whole_names():
    assert substitute("k*k2^2-k", {"k": "a+1"}) == "(a+1)*k2^2-(a+1)"


def test_poles_and_unknown_symbols():
    with pytest.raises(ZeroDivisionError):
        evaluate(["1/(x-3)"], {"x": 3}, P)
    with pytest.raises(InputError, match="no value for y"):
        evaluate(["x+y"], {"x": 3}, P)


@given(st.text("x1f0+-*/^()[]{}, .é", max_size=14))
def test_whatever_parses_leaves_exactly_one_value(text):
    with suppress(ParseError):
        depth = 0
        for op, value, _ in parse(text, juxtaposition=True).steps():
            depth += 1 if op <= Op.INDEXED else 1 - value[1] if op == Op.CALL else -(op <= Op.DIV)
            assert depth >= 1
        assert depth == 1
