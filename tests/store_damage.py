"""What a file system can do to the files of a store."""

import os
from pathlib import Path

HARMS = ("missing", "empty", "truncated", "flipped", "zeroed", "swapped")


def store_files(root):
    """All but the scratch folder and the lock, which hold no results."""
    paths = (Path(folder, name) for folder, _, names in os.walk(root) for name in names if name != "firedask.lock")
    return sorted(path for path in paths if ".run" not in path.parts)


def task_files(root):
    return [path for path in store_files(root) if path.name.isdigit()]


def harm(path, how, others, random):
    """Return the files that were changed."""
    data = bytearray(path.read_bytes())
    if how == "missing" or not data:
        path.unlink()
    elif how == "swapped":
        other = random.choice([other for other in others if other != path and other.exists()])
        os.replace(other, path)
        other.write_bytes(data)
        return [path, other]
    elif how == "flipped":
        data[random.randrange(len(data))] ^= 1 << random.randrange(8)
        path.write_bytes(data)
    else:
        path.write_bytes(
            {"empty": b"", "truncated": data[: random.randrange(len(data))], "zeroed": bytes(len(data))}[how]
        )
    return [path]


def snapshot(root):
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in root.rglob("*")}
