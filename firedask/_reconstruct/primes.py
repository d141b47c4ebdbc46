"""From the first image of the numerators to their exact text.

After each prime every polynomial is lifted. One probe modulo the next prime tests the guesses, and those that pass
leave. The others are solved again on the terms that they are known to have.
"""

from typing import Any

import numpy as np
from flint import fmpq

from firedask._algebra.canonical import Canon
from firedask._algebra.printing import print_coefficients
from firedask._arrays import Array, Record, pack_texts, ragged_index, unpack_texts
from firedask._field.lanes import field_of, reduced
from firedask._field.lifting import Lifted, Moduli, lift, moduli_of
from firedask._interpolate.polynomials import Polynomials
from firedask._reconstruct.engine import Cached, Outcome, Part
from firedask._reconstruct.factors import DENOMINATOR, EXTRA, Factors, factors_modulo
from firedask._reconstruct.luck import BadPoint
from firedask._reconstruct.numerators import polynomial_values, solve_on_ray
from firedask._reconstruct.points import Rays, random_residues
from firedask._reconstruct.probing import Samples, gather, request_of
from firedask._reconstruct.run import Block, Run, Task, redrawing
from firedask._reconstruct.scale import Scale

PLAUSIBLE_BITS = 3
_SOLVE, _CHECK, _TEXTS = 1, 2, 3
_MOST_BAD_PRIMES = 8


def later_primes(run: Run, scale: Scale, factors: Part, blocks: list[Block]) -> list[Part]:
    """The parts with the finished "outputs", and the "texts" and "cuts" of their coefficients."""
    primes, finished, count, skipped = run.primes(), [], 0, 0
    first = next(primes)
    blocks = run.step(
        _FIRST, "lift", first, (Cached(factors_modulo, (factors, first)), tuple(scale)), [(b.state,) for b in blocks]
    )
    while blocks:
        prime = next(primes)
        shared = (Cached(factors_modulo, (factors, prime)), run.box.variables)
        try:
            tested = redrawing(
                _on_ray, run, _TEST, _CHECK, prime, shared, [b for b in blocks if b.request(_CHECK).outputs]
            )
            finished += [block.part(_TEXTS) for block in tested if block.summary["finished"]]
            run.engine.note(finished=(count := count + sum(block.summary["finished"] for block in tested)))
            blocks = [b for b in blocks if not b.request(_CHECK).outputs] + [
                b for b in tested if b.request(_SOLVE).outputs
            ]
            blocks.sort(key=lambda block: -block.request(_SOLVE).total)
            blocks = redrawing(_on_ray, run, _AGAIN, _SOLVE, prime, shared[:1], blocks)
        except BadPoint:  # the prime divides a denominator
            if (skipped := skipped + 1) > _MOST_BAD_PRIMES:
                raise
    return finished


def _on_ray(
    run: Run, task: Task, part: int, prime: int, shared: tuple[Any, ...], blocks: list[Block], draw: int
) -> list[Block]:
    label, size = "check" if part == _CHECK else "numerators", len(run.box.variables)
    rays = Rays(np.ones(size), random_residues(prime, size, label, draw)[None])
    samples = run.probes(label, prime, rays, [block.request(part) for block in blocks])
    return run.step(
        task, label, prime, (*shared, rays), [(b.state, own) for b, own in zip(blocks, samples, strict=True)]
    )


def _requests(state: Record, plausible: Any, texts: Record) -> Outcome:
    solve, check = request_of(state["outputs"], np.diff(state["starts"]) + 1), request_of(state["outputs"], plausible)
    return {"requests": [solve[0], check[0]], "finished": len(texts.get("outputs", ()))}, [
        state,
        solve[1],
        check[1],
        texts,
    ]


def _lifted(state: Record, polys: Polynomials, primes: tuple[int, ...]) -> Outcome:
    lifted = lift(polys.coefficients, polys.starts, moduli_of(primes))
    state = {"outputs": state["outputs"], "powers": state["powers"], "primes": np.array(primes)}
    return _requests(state | polys.to_record() | lifted._asdict(), lifted.margins > PLAUSIBLE_BITS, {})


