"""A fingerprint of plain data that is the same in every process and on every machine."""

import dataclasses
import json
from collections.abc import Iterator

import numpy as np
import xxhash

_encode = json.JSONEncoder(check_circular=False, sort_keys=True).encode


def digest(value: object) -> str:
    """128 bits, in hexadecimal, of numbers, strings, arrays, sequences, dictionaries, functions and dataclasses.

    An object with a `token` attribute stands for that string. A dataclass field counts only if it takes part in
    comparisons and differs from its default, so that a field added later leaves earlier fingerprints as they were.
    """
    state = xxhash.xxh3_128()
    for piece in _pieces(value):
        state.update(piece)
    return state.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if value is None or isinstance(value, bool | int | float | str | bytes):
        yield f"{value!r},".encode()
    elif isinstance(value, np.generic):
        yield from _pieces(value.item())
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype.str}{value.shape}".encode()
        yield value.tobytes()
    elif isinstance(value, tuple | list):
        try:  # long lists of integrals and coefficients, at the speed of C
            yield _encode(value).encode()
        except TypeError:
            yield b"("
            for item in value:
                yield from _pieces(item)
            yield b"),"
    elif isinstance(value, dict):
        yield from _pieces(sorted(value.items()))
    elif hasattr(value, "token"):
        yield f"<{value.token}>".encode()
    elif dataclasses.is_dataclass(value):
        yield f"{type(value).__name__}(".encode()
        for field in dataclasses.fields(value):
            item = getattr(value, field.name)
            if field.compare and not (type(item) is type(field.default) and item == field.default):
                yield f"{field.name}=".encode()
                yield from _pieces(item)
        yield b"),"
    elif callable(value):
        yield f"{value.__module__}.{value.__qualname__},".encode()  # type: ignore[attr-defined]
    else:
        raise TypeError(f"{type(value).__name__} has no digest")
