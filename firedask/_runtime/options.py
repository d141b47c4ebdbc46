"""Where a run works and rests."""

import os
from dataclasses import dataclass
from typing import Any

from firedask._errors import InputError


@dataclass(frozen=True)
class RunOptions:
    workers: int | None = None
    """The cores to use here (all by default), or with `cluster` the most jobs to ask for."""
    store: str | os.PathLike[str] | None = None
    """None makes a temporary store, which is removed on success."""
    cluster: str | os.PathLike[str] | None = None
    """A file of Dask's `jobqueue:` configuration."""
    scheduler: str | None = None
    """The address of a running Dask scheduler."""
    client: Any = None
    """A `distributed.Client` of the caller's, which is left open."""
    dashboard: str | int | None = None
    """PORT (on loopback) or HOST:PORT. Giving it, or `cluster`, adds Dask's own pages and logs the address."""

    def __post_init__(self) -> None:
        given = [name for name in ("cluster", "scheduler", "client") if getattr(self, name) is not None]
        if len(given) > 1:
            raise InputError(f"{' and '.join(given)} each name a cluster. Give only one of them.")
        if self.workers is not None and (not hasattr(self.workers, "__index__") or self.workers < 1):
            raise InputError(f"workers must be a whole number, at least 1, not {self.workers!r}.")
        for name in ("workers", "dashboard"):
            if self.attaches and getattr(self, name) is not None:
                raise InputError(f"{name} cannot be set for a cluster that is already running. Leave it out.")
        self.dashboard_address()

    @property
    def attaches(self) -> bool:
        """Whether the cluster is somebody else's."""
        return self.scheduler is not None or self.client is not None

    def dashboard_address(self) -> tuple[str, int]:
        """The host and the port; port 0 stands for any free one."""
        host, _, port = str(self.dashboard or 0).rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 2**16):
            raise InputError(f"dashboard must be PORT or HOST:PORT, for example 8787, not {self.dashboard!r}.")
        return host or "127.0.0.1", int(port)
