"""Files that appear whole or not at all, and JSON documents that carry their own checksum."""

import contextlib
import errno
import json
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import xxhash

from firedask._errors import StoreError

Document: TypeAlias = dict[str, Any]
PARTIAL = ".partial"
"""The ending of a file that is being written, or whose writer was killed."""


def write_file(root: Path, place: str, pieces: Iterable[Any]) -> None:
    """Write buffers to root/place by way of a temporary name, making the folders below `root` as needed.

    Nothing is synced to the disk: what a power cut spoils fails its checksum, and is computed again.
    """
    path = f"{root}/{place}"
    partial = f"{path}.{secrets.token_hex(4)}{PARTIAL}"
    try:
        _make_folders(root, os.path.dirname(place))
        with open(partial, "wb") as file:
            file.writelines(pieces)
        os.replace(partial, path)
    except OSError as error:
        with contextlib.suppress(OSError):
            os.unlink(partial)
        raise write_error(root, error) from None


def write_error(root: Path, error: OSError) -> StoreError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return StoreError(
            f"{root}: the disk or your quota is full. Free some space, or move the store to a larger disk, "
            "and repeat the command with that store: finished work is kept."
        )
    return StoreError(f"{root}: the store cannot be written ({error.strerror}). Mend that, or choose another store.")


def _make_folders(root: Path, folder: str) -> None:
    """Never `root` itself: a task that outlives a temporary store must not bring it back."""
    if folder and not os.path.isdir(f"{root}/{folder}"):
        _make_folders(root, os.path.dirname(folder))
        with contextlib.suppress(FileExistsError):
            os.mkdir(f"{root}/{folder}")


def names_in(folder: Path) -> list[str]:
    """The entries of a folder that may not exist."""
    try:
        return os.listdir(folder)
    except (FileNotFoundError, NotADirectoryError):
        return []


def write_document(root: Path, place: str, document: Document) -> None:
    """Write JSON with a checksum of the document and its place among the "attributes", where Zarr allows one."""
    attributes = {**document["attributes"], "checksum": _checksum(place, document)}
    write_file(root, place, [json.dumps({**document, "attributes": attributes}).encode()])


def read_document(root: Path, place: str) -> Document | None:
    """What `write_document` was given, or None if the file is missing or damaged."""
    try:
        document = json.loads((root / place).read_bytes())
        checksum = document["attributes"].pop("checksum")
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return document if checksum == _checksum(place, document) else None


def _checksum(place: str, document: Document) -> str:
    return xxhash.xxh3_128_hexdigest(json.dumps([place, document], sort_keys=True).encode())
