"""The series that stands for many correlation functions."""

import numpy as np
import pytest

from indicator_kriging.core.kriging.series import Series
from indicator_kriging.core.variography.variogram import STRUCTURE_TYPES, Shape

SHAPES = [Shape(kind, one, one) for kind in STRUCTURE_TYPES for one in np.geomspace(1, 300, 9)]


@pytest.mark.parametrize("longest", [0, 0.01, 0.99, 1.001, 7, 150, 1e8])
def test_what_it_expands_is_right_to_the_last_digits(longest):
    series, distances = Series.of(SHAPES, longest), np.linspace(0, longest, 999)
    terms = [term.copy() for term in series.terms(distances)] if series.coefficients else []
    for shape, coefficients in series.coefficients.items():
        assert np.abs(coefficients @ terms - shape.correlation(distances)).max() < 1e-14
    assert len(series.coefficients) == len(SHAPES) or longest > 0.01
    assert bool(series.coefficients) == (longest < 1e8)


def test_one_shape_is_quicker_by_itself():
    assert not Series.of([Shape("exponential", 10, 10)], 5).coefficients
