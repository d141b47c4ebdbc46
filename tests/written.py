"""Plain readers of result files, and the command line as a function. The readers import nothing of firedask.

Rules are {target: {master: text of the coefficient}}, and integrals are (family, indices).
"""

import ast
import json
import re
from pathlib import Path

from click.testing import CliRunner
from plain_solver import PRIME, add, value_of

from firedask._cli.main import main

EXAMPLES = Path(__file__).parent.parent / "examples"

_INTEGRAL = r"\w+[\[(][-\d,{} ]+[\])]"


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def integral(text):
    if text.strip().isdigit():
        return "Tuserweight", (int(text),)
    name, numbers = re.match(r"\s*(\w+)(.*)", text).groups()
    indices = tuple(map(int, re.findall(r"-?\d+", numbers)))
    return (f"G{indices[0]}", indices[1:]) if "{" in numbers else (name, indices)


def _terms(text):
    """A sum with one term on a line."""
    lines = [line.strip(" +,") for line in text.splitlines() if line.strip(" +,") not in ("", "0")]
    terms = [re.fullmatch(rf"({_INTEGRAL})\*(\(.*\))", line).groups() for line in lines]
    return {integral(name): coefficient for name, coefficient in terms}


def read_m(text):
    body = text.strip()
    assert body[0] + body[-1] == "{}"
    pieces = re.split(rf"({_INTEGRAL}) ->", body[1:-1])
    return {integral(name): _terms(right) for name, right in zip(pieces[1::2], pieces[2::2], strict=True)}


def read_inc(text):
    statements = [re.fullmatch(r"(?s)(?:id|Fill) (\S+) =(.*)", part.strip()) for part in text.split(";")[:-1]]
    return {integral(s[1]): _terms(s[2].replace("num(", "(").replace("*den(", "/(")) for s in statements}


def read_kira(text):
    rules = {}
    for equation in filter(str.strip, text.split("\n\n")):
        (target, factor), *terms = (line.split("*", 1) for line in equation.strip().splitlines())
        assert factor == "(-1)"
        rules[integral(target)] = {integral(name): coefficient for name, coefficient in terms}
    return rules


def read_tables(text):
    """As LoadTables does. Where an integral has two numbers, the rule between them says nothing."""
    relations, labels = ast.literal_eval(text.replace("{", "[").replace("}", "]"))
    names = {number: (f"G{problem}", tuple(indices)) for number, (problem, indices) in labels}
    assert len(names) == len(labels) == len(relations)
    return {names[number]: {names[other]: text for other, text in terms} for number, terms in relations}


def read_json(text):
    rules = json.loads(text)["rules"]
    return {integral(target): {integral(name): c for name, c in terms.items()} for target, terms in rules.items()}


def read_points(text):
    """Kira 3.0's modular results: the prime, and the rules at each point."""
    quoted = re.sub(r"\w+\[[-\d,]+\]", r'"\g<0>"', text)
    prime, *points = ast.literal_eval(quoted.replace("{", "[").replace("}", "]"))
    return prime, {
        tuple(values): {integral(target): {integral(name): str(c) for name, c in terms} for target, *terms in rules}
        for values, rules in points
    }


def read_list(text):
    return [integral(found) for found in re.findall(_INTEGRAL, re.sub("#.*", "", text))]


def read_rules(path):
    readers = {".m": read_m, ".inc": read_inc, ".h": read_inc, ".kira": read_kira, ".tables": read_tables}
    return readers.get(path.suffix, read_json)(path.read_text())


def at(rules, point, prime=PRIME):
    """The rules with residues for coefficients, and without those that are zero."""
    known = {text: value_of(text, point, prime) for text in {c for terms in rules.values() for c in terms.values()}}
    return {target: {m: known[c] for m, c in terms.items() if known[c]} for target, terms in rules.items()}


def substituted(terms, rules, prime=PRIME):
    total = {}
    for name, factor in terms.items():
        add(total, factor, rules[name], prime)
    return total


def masters_of(rules):
    return {master for terms in rules.values() for master in terms}
