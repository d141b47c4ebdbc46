"""Kira's equations, and its lists of masters."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from firedask._arrays import ragged_index
from firedask._formats.job import Job, Output
from firedask._formats.writers.rows import chosen_rows, combinations_of, masters_of, name_of, rows_of, sector_of
from firedask._ibp.problem import WEIGHT, Form, Integral
from firedask._ibp.table import Table


def write(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """A rule is an equation with its target first. An amplitude is one linear combination."""
    [table] = tables
    masters = [_name(master) for master in table.masters]
    for row, terms in rows_of(table, output):
        if row.integral is None:
            monomial = "" if row.tag == "1" else f"{row.tag}*"
            yield "".join([f"{masters[column]}*({monomial}{coefficient})\n" for column, coefficient in terms])
        else:
            lines = "".join([f"{masters[column]}*({coefficient})\n" for column, coefficient in terms])
            yield f"{_name(row.integral)}*(-1)\n{lines}\n"


def write_equations(equations: Iterable[Form]) -> Iterator[str]:
    for equation in equations:
        yield "".join([f"{_name(integral)}*({coefficient})\n" for integral, coefficient in equation]) + "\n"


def write_masters(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """The masters of the output's targets, each with its sector."""
    used: set[Integral] = set()
    for table in tables:
        _, entries = ragged_index(table.starts, np.array(chosen_rows(table, output), np.int64))
        used.update(table.masters[column] for column in np.unique(table.columns[entries]).tolist())
    combinations = combinations_of(tables)
    for master in filter(used.__contains__, masters_of(tables)):
        yield f"{_name(master)} # {0 if master.family == WEIGHT else sector_of(master, combinations)}\n"


def write_basis(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """All masters, as a file of preferred masters for the kind of job that this is."""
    table = tables[0]
    if job.numbers:
        yield "{" + ",\n ".join(f"{{{name_of(master, job)[2:-1]}}}" for master in table.masters) + "}\n"
    else:
        for master in table.masters:
            combination = table.combinations.get(master)
            yield from ["\n", *write_equations([combination])] if combination else [f"{_name(master)}\n"]


def _name(integral: Integral) -> str:
    return str(integral.indices[0] if integral.family == WEIGHT else integral)
