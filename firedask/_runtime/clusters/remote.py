"""A cluster whose workers are other processes. They read and write the store themselves."""

import contextlib
import functools
import os
import pickle
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle
from distributed import Client, Worker, get_worker
from distributed.utils import sync

from firedask._errors import ClusterError, InputError
from firedask._runtime.arguments import Parcel
from firedask._runtime.clusters.cluster import Cluster, Crew
from firedask._runtime.clusters.server import quiet_dask
from firedask._runtime.memo import Memo
from firedask._runtime.monitor import dashboard
from firedask._runtime.options import RunOptions
from firedask._runtime.store.store import STAGES, Store
from firedask._runtime.task import Bench, Order, Receipt, perform
from firedask._version import __version__

_SMALL = 4_000
"""Shared arguments of up to this many bytes travel with each task."""
_PARCELS_KEPT = 16
_CONNECT_SECONDS = 10


class RemoteCluster(Cluster):
    """Receipts come as Dask events. Parcels wait in the scheduler's metadata, for workers that join at any time."""

    def __init__(self, client: Client, store: Store, url: str) -> None:
        super().__init__(client)
        self.crew = Crew(dashboard=url)
        self._topic = f"firedask-{self._name}"
        self._task = functools.partial(_task, self._topic, _release(), str(store.root), store.fingerprint)
        self._sent: set[str] = set()
        self._shared: list[str] = []
        self._next_count = 0.0
        client.subscribe_topic(self._topic, self._receive)

    def send(self, token: str, value: Any) -> Parcel:
        if token not in self._sent:
            try:
                data = cloudpickle.dumps(value)
            except Exception as error:
                raise InputError(
                    f"The black box cannot be sent to other processes: {error}\n"
                    "Define it in a module that the workers can import, or run without a cluster."
                ) from None
            self._client.set_metadata([self._topic, token], data)
            self._sent.add(token)
        return Parcel(token)

    def share(self, token: str, shared: tuple[Any, ...], tasks: int) -> tuple[Any, ...] | Parcel:
        if tasks == 1 or len(data := cloudpickle.dumps(shared)) <= _SMALL:
            return shared
        self._shared.append(name := f"shared-{token}")
        self._client.set_metadata([self._topic, name], data)
        return Parcel(name)

    def abandon(self) -> None:
        super().abandon()
        while self._shared and self._client.status == "running":
            self._client.set_metadata([self._topic, self._shared.pop()], None)

    def _receive(self, event: tuple[float, Any]) -> None:
        receipt = Receipt(*event[1])
        self._inbox.put((receipt.ticket, receipt))

    def _pack(self, orders: list[Order]) -> tuple[Callable[[Any], None], list[Any]]:
        """As bytes, which Dask does not search for keys, and which are opened only once the versions agree."""
        return self._task, [cloudpickle.dumps(order) for order in orders]

    def _supervise(self, demand: int) -> None:
        if time.monotonic() >= self._next_count or not self.crew.workers:
            self._check_connection()
            with _reaching("the Dask scheduler"):
                threads = self._client.nthreads()
            waiting = "" if threads else "waiting for workers"
            self.crew = Crew(len(threads), sum(threads.values()), waiting, self.crew.dashboard)
            self._next_count = time.monotonic() + 2

    def check_workers(self) -> None:
        """Workers that join later are checked by their first task."""
        try:
            self._client.run(_check, *self._task.args[1:3])
        except ClusterError:
            raise
        except Exception as error:
            raise ClusterError(_cannot_load("A worker", error)) from None

    def clean_up(self) -> None:
        """Take this run's traces off a cluster that lives on."""
        self.release()
        if self._client.status == "running":
            with contextlib.suppress(Exception):
                self._client.unsubscribe_topic(self._topic)
                self._client.run_on_scheduler(_forget_parcels, self._topic)
                self._client.run(_forget_bench, self._topic, on_error="ignore", callback_timeout=2)


def can_travel(value: Any) -> bool:
    try:
        cloudpickle.dumps(value)
    except Exception:
        return False
    return True


@contextlib.contextmanager
def attached_cluster(options: RunOptions, store: Store) -> Iterator[RemoteCluster]:
    """A cluster that somebody else has started, and that stays as it is."""
    with contextlib.ExitStack() as stack:
        client = options.client
        if client is None:
            stack.enter_context(quiet_dask())
            with _reaching(f"the Dask scheduler at {options.scheduler}"):
                client = Client(options.scheduler, set_as_default=False, timeout=_CONNECT_SECONDS)
            stack.callback(client.close)
        elif not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise InputError(f"client must be an open, synchronous distributed.Client, not {client!r}.")
        try:
            client.run_on_scheduler(dashboard.mount, store=str(store.root))
        except Exception as error:
            raise ClusterError(_cannot_load("The scheduler", error)) from None
        cluster = RemoteCluster(client, store, client.dashboard_link.removesuffix("/status") + dashboard.PATH)
        stack.callback(cluster.clean_up)
        cluster.check_workers()
        yield cluster


@contextlib.contextmanager
def _reaching(whom: str) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise ClusterError(
            f"Could not reach {whom}: {error}\nCheck that it runs. For a tls:// address, give its credentials in "
            "Dask's configuration, under distributed.comm.tls."
        ) from None


def _cannot_load(who: str, error: Exception) -> str:
    return f"{who} cannot load firedask ({error!r}). Install {_release()} on the whole cluster."


@functools.cache
def _release() -> str:
    """What all processes of a run must have in common."""
    return f"firedask {__version__} on Python {sys.version_info.major}.{sys.version_info.minor}"


def _task(topic: str, release: str, root: str, fingerprint: str, order: bytes) -> None:
    worker = get_worker()
    if topic not in worker.extensions:
        _check(release, root, worker)
        fetch = functools.partial(_fetch, worker, topic, Memo(_PARCELS_KEPT))
        worker.extensions.setdefault(topic, Bench(Store(Path(root), fingerprint), fetch))
    worker.log_event(topic, tuple(perform(pickle.loads(order), worker.extensions[topic])))


def _check(release: str, root: str, dask_worker: Worker) -> None:
    if release != _release():
        raise ClusterError(
            f"The worker {dask_worker.address} runs {_release()}, and the driver {release}. Install the same on both."
        )
    if not os.path.isdir(f"{root}/{STAGES}"):
        raise ClusterError(
            f"The worker {dask_worker.address} does not see the store {root}. "
            "Put the store on a file system that all nodes share, under the same path."
        )


def _fetch(worker: Worker, topic: str, parcels: Memo, name: str) -> Any:
    return parcels.get(name, lambda: pickle.loads(sync(worker.loop, worker.scheduler.get_metadata, keys=[topic, name])))


def _forget_parcels(topic: str, dask_scheduler: Any) -> None:
    dask_scheduler.task_metadata.pop(topic, None)


def _forget_bench(topic: str, dask_worker: Worker) -> None:
    dask_worker.extensions.pop(topic, None)
