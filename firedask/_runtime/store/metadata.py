"""Zarr's metadata for groups and stages. No result depends on it, so it is simply written again when damaged."""

import dataclasses
import functools
import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firedask._runtime.store.files import Document, read_document, write_document
from firedask._runtime.store.store import STAGES, TASKS_IN_FOLDER, stage_folder

METADATA = "zarr.json"


@dataclass(frozen=True)
class StageFacts:
    """The attributes of a stage's array."""

    fingerprint: str
    kind: str
    label: str
    prime: int
    tasks: int
    done: int = 0
    """The tasks known to have finished. If there are fewer files, some were lost."""
    parts: int = 0
    """Until this is known, the array shows just the summaries."""


def group_document(**attributes: Any) -> Document:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


def groups_above(token: str) -> tuple[str, str]:
    """The places of the metadata of the groups between the root and a stage."""
    return f"{STAGES}/{METADATA}", f"{STAGES}/{token[:2]}/{METADATA}"


def stage_place(token: str) -> str:
    return f"{stage_folder(token)}/{METADATA}"


def read_stage(root: Path, token: str) -> StageFacts | None:
    document = read_document(root, stage_place(token))
    return None if document is None else StageFacts(**document["attributes"])


def write_stage(root: Path, token: str, facts: StageFacts) -> None:
    rows, columns = -(-facts.tasks // TASKS_IN_FOLDER), min(facts.tasks, TASKS_IN_FOLDER)
    document = {
        **_array_document(1 + facts.parts),
        "shape": [1 + facts.parts, rows, columns],
        "attributes": dataclasses.asdict(facts),
    }
    write_document(root, stage_place(token), document)


@functools.cache
def _array_document(chunks: int) -> Document:
    """What Zarr writes for an array of byte strings in which each shard holds one task."""
    import zarr
    from zarr.codecs import BytesCodec, ShardingCodec, VLenBytesCodec
    from zarr.dtype import VariableLengthBytes

    sharding = ShardingCodec(
        chunk_shape=(1, 1, 1), codecs=[VLenBytesCodec()], index_codecs=[BytesCodec()], index_location="start"
    )
    files: dict[str, Any] = {}
    with warnings.catch_warnings(action="ignore"):  # that variable-length bytes are an extension of Zarr 3
        zarr.create_array(
            files,
            shape=(chunks, 1, 1),
            chunks=(chunks, 1, 1),
            dtype=VariableLengthBytes(),
            serializer=sharding,
            compressors=None,
            chunk_key_encoding={"name": "default", "separator": "/"},
            dimension_names=("chunk", "row", "column"),
            zarr_format=3,
        )
    return json.loads(files[METADATA].to_bytes())
