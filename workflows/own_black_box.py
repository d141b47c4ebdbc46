"""Reconstruct functions that only a program of your own can evaluate: here, the solution of a linear system.

python workflows/own_black_box.py [--size 4] [--cluster FILE.yaml --store DIR]

The system is the sum over j of u[j] / (x + i + j*y) = 1, for i and j from 0 to size - 1.
"""

import argparse

import flint
import numpy as np

import firedask

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--size", type=int, default=4)
parser.add_argument("--cluster", help="a file like those in cluster_configs/")
parser.add_argument("--store")
options = parser.parse_args()
size = options.size


def solve(points: np.ndarray, prime: int) -> np.ndarray:
    """uint64[n, variables] -> uint64[n, outputs]. A point on a pole is marked, and firedask takes another."""
    values = np.full((len(points), size), firedask.BAD_POINT, np.uint64)
    for row, (x, y) in enumerate(points.tolist()):
        try:
            matrix = [[1 / flint.nmod(x + i + j * y, prime) for j in range(size)] for i in range(size)]
            solution = flint.nmod_mat(matrix, prime).solve(flint.nmod_mat([[1]] * size, prime))
        except ZeroDivisionError:
            continue
        values[row] = [int(entry) for entry in solution.entries()]
    return values


functions = firedask.reconstruct(solve, ["x", "y"], cluster=options.cluster, store=options.store)
for j, function in enumerate(functions):
    print(f"u[{j}] = {function}")
print(f"probes for each prime: {functions.report['probes']}")
