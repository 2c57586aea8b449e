"""The compiled reader of plain numbers, against Python's own."""

import math
import random
from decimal import Decimal, localcontext

import numpy as np
import pytest

from fastham.formats._grid import Grid
from fastham.formats._numbers import Cells, read_numbers


def test_floats_are_correctly_rounded_even_beside_halfway_points():
    rng, words = random.Random(0), ["0.0", "-0.0", "1.", ".5", " +1e0 ", "0." + "0" * 30 + "1"]
    with localcontext(prec=800):
        for _ in range(10_000):
            x = rng.choice([1, 2 - 2**-52, 1 + rng.random()]) * 2.0 ** rng.randint(-1000, 1000)
            halfway = (Decimal(x) + Decimal(math.nextafter(x, rng.choice([0, math.inf])))) / 2
            words += [repr(-x), *(f"{halfway:.{digits}e}" for digits in (3, 16, 17, 18, 19))]
            words.append(f"{2**53 + rng.randrange(2**53)}.{rng.choice([0, 5])}")
    expected = np.array(list(map(float, words)))
    assert read_numbers(Cells(words, str)).tobytes() == expected.tobytes()
    assert np.isfinite(Grid.of(words).parse(np.float64, ".")[0]).mean() > 0.5


@pytest.mark.parametrize("word", ["", " ", "-", ".", "e1", "1e", "1e+", "1 2", "--1", "1,5", "1\0"])
def test_other_words_are_left_alone(word):
    assert Grid.of(["0.5", word]).parse(np.float64, ".") is None
    assert Grid.of(["1", word]).parse(np.int64, ".") is None


def test_integers_never_wrap_round():
    for value in (0, -7, 10**18 - 1, 10**18, 2**63 - 1, 2**63, -(2**63), 2**64, 2**64 + 1):
        assert read_numbers(Cells([f"{value:+030}"], str)).tolist() == [value]
