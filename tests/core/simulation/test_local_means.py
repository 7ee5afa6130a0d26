from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtri

from indicator_kriging.core import (
    Covariates,
    Estimator,
    FitOptions,
    Grid,
    InputError,
    KrigingOptions,
    Monitor,
    Samples,
    Search,
    Simulator,
    fit_model,
)
from support.covariates import SOIL_EFFECTS, covered_site, softened_site
from support.kriging import THRESHOLDS, as_categories, model_of, random_samples

GRID = Grid(0, 100, 6.25, 16, 16)
CENTERS = GRID.centers()
CELLS = {"height": CENTERS[:, 0] * 7 % 10, "soil": np.resize(list(SOIL_EFFECTS), len(CENTERS))}
QUICK = FitOptions(structure_type="exponential", structures=1, ratio=1)
SIMPLE = KrigingOptions("simple")


def misses(samples, model, search=None, cells=None, **settings):
    """The realizations' shares less the kriged probabilities, at the cells that were drawn."""
    simulator = Simulator(samples, model, GRID, search, SIMPLE, covariates=cells, **settings)
    fields = np.reshape(list(simulator.realizations(200, per_path=200)), (200, -1, 1))
    coding = model.coding
    events = fields == [1, 2, 3] if coding.categorical else fields <= coding.thresholds
    kriged = Estimator(samples, model, Search(0), SIMPLE).predict(CENTERS, covariates=cells)
    free = np.ones(GRID.shape, dtype=bool)
    places = samples.coordinates[samples.measured] // 6.25
    free[15 - places[:, 1].astype(int), places[:, 0].astype(int)] = False
    return (events.mean(axis=0) - kriged.probabilities)[free.ravel()]


@pytest.mark.parametrize(
    ("method", "kind", "neighbors"),
    [
        ("multigaussian", replace, 16),
        ("multigaussian", replace, 0),
        ("median_ik", replace, 16),
        ("median_ik", as_categories, 0),
        ("pk", replace, 12),
    ],
)
def test_realizations_average_to_the_kriged_map_with_its_trend(method, kind, neighbors):
    samples = kind(covered_site(80))
    levels = None if samples.categorical else THRESHOLDS
    model = fit_model(samples, levels, method, replace(QUICK, smooth_scores=True))
    found = misses(samples, model, Search(neighbors), CELLS)
    # Chance alone gives up to 0.035, and realizations without the trend 0.35.
    assert np.sqrt(np.mean(found**2)) < 0.05
    assert np.abs(found.mean(axis=0)).max() < 0.015


def test_ties_gaps_and_an_uncertain_distribution_keep_the_trend():
    samples = covered_site(80)
    samples = replace(samples, values=samples.values.clip(min=-0.8))
    model = fit_model(samples, THRESHOLDS, "multigaussian", replace(QUICK, smooth_scores=True))
    cells = {**CELLS, "soil": np.where(CENTERS[:, 1] > 75, "peat", CELLS["soil"])}
    found = misses(samples, model, cells=cells, uncertain_distribution=True)
    assert np.sqrt(np.mean(found**2)) < 0.08
    assert Simulator(None, model, GRID, covariates=cells).gaps.unseen == {"soil": 64}
    with pytest.raises(InputError, match='needs the covariate "height"'):
        Simulator(samples, model, GRID)


@pytest.mark.parametrize("method", ["multigaussian", "median_ik"])
def test_soft_samples_count_as_in_kriging(method):
    samples, _ = softened_site(30, 200)
    found = misses(samples, fit_model(samples, THRESHOLDS, method, QUICK))
    assert np.sqrt(np.mean(found**2)) < 0.06


@pytest.mark.parametrize("method", ["multigaussian", "ik"])
@pytest.mark.parametrize("neighbors", [12, 0])
def test_realizations_keep_hard_zones_apart(method, neighbors):
    def zones(points):
        return Covariates(zones=np.digitize(points[:, 0], [50, 94]))

    samples = random_samples()
    samples = samples.take(samples.coordinates[:, 0] < 94)
    samples = replace(samples, covariates=zones(samples.coordinates))
    model, east = model_of(method).completed(samples), samples.coordinates[:, 0] >= 50
    fields, warnings = [], []
    for one in (samples, replace(samples, values=samples.values + east)):
        settings = {"covariates": zones(CENTERS), "monitor": Monitor(warn=warnings.append)}
        simulator = Simulator(one, model, GRID, Search(neighbors), **settings)
        fields.append(np.array(list(simulator.realizations(10))))
    before, after = (np.searchsorted(THRESHOLDS.thresholds, one) for one in fields)
    assert (before == after)[..., :8].all()
    assert (after - before)[..., 8:15].mean() > 0.5
    assert np.isnan(fields[0]).all(axis=(0, 1)).tolist() == [False] * 15 + [True]
    assert "16 cells lie in zones without samples" in " ".join(warnings)


def sloping_site():
    """Skewed values that rise to the east, and a model with a trend and too low a sill."""
    random = np.random.default_rng(4)
    places = random.uniform(0, 100, (200, 2))
    samples = Samples(places, np.exp(places[:, 0] / 40 + random.normal(size=200)))
    options = replace(QUICK, trend_axes=(0, 1), smooth_scores=True)
    model = fit_model(samples, "p10 p50 p90", "multigaussian", options)
    return samples, replace(model, variograms=[model.variograms[0].scaled(0.4)])


@pytest.mark.parametrize("grid", [GRID, Grid(0, 100, 4, 12, 25)])
def test_unconditional_realizations_keep_the_proportions_about_a_trend_in_the_coordinates(grid):
    model = sloping_site()[1]
    fields = np.array(list(Simulator(None, model, grid).realizations(200, per_path=200)))
    shares = (fields[..., None] <= model.coding.thresholds).mean(axis=(0, 1, 2))
    np.testing.assert_allclose(shares, model.means, atol=0.015)
    scores = ndtri(model.distribution.rank(fields.ravel()).clip(1e-4, 1 - 1e-4))
    along = scores.reshape(fields.shape).mean(axis=(0, 1))
    trend = np.interp(
        grid.centers()[:, 0], model.trend.terms[0].knots, model.trend.effects[0][:, 0]
    )
    assert along[-1] - along[0] == pytest.approx(trend[-1] - trend[0], abs=0.1)
    assert trend[-1] - trend[0] > 0.4


def test_conditional_ones_vary_about_it_as_much_as_the_samples_do():
    samples, model = sloping_site()
    fields = np.array(list(Simulator(samples, model, Grid(0, 100, 2, 50, 50)).realizations(20)))
    residuals = np.log(fields) - np.arange(1, 100, 2) / 40
    assert residuals.std() == pytest.approx(1, abs=0.1)
