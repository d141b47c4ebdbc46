"""Which writer a file gets, and whether it can hold a job's result."""

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from firedask._algebra.coefficient import Coefficient
from firedask._errors import InputError
from firedask._formats.job import Format, Job, Output
from firedask._formats.scope import names_in
from firedask._formats.writers import as_json, form, kira, mathematica, tables
from firedask._formats.writers.names import check_names
from firedask._formats.writers.rows import Kind, kind_of
from firedask._ibp.table import Table

FUNCTION_FORMATS: tuple[Format, ...] = ("m", "inc", "json")

_FORMATS: dict[Kind, tuple[Format, ...]] = {
    "rules": ("m", "inc", "kira", "tables", "json"),
    "amplitude": ("m", "inc", "kira", "json"),
    "derivatives": FUNCTION_FORMATS,
}
_WRITERS: dict[Format, Callable[[Job, Sequence[Table], Output], Iterator[str]]] = {
    "m": mathematica.write,
    "inc": form.write,
    "fill": form.write,
    "kira": kira.write,
    "masters": kira.write_masters,
    "basis": kira.write_basis,
    "tables": tables.write,
    "json": as_json.write,
}


def output_by_ending(path: Path, formats: Sequence[Format]) -> Output:
    """A further ending .gz packs the file."""
    for format in formats:
        if path.name.lower().removesuffix(".gz").endswith(f".{format}"):
            return Output(path, format)
    endings = ", ".join(f".{format}" for format in formats)
    raise InputError(f"{path}: the ending chooses the format, and this result has none such. Use one of {endings}.")


def formats_for(job: Job) -> tuple[Format, ...]:
    kind = kind_of(job.problem)
    if job.points and len(job.points.rows) > 1:
        return ("m", "json") if kind == "rules" else ("json",)
    return _FORMATS[kind]


def check_job_names(job: Job, output: Output) -> None:
    problem = job.problem
    variables = () if job.points else problem.variables
    symbols = [*variables, *sorted(names_in(monomial for monomial, _ in problem.amplitude))]
    check_names(output, [family.name for family in problem.families], symbols, variables)


def text_of(job: Job, results: Sequence[Table], output: Output) -> Iterator[str]:
    """A file's text, in pieces. `results` holds one table, or one for each point of a modular job."""
    return _WRITERS[output.format](job, results, output)


def text_of_functions(functions: Sequence[Coefficient], variables: Sequence[str], output: Output) -> Iterator[str]:
    """One function as a bare expression, and several as a list."""
    if output.format == "json":
        yield json.dumps({"variables": variables, "functions": list(map(str, functions))}, indent=1) + "\n"
    elif output.format == "inc":
        lines = [form.fraction(function) for function in functions]
        yield from (
            [f"{lines[0]}\n"] if len(lines) == 1 else (f"Local f{i} = {line};\n" for i, line in enumerate(lines, 1))
        )
    else:
        yield f"{functions[0]}\n" if len(functions) == 1 else "{\n" + ",\n".join(map(str, functions)) + "\n}\n"
