"""A cluster of our own whose workers are batch jobs or local processes. Every connection uses TLS."""

import asyncio
import contextlib
import dataclasses
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from distributed import Security

from firedask._errors import ClusterError
from firedask._runtime.clusters.cluster import Crew
from firedask._runtime.clusters.config import Jobs
from firedask._runtime.clusters.fleet import Fleet
from firedask._runtime.clusters.launch import expand, make_job
from firedask._runtime.clusters.remote import RemoteCluster
from firedask._runtime.clusters.server import Server, Site, serve
from firedask._runtime.options import RunOptions
from firedask._runtime.store.store import Store
from firedask._runtime.task import Receipt


class JobCluster(RemoteCluster):
    def __init__(self, server: Server, store: Store, fleet: Fleet) -> None:
        super().__init__(server.client, store, server.url)
        self._fleet = fleet

    def collect(self, demand: int) -> list[Receipt]:
        self._fleet.demand = demand
        receipts = super().collect(demand)
        self._fleet.receipts += len(receipts)
        return receipts

    def _supervise(self, demand: int) -> None:
        fleet = self._fleet
        if fleet.failure is not None:
            raise fleet.failure
        self.crew = Crew(fleet.workers, fleet.cores, fleet.waiting, self.crew.dashboard)


@contextlib.contextmanager
def job_cluster(site: Site, store: Store, jobs: Jobs) -> Iterator[JobCluster]:
    options = _scheduler_options(jobs)
    if (dashboard := options.pop("dashboard_address", None)) and not site.port:
        host, port = RunOptions(dashboard=dashboard).dashboard_address()
        site = dataclasses.replace(site, host=host, port=port)
    parent = jobs.settings.get("shared-temp-directory")
    with (
        _credentials(expand(parent) if parent else site.scratch) as security,
        serve(site, {}, protocol="tls://", security=security, **options) as server,
    ):
        address = server.scheduler.contact_address or server.scheduler.address
        fleet = Fleet(jobs, server.scheduler, lambda number: make_job(jobs, number, address, security, site.scratch))
        cluster = JobCluster(server, store, fleet)
        loop = server.scheduler.loop.asyncio_loop  # type: ignore[attr-defined]
        tending = asyncio.run_coroutine_threadsafe(fleet.tend(), loop)
        try:
            yield cluster
        finally:
            loop.call_soon_threadsafe(fleet.dismiss)
            while not tending.done():
                with contextlib.suppress(BaseException):  # no signal may leave jobs in the queue
                    tending.result()
            cluster.release()


def _scheduler_options(jobs: Jobs) -> dict[str, Any]:
    if jobs.system == "local":
        return {"host": "127.0.0.1"}
    options = dict(jobs.settings.get("scheduler-options", {}))
    if "host" not in options:
        options.setdefault("interface", jobs.settings.get("interface"))
    return options


@contextlib.contextmanager
def _credentials(parent: Path) -> Iterator[Security]:
    """A key and a certificate made for this run, in files that only the user can read."""
    made = Security.temporary()
    with contextlib.ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="tls-", dir=parent))
            key, certificate = f"{folder}/key.pem", f"{folder}/certificate.pem"
            for path, text in ((key, made.tls_worker_key), (certificate, made.tls_worker_cert)):
                with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                    file.write(text)
        except OSError as error:
            raise ClusterError(f"{parent}: the run's credentials cannot be written here ({error.strerror}).") from None
        roles = ("client", "scheduler", "worker")
        files = {f"tls_{role}_{name}": path for role in roles for name, path in (("key", key), ("cert", certificate))}
        yield Security(require_encryption=True, tls_ca_file=certificate, **files)
