"""The classes of denominator factors as exact polynomials, by the balanced Zippel method on their witnesses."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from firedask._arrays import Array, Record
from firedask._field.lanes import divide, field_of, multiply, reduced
from firedask._field.lifting import lift, moduli_of
from firedask._interpolate.fit import fit
from firedask._interpolate.polynomials import Polynomials, horner, join_polynomials, stacked
from firedask._reconstruct.balance import from_lines, with_image
from firedask._reconstruct.classes import as_flint, as_rows, multiplicities
from firedask._reconstruct.engine import Outcome, Part
from firedask._reconstruct.luck import BadPoint, Unlucky
from firedask._reconstruct.points import Lines, Rays, axis_of, random_residues, steps
from firedask._reconstruct.probing import Samples, gather
from firedask._reconstruct.run import Block, Run, Task, redrawing
from firedask._reconstruct.scan import Anchor

_MARGIN_BITS = 10
_WORTH_COMPARING = 2_000


class TooLarge(Exception):
    """Another method is predicted to need fewer probes."""


def find_denominators(
    run: Run, anchor: Anchor, axes: Sequence[int], classes: Block, alternative: Callable[[], float]
) -> Part | None:
    """The record of the classes modulo enough "primes", or None if there are none.

    Raises:
        TooLarge: the remaining lines are predicted to take more probes than alternative().
    """
    if not classes.summary["classes"]:
        return None
    known, failures = None, 0
    for prime in run.primes():
        point = np.where(anchor.point == 1, 1.0, random_residues(prime, len(anchor.point), "anchor"))
        try:
            image = _image(run, prime, point, axes, classes, alternative if known is None else lambda: np.inf)
        except BadPoint:
            if (failures := failures + 1) > 2 + (0 if known is None else 8):
                raise
            continue
        block = run.step(_LIFT, "denominators", prime, (known, image))[0]
        known = block.state
        if block.summary["margin"] > _MARGIN_BITS:
            break
    return known


def _image(
    run: Run, prime: int, point: Array, axes: Sequence[int], classes: Block, alternative: Callable[[], float]
) -> Part | None:
    image, sizes, growth = None, [1] * len(axes), np.inf
    lengths = [classes.request(1 + i).longest for i in range(len(axes))]
    for i in np.flatnonzero(lengths).tolist():
        if sizes[i] * lengths[i] > _WORTH_COMPARING:
            factors = np.minimum(np.array(classes.summary["degrees"][i:-1]) + 1, growth)
            if sizes[i] * np.cumprod([1, *factors]) @ lengths[i:] > alternative():
                raise TooLarge
        count = sizes[i] + (image is not None)  # a spare line checks the skeleton
        block = redrawing(_add_variable, run, prime, point, axes, i, classes, image, count)
        image, growth, sizes = block.state, block.summary["growth"], block.summary["sizes"]
    return image


def _add_variable(
    run: Run,
    prime: int,
    point: Array,
    axes: Sequence[int],
    i: int,
    classes: Block,
    image: Part | None,
    count: int,
    draw: int,
) -> Block:
    label, earlier = f"denominators in {run.box.variables[axes[i]]}", np.isin(np.arange(len(point)), axes[:i])
    *randoms, ratio = random_residues(prime, len(point) + 1, "denominators", i, draw)
    bases = Rays(point, np.where(earlier, randoms, 1.0)[None])
    lines = Lines(bases, axis_of(axes[i], len(point)), count, float(ratio))
    samples = run.probes(label, prime, lines, [classes.request(1 + i)])[0]
    return run.step(
        _EXTEND, label, prime, (list(axes), i, classes.summary["classes"], lines, classes.state, image, samples)
    )[0]


def _extend(
    prime: int, axes: list[int], i: int, total: int, lines: Any, classes: Record, image: Record | None, samples: Samples
) -> Outcome:
    field, (values, starts), point = field_of(prime), gather(samples), lines.bases.start
    ones = Polynomials(np.arange(total + 1), np.zeros((total, len(point)), np.int16), np.ones(total))
    before = Polynomials.from_record(image) if image else ones
    denominators, scans = [], (classes[f"numerators{i}"], classes[f"denominators{i}"])
    for w in range(len(starts) - 1):
        own = values[starts[w] : starts[w + 1]].reshape(-1, lines.count)
        unknown = stacked([scan[w : w + 1] for scan in scans]) != 0
        polys, leading = np.zeros((lines.count, *unknown.shape)), np.flatnonzero(unknown[1])[-1]
        polys[:, 1, leading], unknown[1, leading] = 1, False
        if not fit(
            reduced(point[axes[i]] + steps(lines.ratio, len(own) + 1, field)[1:], field), own, polys, unknown, field
        ):
            raise BadPoint("a line does not fit its scan's exponents")
        denominators.append(polys[:, 1].copy())
    known = reduced(classes[f"known{i}"], field)
    for rows in denominators:
        multiplicities(rows, divide(known, known[:, 1:], field), prime)
    split = [
        _split([rows[line] for rows in denominators], classes[f"signatures{i}"], prime) for line in range(lines.count)
    ]
    after = [before.take(np.array([c])) for c in range(total)]
    for c, slices in zip(classes[f"classes{i}"], zip(*split, strict=True), strict=True):
        rows, skeleton = as_rows(slices), after[c]
        scales = divide(
            skeleton.on_ray(point, lines.bases.ratios[0], np.array([lines.count]), prime),
            horner(rows, point[axes[i]], field),
            field,
        )
        if not scales.all() or not rows[:, -1].all():
            raise BadPoint("a factor vanishes at the base of a line")
        after[c] = from_lines(
            skeleton, multiply(rows, scales[:, None], field), point, lines.bases.ratios[0], axes[i], prime
        )
    result = join_polynomials(after)
    sizes = [int(result.sizes[classes[f"classes{j}"]].max(initial=1)) for j in range(len(axes))]
    return {"sizes": sizes, "growth": float(result.sizes.max() / before.sizes.max())}, [result.to_record()]


def _split(denominators: list[Array], signatures: Array, prime: int) -> list[Any]:
    """Each class on one line, from the witnesses' denominators there, by greatest common divisors."""
    pieces: dict[tuple[int, ...], Any] = {}
    for w, row in enumerate(denominators):
        refined = {}
        for part, count in as_flint(row, prime).factor_squarefree()[1]:
            for key, piece in pieces.items():
                if (common := piece.gcd(part)).degree() > 0:
                    refined[(*key, count)], pieces[key], part = common, piece // common, part // common
            refined[(0,) * w + (count,)] = part
        refined |= {(*key, 0): piece for key, piece in pieces.items()}
        pieces = {key: piece for key, piece in refined.items() if piece.degree() > 0}
    keys = [tuple(column) for column in signatures.T.tolist()]
    if set(keys) != set(pieces):
        raise BadPoint("factors meet on a line")
    return [pieces[key] for key in keys]


def _lift(prime: int, known: Record | None, image: Record) -> Outcome:
    polys = Polynomials.from_record(image).in_order()
    if not polys.sizes.all():
        raise Unlucky("a factor vanishes")
    leading = polys.coefficients[polys.starts[1:] - 1]
    polys = polys._replace(coefficients=divide(polys.coefficients, leading[polys.owners], field_of(prime)))
    polys = with_image(Polynomials.from_record(known) if known else None, polys)
    primes = (*(known["primes"].tolist() if known else ()), prime)
    margins = lift(polys.coefficients, polys.starts, moduli_of(primes)).margins
    return {"margin": float(margins.min())}, [polys.to_record() | {"primes": np.array(primes)}]


_EXTEND = Task("zippel", _extend, 1)
_LIFT = Task("lift", _lift, 1)
