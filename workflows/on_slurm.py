"""A reduction on SLURM. Run it on a login node; if it is interrupted, run it again.

python workflows/on_slurm.py examples/pentabox.yaml cluster_configs/slurm.yaml /scratch/$USER/pentabox --jobs 8
"""

import argparse
import logging
import sys
from pathlib import Path

import firedask

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("problem")
parser.add_argument("cluster", help="a copy of cluster_configs/slurm.yaml, with your partition and account")
parser.add_argument("folder", type=Path, help="for the store and the result, on a file system that all nodes share")
parser.add_argument("--jobs", type=int, help="the most to have at a time")
options = parser.parse_args()

# The log has the dashboard's address, the jobs that were replaced, and any damage that was mended.
logging.basicConfig(format="%(asctime)s %(message)s")
logging.getLogger("firedask").setLevel(logging.INFO)

options.folder.mkdir(parents=True, exist_ok=True)
store = options.folder / "store.zarr"
try:
    firedask.reduce(
        options.problem,
        cluster=options.cluster,
        workers=options.jobs,
        store=store,
        out=options.folder / "result.m",
        report=options.folder / "report.json",
    )
except firedask.FiredaskError as error:
    sys.exit(str(error))
print(firedask.status(store))
