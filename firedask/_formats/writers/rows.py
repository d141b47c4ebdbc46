"""What every writer needs: the rows that a file holds, and the names of their integrals."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

from firedask._algebra.coefficient import Coefficient
from firedask._formats.job import Job, Output
from firedask._ibp.problem import Form, Integral, Problem
from firedask._ibp.table import Row, Table

Kind: TypeAlias = Literal["rules", "amplitude", "derivatives"]
Terms: TypeAlias = list[tuple[int, Coefficient]]
"""Each with its column in the table."""

ONE = Coefficient("1")


def kind_of(problem: Problem) -> Kind:
    return "derivatives" if problem.derivatives else "amplitude" if problem.amplitude else "rules"


def chosen_rows(table: Table, output: Output) -> range | list[int]:
    if output.targets is None:
        return range(len(table.rows))
    numbers = {row.integral: number for number, row in enumerate(table.rows)}
    return [numbers[target] for target in output.targets]


def rows_of(table: Table, output: Output) -> Iterator[tuple[Row, Terms]]:
    starts, coefficients = table.starts.tolist(), table.coefficients
    unit = re.compile(rf"(?<![\w$]){re.escape(output.unit)}(?![\w$])(?:\^[0-9]+)?")
    for number in chosen_rows(table, output):
        row, start, stop = table.rows[number], starts[number], starts[number + 1]
        columns = table.columns[start:stop].tolist()
        if output.as_kira and len(columns) == 1 and table.masters[columns[0]] == row.integral:
            continue
        entries = [coefficients[entry] for entry in range(start, stop)]
        if output.unit:
            entries = [Coefficient(*(unit.sub("1", text) for text in entry)) for entry in entries]
        yield row, list(zip(columns, entries, strict=True))


def masters_of(tables: Sequence[Table]) -> list[Integral]:
    """The points of a modular job share their masters, but a special point may have others."""
    return list(dict.fromkeys(master for table in tables for master in table.masters))


def combinations_of(tables: Sequence[Table]) -> dict[Integral, Form]:
    return {master: form for table in tables for master, form in table.combinations.items()}


def name_of(integral: Integral | None, job: Job) -> str:
    """As Mathematica has it: family[1,0], or G[n,{1,0}] for FIRE's problem n."""
    if integral is not None and integral.family in job.numbers:
        return f"G[{job.numbers[integral.family]},{{{','.join(map(str, integral.indices))}}}]"
    return str(integral)


def sector_of(master: Integral, combinations: dict[Integral, Form]) -> int:
    """That of a combination is the largest of its terms'."""
    sectors = [integral.sector for integral, _ in combinations.get(master, ())] or [master.sector]
    return max(sectors, key=lambda sector: (sector.bit_count(), sector))
