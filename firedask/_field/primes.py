"""The primes that a run works modulo, and its reproducible random residues."""

from collections.abc import Iterator

import numpy as np
import xxhash
from flint import fmpz

from firedask._arrays import Array


def lane_primes(bits: int = 50) -> Iterator[int]:
    """The primes k * 2**m + 1 below 2**bits, largest first. With 50 bits m is 26, the length of the longest NTT."""
    step = 2 ** (26 if bits == 50 else max(1, bits - 16))
    return (p for p in range(2**bits - step + 1, 2 ** (bits - 1), -step) if fmpz(p).is_prime())


def wide_prime(index: int) -> int:
    """The index-th prime below 2**62, from 0. No probe is ever made modulo one of these."""
    candidate = 2**62 + 1
    for _ in range(index + 1):
        candidate -= 2
        while not fmpz(candidate).is_prime():
            candidate -= 2
    return candidate


def draw(prime: int, count: int, *purpose: object) -> Array:
    """Random residues from 2 to p - 1, fixed by the prime and the purpose, whatever numpy's version."""
    seed = xxhash.xxh3_64_intdigest(repr((prime, purpose)).encode())
    x = np.uint64(seed) + np.arange(1, count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)  # SplitMix64
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (x ^ (x >> np.uint64(31))) % np.uint64(prime - 2) + np.uint64(2)
