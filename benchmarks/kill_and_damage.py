"""Kill a pentabox level with SIGKILL at random moments, damage its store between the starts, and compare the results.

python benchmarks/kill_and_damage.py [--kills 100] [--level 6] [--seed 0]
"""

import argparse
import random
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))

from interrupted_runs import Tally, run_to_the_end  # noqa: E402
from store_damage import task_files  # noqa: E402


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--level", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, tally, runs, wrong = random.Random(options.seed), Tally(), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        store, out = Path(folder, "store"), Path(folder, "out.m")
        command = ("reduce", ROOT / "examples/pentabox.yaml", "--no-symmetries", "--level", options.level, "--out", out)
        run_to_the_end(command, store, chance, 0, 0, tally)
        expected, tasks = out.read_bytes(), len(task_files(store))
        while tally.kills < options.kills:
            shutil.rmtree(store)
            out.unlink()
            run_to_the_end(command, store, chance, tasks // 4, options.kills - tally.kills, tally)
            runs += 1
            wrong += out.read_bytes() != expected
    print(f"pentabox level {options.level}, {tasks} tasks: {tally.kills} kills in {runs} runs to the end")
    print(f"wrong results:                           {wrong}")
    print(f"files damaged:                           {tally.harmed}")
    print(f"tasks run again as their file was hit:   {tally.mended} ({tally.mended / (runs * tasks):.1%} of all)")
    print(f"tasks run again with their file intact:  {tally.repeated}")
    sys.exit(bool(wrong or tally.repeated))


if __name__ == "__main__":
    main()
