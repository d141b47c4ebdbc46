"""One job: its script, its submission, its log and its end."""

import asyncio
import contextlib
import copy
import functools
import importlib
import os
import shlex
import signal
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any, Protocol

import dask
from distributed import Security

from firedask._errors import InputError
from firedask._runtime.clusters.config import SYSTEMS, Jobs, walltime_seconds

_ENDED = "firedask: this job has ended"
_LOG_TAIL = 4_000
_WORKER_ARGUMENTS = (
    *("--memory-limit", "0"),  # Dask could only pause or kill a worker, whose memory is all in its tasks
    *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    *("--preload", "firedask._runtime.clusters.preload"),
)
_ENVIRONMENT = {"DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False", "DASK_DISTRIBUTED__ADMIN__TICK__LIMIT": "1h"}


class Job(Protocol):
    job_id: str | None
    log: Path

    async def submit(self) -> None:
        """Raises RuntimeError or OSError, with the batch system's message."""

    async def cancel(self) -> None: ...

    def has_ended(self) -> bool: ...


def make_job(jobs: Jobs, number: int, address: str, security: Security, scratch: Path) -> Job:
    """Its workers are called job-NUMBER, or job-NUMBER-0, job-NUMBER-1 and so on."""
    folder = scratch / f"jobs-{number // 200}"
    if "log-directory" in jobs.settings:
        folder = expand(jobs.settings["log-directory"])
    folder.mkdir(parents=True, exist_ok=True)
    name, log = f"job-{number}", folder / f"firedask-{os.getpid()}-{number}.log"
    log.unlink(missing_ok=True)
    if jobs.system == "local":
        threads = (jobs.cores + number % jobs.most) // jobs.most
        return _Process(jobs, name, address, security, log, threads)
    return BatchJob(jobs, name, address, security, log)


def expand(path: str) -> Path:
    return Path(os.path.expandvars(path)).expanduser().absolute()


def log_tail(job: Job) -> str | None:
    """The end of what the job has printed; None if it has not started."""
    try:
        with open(job.log, "rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - _LOG_TAIL))
            return file.read().decode(errors="replace")
    except OSError:
        return None


def last_words(job: Job) -> str:
    lines = [line for line in (log_tail(job) or "").splitlines() if line != _ENDED and " - INFO - " not in line]
    return "\n".join(f"    {line}" for line in lines[-12:])


class BatchJob:
    """dask-jobqueue writes, submits and cancels the script. The script itself logs its output and its end."""

    def __init__(self, jobs: Jobs, name: str, address: str, security: Security, log: Path) -> None:
        job_class = _job_class(jobs.system)
        settings = {"name": "firedask", "processes": 1, **jobs.settings}
        settings["log-directory"] = str(log.parent)
        settings["job-script-prologue"] = [
            f"exec >>{shlex.quote(str(log))} 2>&1 || exit",
            f"trap 'echo {_ENDED}' EXIT",
            *(f"export {key}={value}" for key, value in _ENVIRONMENT.items()),
            *map(str, settings.get("job-script-prologue", [])),
        ]
        section = {**copy.deepcopy(dask.config.get(f"jobqueue.{jobs.system}")), **settings}
        section["worker-extra-args"] = [
            *_WORKER_ARGUMENTS,
            *_lifetime(jobs.system, section.get("walltime")),
            *map(shlex.quote, _credentials(security)),
            *map(str, section["worker-extra-args"]),
        ]
        try:
            with dask.config.set({f"jobqueue.{jobs.system}": section}), warnings.catch_warnings(action="ignore"):
                self._job = job_class(address, name=name, protocol="tls", nanny=section["processes"] > 1)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise InputError(f"{jobs.place}: dask-jobqueue refuses these settings: {error}") from None
        self.log = log
        self.job_id: str | None = None

    def script(self) -> str:
        return self._job.job_script()

    async def submit(self) -> None:
        await self._job.start()
        self.job_id = self._job.job_id

    async def cancel(self) -> None:
        await self._job.close()

    def has_ended(self) -> bool:
        return _ENDED in (log_tail(self) or "")


@functools.cache
def _job_class(system: str) -> Any:
    """Importing dask-jobqueue 0.9 takes over Ctrl-C, and so fails off the main thread. Keep it from that."""
    from unittest import mock

    install = signal.signal

    def install_unless_jobqueue(number: int, handler: Any) -> Any:
        return None if getattr(handler, "__module__", "").startswith("dask_jobqueue") else install(number, handler)

    with mock.patch("signal.signal", install_unless_jobqueue):
        return getattr(importlib.import_module(f"dask_jobqueue.{system}"), SYSTEMS[system][0])


def _lifetime(system: str, walltime: Any) -> list[str]:
    """Retire after 90 % of the wall time, or five minutes before its end if that is later."""
    seconds = walltime_seconds(system, str(walltime))
    if not seconds:
        return []
    margin = min(seconds // 10, 300)
    return ["--lifetime", f"{seconds - margin - margin // 4}s", "--lifetime-stagger", f"{margin // 4}s"]


def _credentials(security: Security) -> list[str]:
    files = security.get_tls_config_for_role("worker")
    return ["--tls-ca-file", files["ca_file"], "--tls-cert", files["cert"], "--tls-key", files["key"]]


class _Process:
    """A worker on this machine. It is a program of its own, so the user's script needs no __main__ guard."""

    def __init__(self, jobs: Jobs, name: str, address: str, security: Security, log: Path, threads: int) -> None:
        self.log = log
        self.job_id: str | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._command = [
            *shlex.split(jobs.settings.get("python", shlex.quote(sys.executable))),
            *("-m", "distributed.cli.dask_worker", address, "--name", name, "--nthreads", str(threads)),
            *("--no-nanny", "--host", "127.0.0.1", "--death-timeout", "60", "--local-directory", str(log.parent)),
            *_WORKER_ARGUMENTS,
            *_credentials(security),
        ]

    async def submit(self) -> None:
        environment = {**os.environ, **_ENVIRONMENT, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        with open(self.log, "wb") as log:
            self._process = subprocess.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
            )
        self.job_id = str(self._process.pid)

    async def cancel(self) -> None:
        if self._process is not None:
            with contextlib.suppress(ProcessLookupError):
                self._process.kill()
            while self._process.poll() is None:
                await asyncio.sleep(0.005)

    def has_ended(self) -> bool:
        return self._process is not None and self._process.poll() is not None


async def slurm_queue() -> set[str] | None:
    """The user's jobs that wait or run, or None if SLURM does not answer."""
    try:
        process = await asyncio.create_subprocess_exec(
            *("squeue", "--noheader", "--all", "--format=%i", f"--user={os.getuid()}"),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")},
        )
    except OSError:
        return None
    output, _ = await process.communicate()
    return set(output.decode().split()) if process.returncode == 0 else None
