"""JSON, in which integrals and coefficients are strings, so that no reader rounds a number."""

import json
from collections.abc import Iterable, Iterator, Sequence

from firedask._formats.job import Job, Output
from firedask._formats.writers.rows import Terms, combinations_of, kind_of, masters_of, name_of, rows_of
from firedask._ibp.table import Row, Table


def write(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    points, combinations = job.points, combinations_of(tables)
    head = {
        "variables": job.problem.variables,
        "values": dict(sorted(job.scope.values.items())),
        "masters": [name_of(master, job) for master in masters_of(tables)],
        "combinations": {str(master): {str(i): c for i, c in form} for master, form in combinations.items()},
    }
    yield "{\n" + "".join(f'"{key}": {json.dumps(value)},\n' for key, value in head.items())
    if points is None:
        yield from _result(job, tables[0], output)
    else:
        yield f'"prime": "{points.prime}",\n"points": ['
        for number, (values, table) in enumerate(zip(points.rows, tables, strict=True)):
            point = json.dumps(dict(zip(points.names, map(str, values), strict=True)))
            yield f'{"," * bool(number)}\n{{"point": {point},\n'
            yield from _result(job, table, output)
            yield "}"
        yield "\n]"
    yield "\n}\n"


def _result(job: Job, table: Table, output: Output) -> Iterator[str]:
    kind, masters = kind_of(job.problem), [name_of(master, job) for master in table.masters]
    yield f'"{kind}": '
    if kind != "derivatives":
        yield from _rows(rows_of(table, output), masters, job)
        return
    for number, variable in enumerate(job.problem.derivatives):
        yield f'{"," if number else "{"}\n"{variable}": '
        yield from _rows((item for item in rows_of(table, output) if item[0].tag == variable), masters, job)
    yield "\n}"


def _rows(rows: Iterable[tuple[Row, Terms]], masters: list[str], job: Job) -> Iterator[str]:
    """Names and coefficients hold no character that JSON escapes."""
    yield "{"
    for number, (row, terms) in enumerate(rows):
        entries = ", ".join([f'"{masters[column]}": "{coefficient}"' for column, coefficient in terms])
        yield f'{"," * bool(number)}\n  "{name_of(row.integral, job) if row.integral else row.tag}": {{{entries}}}'
    yield "\n}"
