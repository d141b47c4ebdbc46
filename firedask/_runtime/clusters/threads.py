"""A cluster inside the driver's process: one Dask worker with a thread for each core, and no socket between them."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from distributed import Worker, get_worker
from distributed.comm import inproc

from firedask._errors import ClusterError
from firedask._runtime.arguments import Parcel
from firedask._runtime.clusters.cluster import Cluster, Crew
from firedask._runtime.clusters.server import Server, Site, serve, starting
from firedask._runtime.store.store import Store
from firedask._runtime.task import Bench, Order, perform

_EXTENSION = "firedask"


class ThreadCluster(Cluster):
    """Orders, receipts and the user's objects all pass by reference."""

    def __init__(self, server: Server, store: Store, cores: int) -> None:
        super().__init__(server.client)
        self.crew = Crew(1, cores, dashboard=server.url)
        self.parcels: dict[str, Any] = {}
        self._scheduler = server.scheduler
        self._orders: dict[int, Order] = {}
        self._bench = Bench(store, self.parcels.__getitem__)

    def send(self, token: str, value: Any) -> Parcel:
        self.parcels[token] = value
        return Parcel(token)

    def abandon(self) -> None:
        self._orders.clear()
        super().abandon()

    def carry_out(self, ticket: int) -> None:
        """On a thread of the worker."""
        if order := self._orders.pop(ticket, None):
            try:
                self._inbox.put((ticket, perform(order, self._bench)))
            except BaseException as error:
                self._inbox.put((ticket, error))

    def _pack(self, orders: list[Order]) -> tuple[Callable[[Any], None], list[Any]]:
        self._orders.update((order.ticket, order) for order in orders)
        return _task, [order.ticket for order in orders]

    def _supervise(self, demand: int) -> None:
        if not self._scheduler.workers:
            raise ClusterError("The Dask worker in this process has stopped. Repeat the command to go on.")


def _task(ticket: int) -> None:
    get_worker().extensions[_EXTENSION].carry_out(ticket)


@contextlib.contextmanager
def thread_cluster(site: Site, store: Store, cores: int) -> Iterator[ThreadCluster]:
    # To name in-process addresses, Dask would look up the route to a public host, and warn where there is none.
    inproc.global_manager._ip = inproc.global_manager._ip or "127.0.0.1"
    config = {"distributed.scheduler.worker-saturation": float("inf"), "distributed.comm.require-encryption": False}
    extensions: dict[str, type] | None = None if site.dask_pages else {}  # only Dask's pages need the default ones
    with serve(site, config, protocol="inproc://", extensions=extensions) as server:
        cluster = ThreadCluster(server, store, cores)

        async def start() -> Worker:
            worker = await Worker(
                server.scheduler.address,
                nthreads=cores,
                memory_limit=0,
                data={},
                extensions=extensions,
                dashboard_address="127.0.0.1:0",
                local_directory=str(site.scratch),
            )
            worker.extensions[_EXTENSION] = cluster
            worker.http_server.stop()
            worker.batched_stream.interval = server.scheduler.stream_comms[worker.address].interval = 0
            return worker

        with starting(site, config):
            worker = server.call(start)
        try:
            yield cluster
        finally:
            cluster.release()
            server.call(lambda: worker.close(executor_wait=False))
            del worker.extensions[_EXTENSION]
