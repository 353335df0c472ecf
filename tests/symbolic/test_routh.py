import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from isocline.analysis.symbolic.locate import characteristic_factors
from isocline.analysis.symbolic.routh import count_roots, routh_table
from isocline.analysis.symbolic.values import Arithmetic, as_float, exact


def table_of(*coefficients):
    return routh_table([Fraction(int(value)) for value in coefficients])


def test_a_regular_table():
    assert table_of(1, 2, 3, 4, 5).rows == ((1, 3, 5), (2, 4), (1, 5), (-6,), (5,))


def test_a_zero_pivot():
    table = table_of(1, 1, 2, 2, 3)
    assert (table.zero_pivots, count_roots(table)) == ((2,), (2, 0))


def test_a_zero_row():
    table = table_of(1, 7, 6, 42, 8, 56)
    assert (table.zero_rows, table.rows[2], count_roots(table)) == ((2,), (28, 84), (0, 4))


def test_a_zero_pivot_above_roots_on_the_axis():
    # (s^2 + 1)(s^4 + s^3 + 2 s^2 + 2 s + 1), which the epsilon method gets wrong.
    assert count_roots(table_of(1, 1, 3, 3, 3, 2, 1)) == (2, 2)


def test_products_of_known_roots():
    generator = random.Random(1)
    for _ in range(1500):
        poly, real_parts = [1], []
        for _ in range(generator.randint(1, 5)):
            re, im = generator.randint(-2, 2), generator.randint(0, 2)
            poly = np.convolve(poly, [1, -2 * re, re**2 + im**2] if im else [1, -re])
            real_parts += [re] * (2 if im else 1)
        expected = sum(re > 0 for re in real_parts), real_parts.count(0)
        assert count_roots(table_of(*poly)) == expected


def test_every_small_polynomial():
    for lower in itertools.product((-1, 0, 1), repeat=6):
        real_parts = np.roots([1, *lower]).real
        expected = sum(real_parts > 1e-4), sum(abs(real_parts) <= 1e-4)
        assert count_roots(table_of(1, *lower)) == expected


@pytest.mark.parametrize("size", [1, 3, 7])
def test_characteristic_polynomials_of_numbers(size):
    matrix = np.random.default_rng(size).integers(-2, 3, (size, size))
    whole = [1]
    for factor in characteristic_factors(
        [[exact(int(x)) for x in r] for r in matrix], Arithmetic([])
    ):
        whole = np.convolve(whole, list(map(as_float, factor)))
    assert np.allclose(whole, np.poly(matrix))
