"""Laporta's algorithm at one point modulo a prime, as plainly as it can be written. It imports nothing of firedask.

A problem is read only as data. Propagators must be polynomials of degree two in the momenta, as they are written.
Integrals are (family, indices), and sums are dictionaries of residues.
"""

import heapq
import re
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

PRIME = 2**61 - 1


def value_of(text, point, prime=PRIME):
    """The residue of an expression that a test or firedask wrote, by Python's own arithmetic."""
    code = re.sub(r"(?<![\w$])\d+", r"Fraction(\g<0>)", text).replace("^", "**")
    code = re.sub(r"[A-Za-z_$][\w$]*", lambda name: name[0] if name[0] == "Fraction" else f"at['{name[0]}']", code)
    value = eval(code, {"Fraction": Fraction, "at": {name: Fraction(x) for name, x in point.items()}})
    return value.numerator * pow(value.denominator, -1, prime) % prime


def add(total, factor, terms, prime=PRIME):
    """total += factor * terms"""
    for key, value in terms.items():
        total[key] = (total.get(key, 0) + factor * value) % prime
        if not total[key]:
            del total[key]
    return total


class Elimination:
    """Each equation is solved for its smallest key."""

    def __init__(self, prime):
        self.prime, self.rules = prime, {}

    def reduce(self, terms):
        terms, result, queue = dict(terms), {}, sorted(terms)
        while queue:
            key = heapq.heappop(queue)
            factor = terms.pop(key) % self.prime
            if factor and key not in self.rules:
                result[key] = factor
            elif factor:
                for other, value in self.rules[key].items():
                    if other in terms:
                        terms[other] += factor * value
                    else:
                        terms[other] = factor * value
                        heapq.heappush(queue, other)
        return result

    def insert(self, terms):
        if row := self.reduce(terms):
            pivot = min(row)
            factor = -pow(row.pop(pivot), -1, self.prime)
            self.rules[pivot] = {key: value * factor % self.prime for key, value in row.items()}


class PlainFamily:
    def __init__(self, family, problem, point, prime):
        self.prime, self.size, self.cuts = prime, family.size, family.cuts
        self.dimension = value_of(problem.dimension, point, prime)
        names, loops = family.loops + problem.kinematics.momenta, len(family.loops)
        self.gram = {
            (loops + i, loops + j): value_of(text, point, prime)
            for i, row in enumerate(problem.kinematics.products)
            for j, text in enumerate(row)
        }
        self.matrices, self.products = [], Elimination(prime)
        for position, text in enumerate(family.propagators):
            matrix, constant = self._quadratic_form(text, names, point)
            self.matrices.append(matrix)
            self.products.insert(add(self._scalar(matrix), 1, {(1, -1): constant, (1, position): -1}, prime))
        every, legs = range(len(names)), range(loops, len(names))
        self.operators = [self._operator({(i, j): 1}) for i in range(loops) for j in every]
        for a, b in combinations(legs, 2):
            self.operators.append(
                self._operator({(i, a): self.gram[i, b] for i in legs} | {(i, b): -self.gram[i, a] for i in legs})
            )
        self._zero = {}

    def _quadratic_form(self, text, names, point):
        """The symmetric matrix and the constant, from values at momenta with a single component."""

        def at(*chosen):
            return value_of(text, point | {name: chosen.count(i) for i, name in enumerate(names)}, self.prime)

        every, half = range(len(names)), pow(2, -1, self.prime)
        return {(i, j): (at(i, j) - at(i) - at(j) + at()) * half for i in every for j in every}, at()

    def _scalar(self, matrix):
        """The keys are (0, i, j) for a product with a loop momentum, (1, i) for a propagator, and (1, -1) for 1."""
        total = {}
        for pair, value in matrix.items():
            add(total, value, {(1, -1): self.gram[pair]} if pair in self.gram else {(0, *sorted(pair)): 1}, self.prime)
        return total

    def _operator(self, field):
        """Σ field[i, j] ∂/∂q_i · q_j: its divergence, and what it makes of each propagator."""
        changes = []
        for matrix in self.matrices:
            change = {}
            for (i, j), factor in field.items():
                row = {(j, b): 2 * value for (a, b), value in matrix.items() if a == i}
                add(change, factor, self._scalar(row), self.prime)
            changes.append({key[1]: value for key, value in self.products.reduce(change).items()})
        return self.dimension * sum(value for (i, j), value in field.items() if i == j), changes

    def equations(self, seed):
        for divergence, changes in self.operators:
            equation = {seed: divergence}
            for i, change in enumerate(changes):
                for j, value in change.items() if seed[i] else ():
                    shifted = [*seed, 0]  # the constant, at position -1, lowers only this last entry
                    shifted[i] += 1
                    shifted[j] -= 1
                    key = tuple(shifted[:-1])
                    equation[key] = equation.get(key, 0) - seed[i] * value
            yield equation

    def is_zero(self, sector):
        """Whether it lacks a cut line, or its subsectors vanish and the identities then make its corner vanish."""
        if sector not in self._zero:
            below = all(self.is_zero(sector ^ 1 << i) for i in range(self.size) if sector >> i & 1)
            self._zero[sector] = bool(self.cuts & ~sector) or (below and self._corner_vanishes(sector))
        return self._zero[sector]

    def _corner_vanishes(self, sector):
        system = Elimination(self.prime)
        for seed in seeds(sector, self.size, 1, 0):
            for equation in self.equations(seed):
                system.insert(
                    {(-sum(map(abs, a)), a): value for a, value in equation.items() if sector_of(a) == sector}
                )
        corner = next(seeds(sector, self.size, 0, 0))
        return not system.reduce({(-sum(corner), corner): 1})


