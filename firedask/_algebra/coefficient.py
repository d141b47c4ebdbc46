"""The canonical text of a rational function."""

from typing import NamedTuple


class Coefficient(NamedTuple):
    """constant * numerator / denominator.

    The constant is an integer or a reduced fraction "n/m". The other two are products of integer polynomials such as
    "s^2*(3*d-8)", or empty for 1.
    """

    constant: str
    numerator: str = ""
    denominator: str = ""

    def fraction(self) -> tuple[str, str]:
        """The whole numerator and the whole denominator, as products; the latter is empty for 1."""
        top, _, bottom = self.constant.partition("/")
        if self.numerator:
            top = top[:-1] + self.numerator if top in ("1", "-1") else f"{top}*{self.numerator}"
        return top, f"{bottom}*{self.denominator}" if bottom and self.denominator else bottom or self.denominator

    def __str__(self) -> str:
        top, bottom = self.fraction()
        if not bottom:
            return top
        single = bottom.isalnum() or (bottom[0] == "(" and bottom.find(")") == len(bottom) - 1)
        return f"{top}/{bottom}" if single else f"{top}/({bottom})"