def _first(prime: int, factors: Factors, scaling: Any, state: Record) -> Outcome:
    """Put the scale back, and lift."""
    scale, polys = Scale(*scaling), Polynomials.from_record(state)
    exponents, degrees = scale.restored(polys.exponents, polys.owners, len(polys.sizes))
    if scale.unit >= 0:
        own = factors.polynomials
        column = np.flatnonzero((own.sizes == 1) & (own.highest(own.exponents[:, scale.unit]) == 1))[0]
        state["powers"][:, column] = (
            state["degrees"] - degrees - state["powers"] @ own.highest(own.exponents @ np.array(scale.weights))
        )
    return _lifted(state, Polynomials(polys.starts, exponents, polys.coefficients[:, None]), (prime,))


def _values(prime: int, factors: Factors, rays: Rays, state: Record, samples: Samples) -> tuple[Array, Array]:
    values, starts = gather(samples)
    return polynomial_values(
        values, starts, factors.polynomials, state["powers"], rays.start, rays.ratios[0], prime
    ), starts


def _again(prime: int, factors: Factors, rays: Rays, state: Record, samples: Samples) -> Outcome:
    polys = Polynomials.from_record(state)
    column = solve_on_ray(polys, *_values(prime, factors, rays, state, samples), rays.ratios[0], prime)
    return _lifted(
        state, polys._replace(coefficients=np.c_[polys.coefficients, column]), (*state["primes"].tolist(), prime)
    )


def _test(
    prime: int, factors: Factors, variables: tuple[str, ...], rays: Rays, state: Record, samples: Samples
) -> Outcome:
    values, starts = _values(prime, factors, rays, state, samples)
    polys, moduli = Polynomials.from_record(state), moduli_of(tuple(state["primes"].tolist()))
    lifted, passed = Lifted(*(state[name] for name in Lifted._fields)), np.diff(starts) > 0
    guesses = polys._replace(coefficients=lifted.modulo(polys.starts, moduli, prime)).at(rays.ratios[0], prime)
    passed[passed] = reduced(guesses[passed] - values, field_of(prime)) == 0
    texts = _print(lifted, polys, moduli, variables, factors, state["powers"], np.flatnonzero(passed))
    rest = {"outputs": state["outputs"][~passed], "powers": state["powers"][~passed], "primes": state["primes"]}
    return _requests(
        rest | polys.take(np.flatnonzero(~passed)).to_record(), 0, texts | {"outputs": state["outputs"][passed]}
    )


def _print(
    lifted: Lifted,
    polys: Polynomials,
    moduli: Moduli,
    variables: tuple[str, ...],
    factors: Factors,
    powers: Array,
    chosen: Array,
) -> Record:
    starts, terms = ragged_index(polys.starts, chosen)
    own, powers = Lifted(lifted.numerators[terms], lifted.denominators[chosen], lifted.margins[chosen]), powers[chosen]
    texts, cuts = print_coefficients(
        own, starts, polys.exponents[terms], moduli, list(variables), factors.texts, powers
    )
    if len(extra := np.flatnonzero(powers[:, factors.kinds == EXTRA].any(axis=1))):  # no other method would find these
        canon, pieces = Canon(variables), unpack_texts(texts, cuts)
        divisors = canon.divisors(
            text for text, kind in zip(factors.texts, factors.kinds, strict=True) if kind == DENOMINATOR
        )
        for k in 3 * extra:
            pieces[k : k + 3] = canon.coefficient(fmpq(pieces[k]), canon.parse(pieces[k + 1]), pieces[k + 2], divisors)
        texts, cuts = pack_texts(pieces)
    return {"texts": texts, "cuts": cuts}


_FIRST = Task("lift", _first, 4)
_AGAIN = Task("zippel", _again, 4)
_TEST = Task("lift", _test, 4)
