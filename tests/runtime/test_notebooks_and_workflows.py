import os
import re
import shutil
import subprocess
import sys

import pytest
import sympy
from system_tools import ROOT, local_slurm, queue, slurm_file

import firedask

EXAMPLES = ROOT / "examples"


def script(path, *arguments):
    result = subprocess.run([sys.executable, ROOT / path, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout


@pytest.mark.parametrize("name", sorted(path.name for path in (ROOT / "notebooks").glob("*.ipynb")))
def test_the_notebook_runs_and_shows_its_results(name, tmp_path, monkeypatch):
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    monkeypatch.setenv("PATH", f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}")
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    (folder := tmp_path / "notebooks").mkdir()
    notebook = nbformat.read(ROOT / "notebooks" / name, as_version=4)
    nbclient.execute(notebook, cwd=folder, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = {kind for output in outputs for kind in output.get("data", {})}
    extra = {"methods_compared.ipynb": {"image/png"}, "cluster_run.ipynb": {"text/html"}}.get(name, set())
    assert shown >= {"text/latex", *extra}


def test_the_levels_add_up_to_the_whole_reduction(tmp_path):
    problem = EXAMPLES / "box.yaml"
    table = script("workflows/level_by_level.py", problem, tmp_path, "--levels", 4, 2)
    assert [line.split()[:2] for line in table.splitlines()[1:]] == [["4", "1"], ["2", "2"]]
    levels = [firedask.reduce(problem, level=level, store=tmp_path / f"level-{level}.zarr") for level in (4, 2)]
    assert not any(sum(level.report["probes"]) for level in levels)
    for target, rule in firedask.reduce(problem).items():
        pieces = {master: str(value) for level in levels for master, value in level[target].items()}
        assert pieces == {master: str(value) for master, value in rule.items()}


def test_the_users_black_box_solves_its_system():
    texts = re.findall(r"u\[\d\] = (.*)", script("workflows/own_black_box.py", "--size", 3))
    x, y = sympy.symbols("x y")
    for i in range(3):
        assert sympy.cancel(sum(sympy.sympify(text) / (x + i + j * y) for j, text in enumerate(texts))) == 1


def test_the_slurm_workflow_writes_a_local_runs_bytes(tmp_path):
    firedask.reduce(EXAMPLES / "bubble.yaml", out=tmp_path / "local.m")
    with local_slurm():
        status = script("workflows/on_slurm.py", EXAMPLES / "bubble.yaml", slurm_file(tmp_path), tmp_path / "run")
        assert not queue()
    assert "No damage." in status
    assert (tmp_path / "run" / "result.m").read_bytes() == (tmp_path / "local.m").read_bytes()


def test_the_benchmarks_of_the_store_and_the_scheduler_run():
    assert "with 0 probes repeated" in script("benchmarks/store_scale.py", "--probes", 10_000)
    sizes = ("--processes", 1, "--threads", 2, "--seconds", 0.05, "--rounds", 2)
    assert "4 tasks of 0.05 s" in script("benchmarks/scheduler_load.py", *sizes)