def sector_of(indices):
    return sum(1 << i for i, index in enumerate(indices) if index > 0)


def seeds(sector, size, rank, dots):
    lines = [i for i in range(size) if sector >> i & 1]
    others = [i for i in range(size) if i not in lines]
    for up in (c for count in range(dots + 1) for c in combinations_with_replacement(lines, count)):
        for down in (c for count in range(rank + 1) for c in combinations_with_replacement(others, count)):
            yield tuple((i in lines) + up.count(i) - down.count(i) for i in range(size))


class PlainSolver:
    def __init__(self, problem, point, prime=PRIME):
        self.point, self.prime = point, prime
        self.families = {family.name: PlainFamily(family, problem, point, prime) for family in problem.families}
        self.system = Elimination(prime)
        self._weights, self._integrals, self._seeded = {}, {}, set()

    def _weight(self, name, indices):
        """Harder integrals get smaller numbers. Those that vanish get None."""
        if (name, indices) not in self._weights:
            sector, weight = sector_of(indices), 0
            dots, rank = sum(a - 1 for a in indices if a > 0), -sum(a for a in indices if a < 0)
            for digit in (list(self.families).index(name), sector.bit_count(), sector, dots, rank, *map(abs, indices)):
                weight = weight * 2**24 - digit
            self._weights[name, indices] = None if self.families[name].is_zero(sector) else weight
            self._integrals[weight] = name, indices
        return self._weights[name, indices]

    def _row(self, terms):
        return {weight: value for integral, value in terms.items() if (weight := self._weight(*integral)) is not None}

    def seed(self, integrals, rank=1, dots=0, truncate=False):
        """Seed the integrals' sectors and subsectors up to their ranks and dots, and at least up to the given ones.

        With `truncate`, the rank falls by one with each line that is missing.
        """
        limits = {}
        for name, indices in integrals:
            top = sector_of(indices)
            for sector in range(top + 1):
                if not sector & ~top and not self.families[name].is_zero(sector):
                    own = -sum(a for a in indices if a < 0) - truncate * (top ^ sector).bit_count()
                    old = limits.get((name, sector), (rank, dots))
                    limits[name, sector] = max(old[0], own), max(old[1], sum(a - 1 for a in indices if a > 0))
        wanted = {
            (name, seed)
            for (name, sector), limit in limits.items()
            for seed in seeds(sector, self.families[name].size, *limit)
        }
        for name, seed in sorted(wanted - self._seeded, key=lambda integral: -self._weight(*integral)):
            for equation in self.families[name].equations(seed):
                self.system.insert(self._row({(name, indices): value for indices, value in equation.items()}))
        self._seeded |= wanted
        return self

    def evaluate(self, form):
        """A sum of (integral, text of its coefficient), at the point."""
        total = {}
        for integral, text in form:
            add(total, value_of(str(text), self.point, self.prime), {tuple(integral): 1}, self.prime)
        return total

    def impose(self, terms):
        self.system.insert(self._row(terms))

    def reduce(self, terms):
        """A sum of integrals, in the masters of the equations so far."""
        return {self._integrals[weight]: value for weight, value in self.system.reduce(self._row(terms)).items()}

    def masters(self, integrals):
        return sorted({master for integral in integrals for master in self.reduce({tuple(integral): 1})})
