"""FIRE's tables: {relations, labels}. LoadTables finds each number among the labels, so any numbers will do."""

from collections.abc import Iterator, Sequence

from firedask._formats.job import Job, Output
from firedask._formats.writers.rows import rows_of
from firedask._ibp.problem import COMBINATION, Integral
from firedask._ibp.table import Table


def write(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """In a job that is not FIRE's, the families are the problems 1, 2, ..., and combinations the one after them."""
    [table] = tables
    names = [*(family.name for family in job.problem.families), COMBINATION]
    problems = job.numbers or {name: number for number, name in enumerate(names, 1)}
    ids: dict[Integral | None, int] = {master: number for number, master in enumerate(table.masters, 1)}
    yield "{\n    {"
    joint = "\n"
    for row, terms in rows_of(table, output):
        if row.integral not in ids:
            ids[row.integral] = len(ids) + 1
            lines = ",".join([f'\n                {{{column + 1},"{coefficient}"}}' for column, coefficient in terms])
            yield f"{joint}        {{{len(ids)},\n            {{{lines}\n            }}\n        }}"
            joint = ",\n"
    for number in range(1, len(table.masters) + 1):
        yield f'{joint}        {{{number},\n            {{\n{{{number},"1"}}}}}}'
        joint = ",\n"
    yield "\n    },\n    {"
    for integral, number in ids.items():
        assert integral is not None
        indices = ",".join(map(str, integral.indices))
        yield f"{',' * (number > 1)}\n        {{{number},{{{problems[integral.family]},{{{indices}}}}}}}"
    yield "\n    }\n}\n"
