"""Scalar arithmetic modulo any odd prime below 2**64, on residues in Montgomery's form x * 2**64 mod p.

Elimination and the final check use it, so they share no arithmetic with the lanes.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from firedask._arrays import Array
from firedask._field.jit import kernel, leaf

Modulus: TypeAlias = tuple[Any, Any, Any, Any]
"""p, 1/p mod 2**64, 2**64 mod p (the residue 1) and 2**128 mod p, each a uint64."""

ZERO = np.uint64(0)
_UNIT = np.uint64(1)


def modulus_of(prime: int) -> Modulus:
    return np.uint64(prime), np.uint64(pow(prime, -1, 2**64)), np.uint64(2**64 % prime), np.uint64(2**128 % prime)


@intrinsic
def _high(typing: Any, a: Any, b: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(builder.zext(arguments[0], wide), builder.zext(arguments[1], wide))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), code


@leaf
def minus(a: Any, b: Any, modulus: Modulus) -> Any:
    return a - b + (modulus[0] if a < b else ZERO)


@leaf
def plus(a: Any, b: Any, modulus: Modulus) -> Any:
    return minus(a, modulus[0] - b, modulus)


@leaf
def times(a: Any, b: Any, modulus: Modulus) -> Any:
    """a*b / 2**64 mod p. One factor may be any uint64."""
    return minus(_high(a, b), _high(a * b * modulus[1], modulus[0]), modulus)


@leaf
def raised(base: Any, exponent: Any, modulus: Modulus) -> Any:
    result = modulus[2]
    while exponent:
        if exponent & _UNIT:
            result = times(result, base, modulus)
        base = times(base, base, modulus)
        exponent >>= _UNIT
    return result


@leaf
def reciprocal(a: Any, modulus: Modulus) -> Any:
    """1/a by Fermat's theorem; 0 for a = 0."""
    return raised(a, modulus[0] - _UNIT - _UNIT, modulus)


@leaf
def from_integer(n: int, modulus: Modulus) -> Any:
    size = times(np.uint64(abs(n)), modulus[3], modulus)
    return minus(ZERO, size, modulus) if n < 0 else size


@kernel
def _scaled(values: Array, factor: Any, modulus: Modulus) -> Array:
    result = np.empty_like(values)
    for i in range(len(values)):
        result[i] = times(values[i], factor, modulus)
    return result


def to_montgomery(values: Any, modulus: Modulus) -> Array:
    return _scaled(np.array(values, np.uint64).ravel(), modulus[3], modulus).reshape(np.shape(values))


def from_montgomery(values: Array, modulus: Modulus) -> Array:
    return _scaled(np.array(values).ravel(), _UNIT, modulus).reshape(values.shape)
