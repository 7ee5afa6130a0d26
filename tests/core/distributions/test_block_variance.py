from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter
from scipy.special import ndtri

from indicator_kriging.core import (
    Coding,
    InputError,
    Model,
    Samples,
    Structure,
    Variogram,
    fit_model,
)
from indicator_kriging.core.distributions.block_variance import variance_reduction_factor
from indicator_kriging.core.models.factors import Factors
from indicator_kriging.core.models.model import Member
from indicator_kriging.core.variography.variogram import Coregionalization
from support.distributions import global_distribution
from support.shared import columns, data_set

SCORES = ndtri((np.arange(5_000) + 0.5) / 5_000)
NORMAL = global_distribution(SCORES)
CODING = Coding((-0.5, 0.8))
VARIOGRAM = Variogram(0.2, [Structure("spherical", 0.8, 60, 20, 30)])


def random_correlations(width, height):
    first, second = np.random.default_rng(0).random((2, 400_000, 2)) * [width, height]
    return 1 - VARIOGRAM.semivariance(first - second)


@pytest.mark.parametrize("size", [(1, 1), (30, 10), (10, 30), (200, 200)])
def test_gaussian_and_lognormal_values_have_the_textbook_factor(size):
    model = Model("multigaussian", CODING, [VARIOGRAM])
    correlations = random_correlations(*size)
    found = variance_reduction_factor(model, *size, NORMAL)
    assert found == pytest.approx(correlations.mean(), abs=1e-3)
    found = variance_reduction_factor(model, *size, global_distribution(np.exp(0.6 * SCORES)))
    assert found == pytest.approx(np.expm1(0.36 * correlations).mean() / np.expm1(0.36), abs=2e-3)


def test_every_method_reads_the_same_indicator_variograms_alike():
    shape = VARIOGRAM.structures[0].shape
    sills = np.array([[0.2, 0.06], [0.06, 0.17]])
    joint = Coregionalization(0.2 * sills, [(shape, 0.8 * sills)])
    to_classes = np.array([[1.0, -1, 0], [0, 1, -1]])
    ik = Model("ik", CODING, [VARIOGRAM] * 2)
    models = [
        Model("median_ik", CODING, [VARIOGRAM]),
        Model("ipck", CODING, [VARIOGRAM] * 2, factors=Factors("principal_components", sills)),
        Model("coik", CODING, (), [joint]),
        Model("coik", CODING, (), [joint.transformed(to_classes)], class_indicators=True),
        Model("pk", CODING, (), [joint] * 2),
    ]
    expected = variance_reduction_factor(ik, 20, 20, NORMAL)
    for model in models:
        assert variance_reduction_factor(model, 20, 20, NORMAL) == pytest.approx(expected)
    nugget = replace(ik, variograms=[Variogram(0.2)] * 2)
    blend = Model("blend", CODING, members=[Member(ik, 0.7), Member(nugget, 0.3)])
    assert variance_reduction_factor(blend, 20, 20, NORMAL) == pytest.approx(0.7 * expected)


@pytest.mark.parametrize("variable", ["V", "U"])
def test_a_fitted_model_predicts_walker_lakes_block_variance(variable):
    table = data_set("walker_exhaustive.csv")
    field = table[variable][np.lexsort((table["X"], table["Y"]))].reshape(300, 260)
    # One draw's fitted nugget is too uncertain to judge the method by.
    draws = [np.random.default_rng(seed).choice(table, 500, replace=False) for seed in range(4)]
    models = [fit_model(Samples(columns(draw, "X", "Y"), draw[variable])) for draw in draws]
    for side in (5, 10, 20):
        inner = (slice(side, -side),) * 2
        actual = uniform_filter(field, side)[inner].var() / field[inner].var()
        found = np.mean([variance_reduction_factor(model, side, side) for model in models])
        assert found == pytest.approx(actual, abs=0.12)


def test_what_is_missing_is_named():
    model = Model("ik", CODING, [VARIOGRAM] * 2)
    with pytest.raises(InputError, match="Give the factor"):
        variance_reduction_factor(model, 1, 1)
    with pytest.raises(InputError, match="positive size"):
        variance_reduction_factor(model, 0, 1, NORMAL)
    with pytest.raises(InputError, match="No threshold divides"):
        variance_reduction_factor(model, 1, 1, global_distribution([7, 8]))
