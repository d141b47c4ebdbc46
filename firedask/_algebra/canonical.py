"""One form for a rational function, whichever method found it.

The denominator is factored completely. The numerator is expanded, but for these factors: variables, the small linear
factors of `small_linear`, and the factors of any denominator of the same job. Factors are primitive and start with
a plus. Terms are in lexicographic order of the variables' names, and factors are in the order of `factor_key`.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from math import gcd
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

from firedask._algebra.coefficient import Coefficient
from firedask._algebra.printing import CONTENT_BITS

Polynomial: TypeAlias = Any


@cache
def small_linear() -> tuple[tuple[int, int], ...]:
    """The (a, b) of the factors a*x + b that are looked for in every numerator, such as 3*d - 10."""
    return tuple((a, b) for a in range(1, 7) for b in range(-12 * a, 12 * a + 1) if gcd(a, b) == 1)


def factor_text(polynomial: Polynomial) -> str:
    text = str(polynomial).replace(" ", "")
    return text if len(polynomial) == 1 else f"({text})"


def factor_key(text: str) -> tuple[bool, int, str]:
    return text[0] == "(", len(text), text


class Canon:
    """Polynomials in some variables, with exponents in the order in which those are given."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._order = sorted(range(len(variables)), key=variables.__getitem__)
        self._places = [self._order.index(i) for i in range(len(variables))]
        self._context = fmpz_mpoly_ctx.get(tuple(sorted(variables)), "lex")
        self._point = [fmpz(2**40 + 1_000_003 * i * i + 12_345 * i + 77) for i in range(len(variables))]

    def polynomial(self, exponents: Iterable[Sequence[int]], coefficients: Iterable[int]) -> Polynomial:
        rows = (tuple(row[i] for i in self._order) for row in exponents)
        return self._context.from_dict(dict(zip(rows, coefficients, strict=True)))

    def exponents(self, polynomial: Polynomial) -> list[list[int]]:
        return [[int(row[i]) for i in self._places] for row in polynomial.monoms()]

    def parse(self, text: str) -> Polynomial:
        """Only for text that this class wrote."""
        return fmpz_mpoly(text or "1", self._context)

    def linear(self, axis: int, a: int, b: int) -> Polynomial:
        return a * self._context.gen(self._places[axis]) + b

    def factors(self, polynomial: Polynomial) -> tuple[fmpz, dict[str, int]]:
        """The constant, and the multiplicity of each irreducible factor."""
        # Over the rationals, because python-flint 0.9 overflows when it sorts integer factors with long coefficients.
        rational = fmpq_mpoly_ctx.get(self._context.names(), "lex").from_dict(polynomial.to_dict())
        constant, found = rational.factor()
        return constant.p, {factor_text(factor): int(count) for factor, count in found}

    def divisors(self, denominators: Iterable[str]) -> list[tuple[str, Polynomial, fmpz]]:
        """All factors that numerators lose, each with its value at one point, which must divide the numerator's."""
        linear = [self.linear(axis, a, b) for axis in range(len(self._order)) for a, b in small_linear()]
        found = {factor_text(factor): factor for factor in linear} | {text: self.parse(text) for text in denominators}
        return [(text, factor, factor(*self._point)) for text, factor in found.items()]

    def coefficient(
        self, constant: fmpq, numerator: Polynomial, denominator: str, divisors: list[tuple[str, Polynomial, fmpz]]
    ) -> Coefficient:
        """constant * numerator / denominator, where the last is already canonical and prime to the numerator."""
        if numerator.is_zero():
            return Coefficient("0")
        content = numerator.content() if numerator.leading_coefficient() > 0 else -numerator.content()
        constant, numerator = constant * content, numerator / content
        powers: dict[str, int] = {}
        value = numerator(*self._point) if self._point else fmpz(1)
        for text, factor, divisor in divisors:
            while divisor == 0 or value % divisor == 0:
                quotient, remainder = divmod(numerator, factor)
                if not remainder.is_zero():
                    break
                numerator, value, powers[text] = quotient, value // (divisor or 1), powers.get(text, 0) + 1
        if numerator.is_one():
            return Coefficient(str(constant), product_text(powers), denominator)
        if (max(map(abs, numerator.coeffs())) * abs(constant.p)) >> CONTENT_BITS:
            constant, numerator = constant / abs(constant.p), numerator * abs(constant.p)
        return Coefficient(
            str(constant), "*".join(filter(None, [product_text(powers), factor_text(numerator)])), denominator
        )


def product_text(powers: dict[str, int]) -> str:
    return "*".join(text if powers[text] == 1 else f"{text}^{powers[text]}" for text in sorted(powers, key=factor_key))
