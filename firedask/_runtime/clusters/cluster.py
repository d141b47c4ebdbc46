"""What the driver does with any cluster: submit orders as Dask tasks, and collect their receipts."""

import abc
import queue
import secrets
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any, NamedTuple

from dask.utils import key_split
from distributed import Client, Future, KilledWorker

from firedask._errors import ClusterError
from firedask._runtime.arguments import Parcel
from firedask._runtime.task import Order, Receipt

_PAUSE = 0.2
"""The seconds between two looks at the health of the tasks and the workers."""


class Crew(NamedTuple):
    """The cluster's share of a `Progress`."""

    workers: int = 0
    cores: int = 0
    waiting: str = ""
    dashboard: str = ""


class Cluster(abc.ABC):
    """A task posts its receipt to the driver, and returns nothing.

    That saves the round trips of a gather, and leaves no result on a worker to be lost with it. Futures only tell
    of the tasks that fail.
    """

    def __init__(self, client: Client) -> None:
        self.crew = Crew()
        self._client = client
        self._name = f"0{secrets.token_hex(4)}"  # Dask's key prefix ends before a word with a digit
        self._inbox: queue.SimpleQueue[tuple[int, Receipt | BaseException]] = queue.SimpleQueue()
        self._futures: dict[int, Future] = {}
        self._answered: deque[Future] = deque()
        self._next_look = 0.0

    @property
    def window(self) -> int:
        """The most tasks that Dask holds at a time."""
        return 3 * self.crew.cores + 24

    @abc.abstractmethod
    def send(self, token: str, value: Any) -> Parcel:
        """Make an object of the user's available to the workers for the rest of the run."""

    def share(self, token: str, shared: tuple[Any, ...], tasks: int) -> tuple[Any, ...] | Parcel:
        """How a stage's shared arguments travel, until the next `abandon`."""
        return shared

    @abc.abstractmethod
    def _pack(self, orders: list[Order]) -> tuple[Callable[[Any], None], list[Any]]:
        """The function of the Dask tasks, and the argument of each."""

    @abc.abstractmethod
    def _supervise(self, demand: int) -> None:
        """Update `crew`, or raise ClusterError. `demand` is the number of tasks that could run now."""

    def submit(self, orders: list[Order]) -> None:
        if not orders:
            return
        self._check_connection()
        keys = [(f"{order.kind}-{self._name}", order.ticket) for order in orders]
        futures = self._client.map(*self._pack(orders), key=keys, pure=False)
        self._futures.update(zip((order.ticket for order in orders), futures, strict=True))

    def collect(self, demand: int) -> list[Receipt]:
        """The receipts that have come, after a short wait if none has. A task's exception is raised here."""
        if time.monotonic() >= self._next_look:
            self._supervise(demand)
            self._check_futures()
            self._next_look = time.monotonic() + _PAUSE
        receipts: list[Receipt] = []
        while True:
            try:
                ticket, answer = self._inbox.get(block=not receipts, timeout=_PAUSE)
            except queue.Empty:
                break
            if ticket not in self._futures:  # it ran twice, or was abandoned
                continue
            if isinstance(answer, BaseException):
                if not receipts:
                    raise answer
                self._inbox.put((ticket, answer))
                break
            self._answered.append(self._futures.pop(ticket))
            receipts.append(answer)
        while self._answered and (self._answered[0].done() or len(self._answered) > self.window):
            self._answered.popleft().release()
        return receipts

    def abandon(self) -> None:
        """Drop the tasks that have not answered."""
        while self._futures:
            self._futures.popitem()[1].release()

    def release(self) -> None:
        """Leave nothing of this run with the client."""
        self.abandon()
        while self._answered:
            self._answered.pop().release()

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ClusterError("The connection to the Dask scheduler was lost. Repeat the command to go on.")

    def _check_futures(self) -> None:
        self._check_connection()
        for future in self._futures.values():
            if future.status in ("error", "cancelled"):
                try:
                    future.result()
                except KilledWorker as error:
                    raise ClusterError(
                        f"Each worker that ran a {key_split(future.key)} task died, "
                        f"{error.allowed_failures + 1} in all. Give the workers more memory, and check that the "
                        "black box, if it is your own, does not crash."
                    ) from None
                except CancelledError:
                    raise ClusterError("The Dask scheduler dropped a task. Repeat the command to go on.") from None
