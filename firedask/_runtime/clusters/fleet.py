"""Keeps as many jobs as the tasks can use, replaces those that end, and tells why if none will work.

Dask's adaptive scaling does not notice a job that dies before its worker connects, and never replaces one that has
several processes.
"""

import asyncio
import contextlib
import itertools
import logging
import re
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from distributed import Scheduler, SchedulerPlugin

from firedask._errors import ClusterError
from firedask._runtime.clusters.config import Jobs
from firedask._runtime.clusters.launch import Job, last_words, log_tail, slurm_queue

_STRIKES = 3
"""So many failures in a row stop the run, or if other jobs still work, the submissions for a while."""
_BACK_OFF = 60.0
_DEMAND_MEMORY = 60.0
"""The seconds for which a peak of demand counts, so that the lull between two stages costs no jobs."""
_SILENCE = 15.0
"""The seconds after which a job whose workers have all left is given up."""
_QUEUE_INTERVAL = 5.0
_logger = logging.getLogger("firedask")


@dataclass
class _Member:
    job: Job
    receipts: int
    """The fleet's count when it was submitted."""
    seen: float | None = None
    """When it last had a worker."""


class Fleet(SchedulerPlugin):
    """`tend` runs on the scheduler's loop. The driver sets `demand` and `receipts`, and reads the rest."""

    def __init__(self, jobs: Jobs, scheduler: Scheduler, make_job: Callable[[int], Job]) -> None:
        self.demand = 0
        self.receipts = 0
        self.workers = self.cores = 0
        self.waiting = "starting workers"
        self.failure: BaseException | None = None
        self._jobs, self._scheduler, self._make_job = jobs, scheduler, make_job
        self._members: dict[int, _Member] = {}
        self._numbers = itertools.count()
        self._strikes = 0
        self._fruitless = (0, 0)
        """A count of receipts, and the jobs that have come and gone while it stood still."""
        self._wanted = 1
        self._peak = (0, 0.0)
        self._resume = self._next_queue = 0.0
        self._closing = asyncio.Event()

    async def tend(self) -> None:
        """Until `dismiss`. No job outlasts it."""
        try:
            self._scheduler.add_plugin(self)
            while not self._closing.is_set():
                self._count()
                await self._bury()
                await self._grow()
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(self._closing.wait(), 0.2 if self._jobs.most < 50 else 1.0)
        except Exception as error:
            self.failure = error
        finally:
            for batch in _batches(list(self._members.values()), 16):
                await asyncio.gather(*(member.job.cancel() for member in batch), return_exceptions=True)

    def dismiss(self) -> None:
        self._closing.set()

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        """The scheduler calls this, so that a worker is seen even if it dies between two counts."""
        self._strikes = 0
        self._see(scheduler.workers[worker].name)

    def _see(self, name: Hashable) -> None:
        match = re.match(r"job-([0-9]+)", str(name))
        if match and (member := self._members.get(int(match[1]))):
            member.seen = time.monotonic()

    def _count(self) -> None:
        workers = list(self._scheduler.workers.values())
        for worker in workers:
            self._see(worker.name)
        self.workers, self.cores = len(workers), sum(worker.nthreads for worker in workers)
        queued = 0 if workers else sum(log_tail(member.job) is None for member in self._members.values())
        if workers:
            self.waiting = ""
        elif queued and queued == len(self._members):
            self.waiting = f"{queued} {'job' if queued == 1 else 'jobs'} waiting in the queue"
        else:
            self.waiting = "starting workers"

    async def _bury(self) -> None:
        now = time.monotonic()
        absent = {number: member for number, member in self._members.items() if now - (member.seen or 0) > 0.1}
        queue = None
        if absent and self._jobs.system == "slurm" and now >= self._next_queue:
            queue, self._next_queue = await slurm_queue(), now + _QUEUE_INTERVAL
        for number, member in absent.items():
            vanished = queue is not None and member.job.job_id not in queue
            if vanished or member.job.has_ended() or (member.seen is not None and now - member.seen > _SILENCE):
                await member.job.cancel()
                del self._members[number]
                self._mourn(member)

    def _mourn(self, member: _Member) -> None:
        job = member.job
        if member.seen is not None:
            _logger.info("Job %s has ended; its unfinished tasks go to other workers.", job.job_id)
            fruitless = self._fruitless[1] if self._fruitless[0] == self.receipts else 0
            fruitless += member.receipts == self.receipts
            self._fruitless = (self.receipts, fruitless)
            if fruitless >= _STRIKES * (self._wanted + 1):
                raise ClusterError(
                    f"{fruitless} jobs in a row ended without finishing a task. Give them more wall time or "
                    f"memory. The last one printed:\n{last_words(job)}"
                )
        elif log_tail(job) is not None:
            self._strike(f"Job {job.job_id} ended before its worker connected. It printed:\n{last_words(job)}")
        else:
            self._strike(
                f"Job {job.job_id} left the queue without writing {job.log}. Unless it was cancelled, its node does "
                "not see that folder: put the store on a file system that all nodes share."
            )

    async def _grow(self) -> None:
        now = time.monotonic()
        if self.demand >= self._peak[0] or now - self._peak[1] > _DEMAND_MEMORY:
            self._peak = (self.demand, now)
        self._wanted = min(self._jobs.most, max(1, -(-self._peak[0] // self._jobs.cores_each)))
        for _ in range(min(self._wanted - len(self._members), 16)):
            if time.monotonic() < self._resume or self._closing.is_set():
                return
            number = next(self._numbers)
            job = self._make_job(number)
            try:
                await job.submit()
            except (RuntimeError, OSError, ValueError) as error:
                cause = str(error).rpartition("stderr:\n")[2].strip() or str(error)
                self._strike(f"A job could not be submitted: {cause}\nCheck {self._jobs.place or 'this machine'}.")
                self._resume = max(self._resume, now + (_BACK_OFF / _STRIKES if number >= _STRIKES else 0.5))
            else:
                self._members[number] = _Member(job, self.receipts)

    def _strike(self, message: str) -> None:
        self._strikes += 1
        if self._strikes < _STRIKES:
            return
        if not self._members:
            raise ClusterError(message)
        if self._strikes == _STRIKES:
            _logger.warning("%s\nGoing on with the other jobs.", message)
        self._resume = time.monotonic() + _BACK_OFF


def _batches(members: list[_Member], size: int) -> list[list[_Member]]:
    return [members[start : start + size] for start in range(0, len(members), size)]
