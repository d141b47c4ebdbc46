"""Names for finished parts, which stay valid when a later release changes the recipes."""

from collections.abc import Sequence
from pathlib import Path

import xxhash

from firedask._runtime.store.files import read_document, write_document
from firedask._runtime.store.store import Slot

PUBLISHED = "published"


def published_place(name: str) -> str:
    key = xxhash.xxh3_128_hexdigest(name.encode())
    return f"{PUBLISHED}/{key[:2]}/{key}.json"


def write_published(root: Path, name: str, parts: Sequence[tuple[Slot, int]]) -> None:
    entries = [(slot.token, int(slot.task), int(part)) for slot, part in parts]
    write_document(root, published_place(name), {"attributes": {"name": name, "parts": entries}})


def read_published(root: Path, name: str) -> list[tuple[Slot, int]] | None:
    document = read_document(root, published_place(name))
    if document is None:
        return None
    return [(Slot(token, task), part) for token, task, part in document["attributes"]["parts"]]
