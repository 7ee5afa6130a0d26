"""Many realizations against the model. Every limit is four standard errors of the mean."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri, owens_t

from indicator_kriging.core import Estimator, Grid, Interpolation, KrigingOptions, Search
from indicator_kriging.core.simulation import path
from indicator_kriging.core.simulation.reproduction import Reproduction, indicator_variograms
from indicator_kriging.core.simulation.simulator import Simulator
from support.simulation import indicators, scattered, small_model

LIMIT = 4
SIMPLE = KrigingOptions("simple")
LAGS = (1, 2, 4, 8)


def standard_errors(found, expected):
    """How many standard errors the mean over realizations lies from the expected value."""
    return np.abs(found.mean(axis=0) - expected) / (found.std(axis=0, ddof=1) / len(found) ** 0.5)


def model_variograms(model, separations):
    """From the model's own definition, apart from the systems that the simulation uses."""
    if model.method == "coik":
        return model.coregionalizations[0].semivariance(separations).diagonal(0, 1, 2)
    found = np.column_stack([one.semivariance(separations) for one in model.variograms])
    if model.method == "multigaussian":
        # An indicator's semivariance is twice Owen's T.
        return 2 * owens_t(ndtri(model.means), np.sqrt(found / (2 - found)))
    if model.method == "ipck":
        return found @ model.factors.loadings.T**2
    return found / [one.sill for one in model.variograms] * model.means * (1 - model.means)


def misfits(model, side=24, neighbors=16):
    """Of the proportions and of the variograms of 200 unconditional realizations."""
    simulator = Simulator(None, model, Grid(0, side, 1, side, side), Search(neighbors))
    coded = indicators(np.array(list(simulator.realizations(200, seed=3))), model)
    variograms = []
    for lines, axis in ((coded.swapaxes(1, 2), [1, 0]), (coded, [0, 1])):
        found = [(lines[:, lag:] != lines[:, :-lag]).mean(axis=(1, 2)) / 2 for lag in LAGS]
        expected = model_variograms(model, np.outer(LAGS, axis))
        variograms.append(standard_errors(np.stack(found, axis=1), expected))
    return standard_errors(coded.mean(axis=(1, 2)), model.means).max(), np.max(variograms)


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize("method", ["ik", "median_ik", "ipck", "coik"])
def test_proportions_and_variograms_match_the_model(method, categorical):
    assert max(misfits(small_model(method, categorical))) < LIMIT


def test_so_do_those_of_gaussian_simulation_whatever_its_sill():
    model = small_model("multigaussian")
    assert max(misfits(model)) < LIMIT
    low = replace(model, variograms=[model.variograms[0].scaled(0.5)])
    fields = [
        next(Simulator(None, one, Grid(0, 9, 1, 9, 9)).realizations(1)) for one in (model, low)
    ]
    np.testing.assert_allclose(*fields, atol=1e-5)


@pytest.mark.parametrize("method", ["coik", "multigaussian"])
def test_so_do_those_of_the_exact_successive_simulation(method):
    assert max(misfits(small_model(method), side=12, neighbors=0)) < LIMIT


def frequency_misfit(model, neighbors):
    """The cells' frequencies in 1,000 realizations against simple kriging, in standard errors."""
    samples, grid = scattered(8, 10, model.coding.categorical, seed=2), Grid(0, 10, 1, 10, 10)
    simulator = Simulator(samples, model, grid, Search(neighbors), SIMPLE)
    fields = np.array(list(simulator.realizations(1000, per_path=100))).reshape(1000, -1)
    free = np.ptp(fields, axis=0) > 0
    kriged = Estimator(samples, model, Search(0), SIMPLE).predict(grid.centers()[free])
    expected = kriged.probabilities
    errors = indicators(fields[:, free], model).mean(axis=0) - expected
    return errors / np.sqrt(expected * (1 - expected) / len(fields))


@pytest.mark.parametrize(
    ("method", "categorical", "neighbors"),
    [
        ("ik", False, 24),
        ("median_ik", True, 24),
        ("ipck", False, 24),
        ("coik", False, 0),
        ("multigaussian", False, 24),
    ],
)
def test_cell_frequencies_approach_simple_kriging(method, categorical, neighbors):
    errors = frequency_misfit(small_model(method, categorical), neighbors)
    assert np.abs(errors).max() < LIMIT
    assert np.sqrt(np.mean(errors**2)) < 1.25


def ignore(monkeypatch, unwanted):
    find = path.EarlierNeighbors.find

    def forgetful(self, rows, count):
        found = find(self, rows, count)
        return np.where(unwanted(found), -1, found)

    monkeypatch.setattr(path.EarlierNeighbors, "find", forgetful)


def test_the_variograms_fail_when_earlier_draws_are_ignored(monkeypatch):
    ignore(monkeypatch, lambda found: found >= 0)
    assert misfits(small_model("ik"))[1] > 10 * LIMIT


def test_the_frequencies_fail_when_the_samples_are_ignored(monkeypatch):
    ignore(monkeypatch, lambda found: found < 8)
    assert np.abs(frequency_misfit(small_model("ik"), 24)).max() > 3 * LIMIT


def test_values_inside_the_classes_follow_the_tails():
    tails = Interpolation("power", "linear", "linear", lower_exponent=2, minimum=-5, maximum=20)
    simulator = Simulator(
        None, small_model("median_ik"), Grid(0, 60, 1, 60, 60), interpolation=tails
    )
    values = np.ravel(list(simulator.realizations(5)))
    for low, high, exponent in ((-5, 2.5, 2), (2.5, 5, 1), (8, 20, 1)):
        uniform = ((values[(values > low) & (values <= high)] - low) / (high - low)) ** exponent
        assert standard_errors(uniform, 1 / 2) < LIMIT
        assert standard_errors(uniform**2, 1 / 3) < LIMIT
    assert -5 <= values.min() < values.max() <= 20


@pytest.mark.parametrize("categorical", [False, True])
@pytest.mark.parametrize("method", ["ik", "median_ik", "ipck", "coik"])
def test_the_reported_targets_are_the_models_variograms(method, categorical):
    model, separations = small_model(method, categorical), np.array([[1, 0], [0, 2], [30, 9]])
    np.testing.assert_allclose(
        indicator_variograms(model, separations), model_variograms(model, separations), atol=1e-12
    )


@pytest.mark.parametrize("categorical", [False, True])
def test_the_reported_statistics_equal_direct_counts(categorical):
    model, grid = small_model("ik", categorical), Grid(0, 20, 1, 30, 20)
    mask = np.random.default_rng(0).random((20, 30)) < 0.8
    [field] = Simulator(None, model, grid, mask=mask).realizations(1)
    reproduction = Reproduction(model, grid, Interpolation())
    reproduction.add(field)
    coded = np.where(mask[..., None], indicators(field, model), np.nan)
    np.testing.assert_allclose(reproduction.proportions[0], np.nanmean(coded, axis=(0, 1)))
    for lines, found in zip((coded.swapaxes(0, 1), coded), reproduction.variograms[0]):
        for lag, values in zip(reproduction.lags[:6].astype(int), found):
            squares = (lines[lag:] - lines[:-lag]) ** 2
            np.testing.assert_allclose(values, np.nanmean(squares, axis=(0, 1)) / 2)
