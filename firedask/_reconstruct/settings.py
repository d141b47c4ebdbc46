"""The choices that steer a reconstruction."""

from dataclasses import dataclass

METHODS = ("auto", "balanced-zippel", "balanced-zippel-separated", "balanced-newton", "homogeneous")
HIGHEST_DEGREE = 30_000
"""The most that `max_degree` can be: exponents are 16-bit integers."""


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    batch: int | None = None
    """The points in a step of a scan; None lets the steps grow with the scan."""
    max_degree: int = 2_000
    """The highest degree of a numerator or denominator, along any line, before the function counts as not rational."""
    max_primes: int = 200
    prime_bits: int = 50
    """Smaller primes make unlucky points common, which only tests want."""
