"""What the benchmarks share: timing a command, and handing a system to Ratracer."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firedask._linear.system import Rows, System

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
FIREDASK = [sys.executable, "-m", "firedask"]
_LAUNCHER = """
import os, sys, time
start = time.perf_counter()
child = os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)])
_, status, usage = os.wait4(child, 0)
cpu = usage.ru_utime + usage.ru_stime
print([os.waitstatus_to_exitcode(status), time.perf_counter() - start, cpu, usage.ru_maxrss])
"""
"""A child's peak memory starts from its parent's, so the parent has to be small."""


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float
    output: str
    finished: bool = True

    def __str__(self) -> str:
        return f"{'' if self.finished else 'over '}{self.wall:.2f} s, {self.cpu:.2f} CPU s, {self.megabytes:,.0f} MB"


def measure(command: Sequence[object], folder: Path, limit: float | None = None) -> Usage:
    """Run a command in a folder, for at most `limit` seconds."""
    with open(folder / "log", "w+") as log:
        words = [sys.executable, "-S", "-c", _LAUNCHER, *["timeout", limit] * bool(limit), *command]
        done = subprocess.run(list(map(str, words)), cwd=folder, stdout=subprocess.PIPE, stderr=log, check=True)
        status, wall, cpu, kilobytes = json.loads(done.stdout)
        log.seek(0)
        output = log.read()
    if status and not (limit and status == 124):
        sys.exit(f"{command[0]} failed:\n{output[-2000:]}")
    return Usage(wall, cpu, kilobytes / 1024, output, not status)


def run_firedask(arguments: Sequence[object], folder: Path) -> tuple[Usage, dict[str, Any]]:
    """The result is the folder's "result.m"."""
    usage = measure([*FIREDASK, *arguments, "--out", "result.m", "--report", "report.json"], folder)
    return usage, json.loads((folder / "report.json").read_text())


def warm_up(folder: Path) -> None:
    """So that no measurement includes compilation."""
    for name in ("box.yaml", "double-box.yaml"):
        run_firedask(["reduce", EXAMPLES / name], folder)
    run_firedask(["reduce", EXAMPLES / "pentabox.yaml", "--level", 7], folder)


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def ratracer_name(family: str, number: int) -> str:
    """Ratracer orders by the sum of the indices and then by the indices, so digits and their complements keep order."""
    digits = [number // 60**k % 60 for k in (3, 2, 1, 0)]
    return f"{family}[{','.join(map(str, [*(digit + 1 for digit in digits), *(60 - digit for digit in digits)]))}]"


def ratracer_trace(program: Path, system: System, folder: Path) -> list[object]:
    """The start of a command whose outputs are the system's coefficients. Dropped masters are left out."""
    dropped = set(system.dropped.tolist())

    def equations(rows: Rows) -> list[str]:
        starts, columns, atoms, multipliers = (array.tolist() for array in rows)
        texts = []
        for i in range(rows.size):
            terms: dict[int, list[str]] = {}
            for k in range(starts[i], starts[i + 1]):
                terms.setdefault(columns[k], []).append(f"({multipliers[k]})*({system.atoms[atoms[k]]})")
            texts.append(
                "".join(f"{ratracer_name('w', c)}*({'+'.join(terms[c])})\n" for c in terms if c not in dropped)
            )
        return texts

    targets = [f"{ratracer_name('T', i)}*(-1)\n{text}" for i, text in enumerate(equations(system.targets)) if text]
    (folder / "equations").write_text("\n".join([*filter(None, equations(system.equations)), *targets]))
    families = ["define-family", "w", "--indices=8", "define-family", "T", "--indices=8"]
    solve = ["load-equations", "equations", "solve-equations", "choose-equation-outputs", "--family=T"]
    return [
        program.resolve(),
        *families,
        *solve,
        "drop-equations",
        "optimize",
        "finalize",
        "unfinalize",
        "optimize",
        "finalize",
    ]


def ratracer_reconstruct(threads: int) -> list[object]:
    """Its best options. The result is "ratracer.txt"."""
    return [
        "reconstruct",
        f"--threads={threads}",
        "--inmem",
        "--factor-scan",
        "--shift-scan",
        "--bunches=4",
        "--to=ratracer.txt",
    ]


def ratracer_probe_seconds(trace: Sequence[object], folder: Path) -> float:
    return float(re.findall(r"Average time: (\S+)s", measure([*trace, "measure"], folder).output)[0])


def ratracer_probes(output: str) -> str:
    found = re.findall(r"(\d+) probes in total|Required probes: (\d+)", output)
    return f"{int(max(found[-1])):,}" if found else "unknown"
