"""Rules and expressions for Mathematica. A line that is continued ends in its operator, as Get needs."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from firedask._formats.job import Job, Output, Points
from firedask._formats.writers.rows import Terms, kind_of, name_of, rows_of
from firedask._ibp.table import Row, Table


def write(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    kind, table = kind_of(job.problem), tables[0]
    masters, rows = [name_of(master, job) for master in table.masters], rows_of(table, output)
    if kind == "amplitude":
        yield from _amplitude(rows, masters)
    elif kind == "derivatives" and len(job.problem.derivatives) > 1:
        ordered = sorted(rows, key=lambda item: job.problem.derivatives.index(item[0].tag))
        yield "{"
        for number, (variable, group) in enumerate(groupby(ordered, key=lambda item: item[0].tag)):
            yield f"{',' * bool(number)}\n{variable} -> "
            yield from _rules(group, masters, job)
        yield "\n}"
    elif kind == "rules" and job.points and job.points.names:
        yield from _points(job, job.points, tables, output)
    else:
        yield from (_kira_rules if output.as_kira else _rules)(rows, masters, job)
    yield "\n"


def _rules(rows: Iterable[tuple[Row, Terms]], masters: list[str], job: Job) -> Iterator[str]:
    yield "{"
    for number, (row, terms) in enumerate(rows):
        yield f"{',' * bool(number)}\n{name_of(row.integral, job)} ->"
        yield " +".join([f"\n  {masters[column]}*({coefficient})" for column, coefficient in terms]) or " 0"
    yield "\n}"


def _kira_rules(rows: Iterable[tuple[Row, Terms]], masters: list[str], job: Job) -> Iterator[str]:
    yield "{\n"
    for number, (row, terms) in enumerate(rows):
        yield ",\n" * bool(number) + f"{name_of(row.integral, job)} -> \n"
        yield "".join([f" + {masters[column]}*({coefficient})\n" for column, coefficient in terms]) or " + 0\n"
    yield "}"


def _amplitude(rows: Iterable[tuple[Row, Terms]], masters: list[str]) -> Iterator[str]:
    joint = ""
    for row, terms in rows:
        monomial = "" if row.tag == "1" else f"{row.tag}*"
        for column, coefficient in terms:
            yield f"{joint}{monomial}{masters[column]}*({coefficient})"
            joint = " +\n"
    if not joint:
        yield "0"


def _points(job: Job, points: Points, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """Kira 3.0's layout: {prime, {{values}, {{target, {master, c}, ...}, ...}}, ...}. It omits what is zero."""
    yield f"{{{points.prime}"
    for values, table in list(zip(points.rows, tables, strict=True))[output.points or slice(None)]:
        masters, rules = [name_of(master, job) for master in table.masters], []
        for row, terms in rows_of(table, output):
            pairs = ", ".join([f"{{{masters[column]}, {coefficient}}}" for column, coefficient in terms])
            if pairs or not output.as_kira:
                rules.append(f"{{{name_of(row.integral, job)}" + (f",\n{pairs}}}" if pairs else "}"))
        yield f",\n{{{{{', '.join(map(str, values))}}},\n{{" + ",\n".join(rules) + "}}"
    yield "\n}"
