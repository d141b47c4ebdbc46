"""The file that `--cluster` names: one section of Dask's own `jobqueue:` configuration."""

import difflib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import yaml
from dask.utils import parse_bytes

from firedask._errors import InputError

_COMMON = (
    "name cores memory processes python interface death-timeout local-directory shared-temp-directory worker-command "
    "worker-extra-args shebang job-script-prologue job-extra-directives job-directives-skip log-directory "
    "scheduler-options"
)
SYSTEMS = {
    "slurm": ("SLURMJob", f"{_COMMON} queue account walltime job-cpu job-mem"),
    "pbs": ("PBSJob", f"{_COMMON} queue account walltime resource-spec"),
    "moab": ("MoabJob", f"{_COMMON} queue account walltime resource-spec"),
    "sge": ("SGEJob", f"{_COMMON} queue project walltime resource-spec"),
    "oar": ("OARJob", f"{_COMMON} queue project walltime resource-spec memory-per-core-property-name"),
    "lsf": ("LSFJob", f"{_COMMON} queue project walltime ncpus mem lsf-units use-stdin"),
    "htcondor": ("HTCondorJob", f"{_COMMON} disk submit-command-extra cancel-command-extra"),
    "local": ("", "cores memory processes python"),
}
"""For each batch system, the class of its jobs in dask-jobqueue, and the keys of its section."""
_LISTS = ("worker-extra-args", "job-script-prologue", "job-directives-skip")
_SCHEDULER_OPTIONS = ("host", "port", "interface", "contact_address", "dashboard_address")


@dataclass(frozen=True)
class Jobs:
    """What to ask a batch system for."""

    system: str
    most: int
    cores: int
    """Of one job; for "local", of all of them together."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The section of the file."""
    place: str = ""

    @property
    def cores_each(self) -> int:
        return -(-self.cores // self.most) if self.system == "local" else self.cores


def local_jobs(cores: int, most_threads: int) -> Jobs:
    return Jobs("local", -(-cores // most_threads), cores)


def read_cluster_file(path: str | os.PathLike[str], workers: int | None) -> Jobs:
    """`workers` overrides the file's `firedask: {workers: N}`."""
    file = _File(Path(path).expanduser())
    sections = file.data.get("jobqueue") if isinstance(file.data, dict) else None
    if not isinstance(sections, dict) or len(sections) != 1:
        file.fail(
            ("jobqueue",), f"expected `jobqueue:` with exactly one section below it, one of {', '.join(SYSTEMS)}."
        )
    [(system, section)] = sections.items()
    where = ("jobqueue", system)
    if system not in SYSTEMS or not isinstance(section, dict):
        file.fail(where, f"expected settings under one of {', '.join(SYSTEMS)}, not under {system!r}.")
    settings = {_dashed(key): value for key, value in section.items() if value is not None}
    settings |= {key: int(settings[key]) for key in ("cores", "processes") if str(settings.get(key)).isdecimal()}
    _check_settings(file, where, settings)
    extra = file.data.get("firedask") or {}
    if not isinstance(extra, dict) or set(extra) - {"workers"} or not _is_count(extra.get("workers", 1)):
        file.fail(("firedask",), "the only setting under `firedask:` is `workers: N`, the most jobs to ask for.")
    if system == "local":
        cores = int(workers or settings["cores"])
        return Jobs(system, min(settings.get("processes", 1), cores), cores, settings, str(file.path))
    return Jobs(system, int(workers or extra.get("workers", 1)), settings["cores"], settings, str(file.path))


def _check_settings(file: "_File", where: tuple[str, str], settings: dict[str, Any]) -> None:
    known = SYSTEMS[where[1]][1].split()
    for key, value in settings.items():
        if key not in known:
            close = difflib.get_close_matches(key, known, 1, cutoff=0.5)
            hint = f"Did you mean {close[0]}?" if close else f"The settings are {', '.join(known)}."
            file.fail((*where, key), f"{where[1]} has no setting {key}. {hint}")
        if problem := _problem(where[1], key, value):
            file.fail((*where, key), f"{key} is {value!r}, but must be {problem}.")
    needed = {"local": ["cores"], "htcondor": ["cores", "memory", "disk"]}.get(where[1], ["cores", "memory"])
    for key in needed:
        if key not in settings:
            file.fail(where, f"{key} is missing. Say how much of it one job needs.")
    if settings.get("processes", 1) > settings["cores"]:
        file.fail((*where, "processes"), "there are more processes than cores. Lower their number.")


def _problem(system: str, key: str, value: Any) -> str | None:
    if key in ("cores", "processes") and not _is_count(value):
        return "a whole number, at least 1"
    if key in ("memory", "disk") and not _is_size(value):
        return "a size with its unit, such as 16 GB"
    if key == "walltime" and not (isinstance(value, str) and walltime_seconds(system, value) is not None):
        return 'a time in quotes, such as "01:30:00"'
    is_list = key in _LISTS or (key == "job-extra-directives" and system != "htcondor")
    if is_list and not (isinstance(value, list) and all(isinstance(item, str | int) for item in value)):
        return "a list of strings"
    if key == "scheduler-options" and not (isinstance(value, dict) and set(value) <= set(_SCHEDULER_OPTIONS)):
        return f"a mapping with keys among {', '.join(_SCHEDULER_OPTIONS)}"
    return None


def walltime_seconds(system: str, text: str) -> int | None:
    """A time limit as the batch system reads it; 0 for none, and None if it is no time."""
    if text.lower() in ("unlimited", "infinite"):
        return 0
    match = re.fullmatch(r"(?:([0-9]+)-)?([0-9]+(?::[0-9]+){0,2})", text.strip())
    if match is None:
        return None
    numbers = [int(number) for number in match[2].split(":")]
    if match[1] or len(numbers) == 3 or system == "oar" or (system == "lsf" and len(numbers) == 2):
        first = 3600
    else:
        first = 60 if system in ("slurm", "lsf") or len(numbers) == 2 else 1
    return int(match[1] or 0) * 86400 + sum(number * first // 60**place for place, number in enumerate(numbers))


def _is_count(value: Any) -> bool:
    return type(value) is int and value >= 1


def _is_size(value: Any) -> bool:
    try:
        return isinstance(value, str | int) and parse_bytes(value) >= 10**6
    except (ValueError, OverflowError):
        return False


def _dashed(key: Any) -> str:
    """Dask takes "_" and "-" for the same."""
    return str(key).replace("_", "-")


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            content = path.read_bytes()
            self.data, self._tree = yaml.safe_load(content), yaml.compose(content, yaml.SafeLoader)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Name a file of Dask's `jobqueue:` configuration.") from None
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            raise InputError(f"{path}:{line}: this is not valid YAML: {error.problem}.") from None
        except (yaml.YAMLError, ValueError) as error:
            raise InputError(f"{path}: this is not valid YAML in UTF-8: {str(error).splitlines()[0]}.") from None

    def fail(self, keys: tuple[str, ...], message: str) -> NoReturn:
        node, line = self._tree, 1
        for key in keys:
            for name, value in node.value if isinstance(node, yaml.MappingNode) else ():
                if _dashed(name.value) == key:
                    node, line = value, name.start_mark.line + 1
        raise InputError(f"{self.path}:{line}: {message}")
