"""Which cluster a run uses. It starts when the first task needs it."""

import contextlib
import dataclasses
import getpass
import logging
import shutil
import signal
import socket
import threading
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from dask.system import CPU_COUNT

from firedask._runtime.clusters.cluster import Cluster, Crew
from firedask._runtime.clusters.config import local_jobs, read_cluster_file
from firedask._runtime.clusters.jobs import job_cluster
from firedask._runtime.clusters.remote import attached_cluster, can_travel
from firedask._runtime.clusters.server import Site
from firedask._runtime.clusters.threads import ThreadCluster, thread_cluster
from firedask._runtime.options import RunOptions
from firedask._runtime.store.files import write_error
from firedask._runtime.store.store import Store

SCRATCH = ".run"
_MOST_THREADS = 8
"""With more threads than this in a process, the Python between the kernels queues for the GIL."""
_THREADS_FIRST = 10.0
"""A run that ends within these seconds would lose more by starting processes than it gains."""
_logger = logging.getLogger("firedask")


class _Terminated(BaseException):
    pass


class Clusters:
    def __init__(self, options: RunOptions) -> None:
        self._options = options
        self._jobs = None if options.cluster is None else read_cluster_file(options.cluster, options.workers)
        self._cores = int(options.workers or CPU_COUNT)
        self._start = time.monotonic()
        self._stack = contextlib.ExitStack()
        self._cluster: Cluster | None = None

    @property
    def is_local(self) -> bool:
        """Whether every worker is on this machine."""
        return self._jobs.system == "local" if self._jobs else not self._options.attaches

    @property
    def crew(self) -> Crew:
        cluster = self._cluster
        return Crew() if cluster is None else cluster.crew

    @contextlib.contextmanager
    def serving(self, store: Store) -> Iterator[None]:
        scratch = store.root / SCRATCH
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            scratch.mkdir(mode=0o700)
        except OSError as error:
            raise write_error(store.root, error) from None
        dask_pages = self._options.dashboard is not None or self._jobs is not None
        self._store, self._site = store, Site(store.root, scratch, *self._options.dashboard_address(), dask_pages)
        try:
            with self._stack:
                yield
        finally:
            self._cluster = None
            shutil.rmtree(scratch, ignore_errors=True)

    def suited_to(self, tasks: int) -> Cluster:
        """The cluster for a request with this many tasks ready. A long run on many cores moves on to processes."""
        if self._cluster is None:
            self._cluster = self._stack.enter_context(self._first_cluster())
            if self._site.dask_pages:
                _announce(self._cluster.crew.dashboard)
        if self._outgrows_threads(tasks):
            site = dataclasses.replace(self._site, port=urlsplit(self.crew.dashboard).port or 0)
            self._stack.close()
            jobs = local_jobs(self._cores, _MOST_THREADS)
            self._cluster = self._stack.enter_context(job_cluster(site, self._store, jobs))
        return self._cluster

    def _first_cluster(self) -> contextlib.AbstractContextManager[Cluster]:
        if self._options.attaches:
            return attached_cluster(self._options, self._store)
        if self._jobs is not None:
            return job_cluster(self._site, self._store, self._jobs)
        return thread_cluster(self._site, self._store, self._cores)

    def _outgrows_threads(self, tasks: int) -> bool:
        return (
            isinstance(self._cluster, ThreadCluster)
            and min(self._cores, tasks) > _MOST_THREADS
            and time.monotonic() - self._start >= _THREADS_FIRST
            and all(map(can_travel, self._cluster.parcels.values()))
        )

    @contextlib.contextmanager
    def signals(self) -> Iterator[None]:
        """Let SIGTERM and SIGHUP cancel the jobs before they end the process, unless the caller handles them."""
        numbers = [number for number in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(number) == signal.SIG_DFL]
        if threading.current_thread() is not threading.main_thread():
            numbers = []
        received: list[int] = []

        def unwind(number: int, frame: Any) -> None:
            received.append(number)
            if len(received) == 1:
                raise _Terminated

        for number in numbers:
            signal.signal(number, unwind)
        try:
            yield
        finally:
            for number in numbers:
                signal.signal(number, signal.SIG_DFL)
            if received:
                signal.raise_signal(received[0])


def _announce(url: str) -> None:
    address = urlsplit(url)
    _logger.info("Dashboard: %s", url)
    if address.hostname == "127.0.0.1":
        try:
            login = f"{getpass.getuser()}@{socket.gethostname()}"
        except (KeyError, OSError):  # a container's user may have no name
            login = socket.gethostname()
        _logger.info("From another machine: ssh -N -L %d:127.0.0.1:%d %s", address.port, address.port, login)
