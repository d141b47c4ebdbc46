"""Classes of denominator factors, from their images to integer polynomials."""

from collections.abc import Iterator

import numpy as np

from firedask._arrays import Array, Record
from firedask._field.lanes import divide, field_of
from firedask._field.lifting import integers, lift, moduli_of
from firedask._interpolate.polynomials import Polynomials
from firedask._reconstruct.balance import with_image
from firedask._reconstruct.engine import Outcome
from firedask._reconstruct.luck import Unlucky
from firedask._reconstruct.run import Task

_MARGIN_BITS = 10
_EVIDENCE_BITS = 24


def exact_classes(record: Record) -> Iterator[tuple[Array, list[int]]]:
    """The exponents and coefficients of each class."""
    polys, moduli = Polynomials.from_record(record), moduli_of(tuple(record["primes"].tolist()))
    numbers = integers(lift(polys.coefficients, polys.starts, moduli).numerators, moduli)
    for k in range(len(polys.sizes)):
        own = slice(polys.starts[k], polys.starts[k + 1])
        yield polys.exponents[own], numbers[own]


def _lift_classes(prime: int, known: Record | None, image: Record) -> Outcome:
    """No probe tests the guesses until the numerators are done, so they must leave many bits unused."""
    polys = Polynomials.from_record(image).in_order()
    if not polys.sizes.all():
        raise Unlucky("a factor vanishes")
    leading = polys.coefficients[polys.starts[1:] - 1]
    polys = polys._replace(coefficients=divide(polys.coefficients, leading[polys.owners], field_of(prime)))
    polys = with_image(Polynomials.from_record(known) if known else None, polys)
    primes = (*(known["primes"].tolist() if known else ()), prime)
    moduli = moduli_of(primes)
    margins = lift(polys.coefficients, polys.starts, moduli).margins
    exact = (polys.sizes == 1) | ((margins > _MARGIN_BITS) & (polys.sizes * margins > moduli.bits[-1] + _EVIDENCE_BITS))
    return {"exact": bool(exact.all())}, [polys.to_record() | {"primes": np.array(primes)}]


LIFT_CLASSES = Task("lift", _lift_classes, 1)
