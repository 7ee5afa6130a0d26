"""Cokriging's covariances at distance zero, which the proportions fix."""

from dataclasses import replace

import numpy as np
import pytest

from indicator_kriging.core import (
    Coding,
    Coregionalization,
    Estimator,
    FitOptions,
    Model,
    Samples,
    Shape,
    fit_model,
)
from indicator_kriging.core.data.coding import class_indicators
from indicator_kriging.core.models.factor_checks import bivariate_probabilities, check_bivariate
from support.shared import columns, data_set


def meuse(field):
    table = data_set("meuse.csv")
    weights = np.random.default_rng(0).uniform(0.2, 2, len(table))
    samples = Samples(columns(table, "x", "y"), table[field], categorical=field == "soil")
    return replace(samples, weights=weights)


@pytest.mark.parametrize(("field", "classes"), [("zinc", False), ("zinc", True), ("soil", False)])
def test_the_fitted_sills_are_the_weighted_indicators_covariances(field, classes):
    samples = meuse(field)
    model = fit_model(samples, "200 500 900", "coik", FitOptions(class_indicators=classes))
    coded = model.coding.indicators(samples)
    coded = class_indicators(coded) if classes else coded
    expected = np.cov(coded.T, aweights=samples.weights, bias=True)
    np.testing.assert_allclose(model.coregionalizations[0].sill_matrix, expected, atol=1e-9)


def test_empty_classes_leave_the_systems_sound():
    samples = meuse("zinc")
    model = fit_model(samples, "5 500.1 500.2 5000", "coik")
    found = Estimator(samples, model).predict(samples.coordinates + 30)
    assert found.tally.stabilized == 0
    np.testing.assert_allclose(found.raw[:, 1], found.raw[:, 2], atol=0.01)


@pytest.mark.parametrize(("field", "classes"), [("zinc", False), ("zinc", True), ("soil", False)])
def test_lajaunies_table_runs_from_one_class_at_a_place_to_independence(field, classes):
    model = fit_model(meuse(field), "200 500 900", "coik", FitOptions(class_indicators=classes))
    shares = model.means if field == "soil" else np.diff(model.means, prepend=0, append=1)
    here, far = bivariate_probabilities(model, [[0, 0], [1e7, 0]])
    np.testing.assert_allclose(here, np.diag(shares), atol=1e-8)
    np.testing.assert_allclose(far, np.outer(shares, shares), atol=1e-8)


def test_lajaunies_test_passes_a_mosaic_and_fails_a_model_with_other_sills():
    shares = np.array([0.3, 0.6])
    sills = np.minimum.outer(shares, shares) - np.outer(shares, shares)

    def spans(matrix):
        stated = Coregionalization(0 * matrix, [(Shape("spherical", 10, 10), matrix)])
        model = Model("coik", Coding((1, 2)), coregionalizations=[stated], proportions=shares)
        return check_bivariate(model).spans

    assert spans(sills) == []
    # Two classes have the probability p q (1 - 2 correlation), and that is a half at 3.5.
    [(start, end)] = spans(2 * sills)
    assert (start, end) == (0, pytest.approx(3.5, abs=0.25))
