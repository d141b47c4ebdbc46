import random

from checked import DOUBLE_BOX, FOUR_POINT, job, point_of, values_at
from plain_solver import add, seeds, value_of

import firedask


def test_an_amplitude_equals_the_one_assembled_from_the_table(tmp_path):
    generator = random.Random(7)
    pool = [a for sector in (127, 126, 119, 107, 82, 45, 3) for a in seeds(sector, 9, 2, 1)]
    integrals = [f"dbox[{','.join(map(str, a))}]" for a in generator.sample(pool, 80)]
    factors = ["s", "t^2", "(d-4)", "1/(s+t)", "(3*s-t)/(d-7)", "1/(d*s-t)", "-5/3"]
    colours = ["1", "CA", "CA*CF", "CF^2"]
    terms = [
        (generator.choice(colours), "*".join(generator.sample(factors, 2)), generator.choice(integrals))
        for _ in range(200)
    ]
    (tmp_path / "amplitude.m").write_text(" +\n".join(f"{colour}*({factor})*{name}" for colour, factor, name in terms))
    given = job(FOUR_POINT, DOUBLE_BOX, " ".join(integrals))
    point = point_of(["d", "s", "t"])
    table, expected = values_at(firedask.reduce(given), point), {colour: {} for colour in colours}
    for colour, factor, name in terms:
        add(expected[colour], value_of(factor, point), table[name])
    amplitude = firedask.reduce(given, amplitude=tmp_path / "amplitude.m")
    assert values_at(amplitude, point) == expected
    assert len(amplitude.masters) == 8
    assert set(amplitude.variables) == set(point)
