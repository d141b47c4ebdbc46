import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_solver import PRIME, value_of

from firedask._algebra.rational import Ring
from firedask._errors import InputError

RING = Ring(["lambda", "x0", "N"])
POINT = {"lambda": 1234567, "x0": 7654321, "N": 99991}

EXPRESSIONS = st.recursive(
    st.sampled_from(["0", "1", "2", "15", *RING.names]),
    lambda inner: st.one_of(
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("(-{}^({}))".format, inner, st.integers(-2, 3)),
    ),
    max_leaves=10,
)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(EXPRESSIONS)
def test_an_expression_keeps_its_value_when_expanded_and_printed(text):
    try:
        expected = value_of(text, POINT)
    except ZeroDivisionError:
        with pytest.raises(InputError, match="divides by zero"):
            RING.parse(text)
        return
    function = RING.parse(text)
    assert function.residue(list(POINT.values()), PRIME) == expected
    assert value_of(str(function), POINT) == expected
    assert RING.parse(str(function)) == function


def test_equal_functions_have_equal_text():
    assert str(RING.parse("(N^2-1)/(2-2*N)")) == str(RING.parse("-N/2-1/2")) == "(-N-1)/2"
    assert str(Ring([]).parse("6/(-4)")) == "-3/2"


def test_the_quotient_rule():
    assert RING.parse("N^2/(N+x0)").derivative("N") == RING.parse("1-x0^2/(N+x0)^2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("N+y", 'unknown symbol "y"'),
        ("sqrt(N)", '"sqrt" is used as a function'),
        ("f[1,2]", '"f" is used as a function'),
        ("(N+x0+lambda+1)^1000", "too large"),
        ("((7^1000)^1000)^1000", "too large"),
        ("(N^1000)^1000", "too large"),
        ("(N+x0+lambda+1)^60*(N-x0+lambda+2)^60", "too large"),
        ("+".join(f"1/(N+{i}*x0+{i * i}*lambda+1)" for i in range(500)), "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_in_a_short_message(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        RING.parse(text)
    assert len(str(caught.value)) < 200
