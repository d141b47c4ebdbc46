"""The probes that each method takes for the two-variable function of arXiv:2409.19099, beside that paper's table.

python workflows/probe_counts.py
"""

from pathlib import Path

import firedask

FUNCTION = Path(__file__).resolve().parent.parent / "examples" / "two-variable.m"
PAPER = {
    "auto": "",
    "balanced-zippel-separated": 306,
    "balanced-zippel": 509,
    "balanced-newton": 957,
    "homogeneous": 1424,
}

print(f"{'method':26} {'first prime':>11} {'paper':>6} {'all primes':>11}")
for method, published in PAPER.items():
    probes = firedask.reconstruct(FUNCTION, ["y", "d"], method=method, batch=1).report["probes"]
    print(f"{method:26} {probes[0]:>11} {published:>6} {sum(probes):>11}", flush=True)
