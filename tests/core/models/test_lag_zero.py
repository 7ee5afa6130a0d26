"""Cokriging's covariances at distance zero, which the proportions fix."""

from dataclasses import replace

import numpy as np
import pytest

from indicator_kriging.core import Estimator, FitOptions, Samples, fit_model
from indicator_kriging.core.data.coding import class_indicators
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
