"""Statements for FORM. As in Kira's files, a fraction is num(..)*den(..)."""

from collections.abc import Iterator, Sequence

from firedask._algebra.coefficient import Coefficient
from firedask._formats.job import Job, Output
from firedask._formats.writers.rows import kind_of, rows_of
from firedask._ibp.problem import Integral
from firedask._ibp.table import Table


def write(job: Job, tables: Sequence[Table], output: Output) -> Iterator[str]:
    """Rules are id or Fill statements, a derivative is der(variable, master), and an amplitude is a bare sum."""
    kind, [table] = kind_of(job.problem), tables
    masters = [_name(master) for master in table.masters]
    keyword = "Fill" if output.format == "fill" else "id"
    for row, terms in rows_of(table, output):
        monomial = f"{row.tag}*" if kind == "amplitude" and row.tag != "1" else ""
        lines = "".join([f" + {monomial}{masters[column]}*({fraction(entry)})\n" for column, entry in terms])
        lines = lines or " + 0\n"
        if row.integral is None:
            yield lines
        else:
            left = f"der({row.tag},{_name(row.integral)})" if row.tag else _name(row.integral)
            yield f"{keyword} {left} = \n{lines};\n\n"


def _name(integral: Integral) -> str:
    return f"{integral.family}({','.join(map(str, integral.indices))})"


def fraction(coefficient: Coefficient) -> str:
    top, bottom = coefficient.fraction()
    return f"num({top})*den({bottom})" if bottom else top
