"""What a run costs beside its arithmetic: compilation, start-up, Dask and Zarr, and the serial part.

python benchmarks/overheads.py
"""

import os
import sys
import tempfile
from pathlib import Path

from measuring import EXAMPLES, measure, run_firedask, warm_up

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "cache")
    print(f"First run, which compiles: {run_firedask(['reduce', EXAMPLES / 'double-box.yaml'], folder)[0]}")
    warm_up(folder)
    imports = min(
        measure([sys.executable, "-c", "import dask.distributed, zarr, numba"], folder).wall for _ in range(5)
    )
    print(f"Importing dask.distributed, zarr and numba: {imports:.2f} s")
    for problem in ("double-box", "double-box-8"):
        command = ["reduce", EXAMPLES / f"{problem}.yaml", "--no-symmetries"]
        usage = min((run_firedask(command, folder)[0] for _ in range(3)), key=lambda usage: usage.wall)
        print(f"{problem}: {usage}; {usage.wall / imports:.1f} times the imports")
    walls, stages = [], []
    for workers in (1, 2):
        command = ["reduce", EXAMPLES / "pentabox.yaml", "--no-symmetries", "--workers", workers]
        usage, report = min((run_firedask(command, folder) for _ in range(3)), key=lambda run: run[0].wall)
        walls.append(usage.wall)
        stages.append(sum(stage["wall"] for stage in report["stages"]))
        print(f"pentabox, {workers} workers: {usage}; {stages[-1]:.2f} s in stages:", end=" ")
        print(", ".join(f"{kind} {seconds:.2f}" for kind, seconds in report["seconds"].items()))
        if workers == 1:  # no task then waits for another, so all time in a stage but its functions' is overhead
            overhead = stages[0] - sum(stage["computing"] for stage in report["stages"])
            print(f"  Dask and the store: {overhead:.2f} s, {overhead / usage.wall:.0%} of the command")
    print(f"Two workers against one: {walls[0] / walls[1]:.2f} for the command, {stages[0] / stages[1]:.2f} in stages")
