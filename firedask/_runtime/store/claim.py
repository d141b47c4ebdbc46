"""One driver at a time.

The claim is a lock that the kernel drops when its holder dies. Cluster file systems may have no locks, or keep them
to one node, so a driver is also taken to be alive while it keeps renewing the store's progress file.
"""

import contextlib
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path

from firedask._errors import StoreError
from firedask._runtime.progress import Progress
from firedask._runtime.store.files import read_document, write_document, write_error
from firedask._runtime.store.identity import LOCK

PROGRESS = "progress.json"
_STALE = 120.0
"""The seconds after which a progress file is surely a dead driver's, even if two nodes' clocks differ."""
_PATIENCE = 5.0
"""The seconds for which a younger one is watched."""


def read_progress(root: Path) -> Progress | None:
    document = read_document(root, PROGRESS)
    return None if document is None else Progress.from_json(document["attributes"])


def write_progress(root: Path, progress: Progress) -> None:
    write_document(root, PROGRESS, {"attributes": progress.to_json()})


@contextlib.contextmanager
def claim(root: Path) -> Iterator[None]:
    """Make the folder if need be, and hold it."""
    try:
        root.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(root / LOCK, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise write_error(root, error) from None
    try:
        locked = _lock(descriptor, fcntl.LOCK_EX, attempts=10)  # `in_use` holds the lock for a moment
        last = read_progress(root)
        if locked is False or (last and _may_be_alive(last, locked) and _moves(root, last)):
            owner = f" by process {last.process} on {last.host}" if last and last.state == "running" else ""
            raise StoreError(
                f"{root}: this store is in use{owner}. Wait for that run or stop it, or use another store."
            )
        yield
    finally:
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # a forked child would otherwise keep the lock
        os.close(descriptor)


def in_use(root: Path, last: Progress) -> bool:
    """Whether the driver that wrote `last` is still at work, found without waiting or writing."""
    try:
        with open(root / LOCK, "rb") as file:
            locked = _lock(file.fileno(), fcntl.LOCK_SH, attempts=1)
    except OSError:
        locked = None
    return locked is False or _may_be_alive(last, locked)


def _lock(descriptor: int, mode: int, attempts: int) -> bool | None:
    """None if the file system has no locks."""
    for attempt in range(attempts):
        time.sleep(0.02 if attempt else 0)
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            continue
        except OSError:
            return None
        return True
    return False


def _may_be_alive(last: Progress, locked: bool | None) -> bool:
    lock_tells = locked and last.host == socket.gethostname()
    return last.state == "running" and not lock_tells and time.time() - last.updated < _STALE


def _moves(root: Path, last: Progress) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        time.sleep(0.2)
        now = read_progress(root)
        if now and now.updated != last.updated:
            return now.state == "running"
    return False
