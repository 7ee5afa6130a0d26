from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from indicator_kriging.core import (
    Coding,
    Covariates,
    Estimator,
    FitOptions,
    KrigingOptions,
    Model,
    Monitor,
    Samples,
    Search,
    Structure,
    Variogram,
    fit_model,
)
from support.covariates import softened_site
from support.kriging import (
    METHODS,
    THRESHOLDS,
    assert_close,
    covariances,
    model_of,
    random_samples,
    random_targets,
)
from support.shared import columns, data_set

SEARCHES = [Search(12), Search(0), Search(seamless=True)]


@pytest.mark.parametrize("count", [0, 8])
@pytest.mark.parametrize("kind", ["ordinary", "simple"])
def test_soft_samples_are_cokriged_as_zhu_and_journel_state_it(count, kind):
    generator = np.random.default_rng(0)
    points, targets = generator.uniform(0, 100, (70, 2)), random_targets(5)
    hard = np.arange(70) < 30
    soft = generator.uniform(0.2, 0.8, 70)
    data = np.where(hard, np.arange(70) % 2, soft - soft[~hard].mean() + 0.5)
    samples = Samples(points, np.where(hard, 1 - data, np.nan), np.ones(70), soft=data[:, None])
    variogram = Variogram(0.05, [Structure("spherical", 0.2, 50)])
    model = Model("ik", Coding(thresholds=(0.5,)), [variogram], proportions=[0.5])
    estimator = Estimator(samples, model, Search(count), KrigingOptions(kind))
    found = estimator.predict(targets, variances=True)
    factors = np.where(hard, 1, data[~hard].var() / 0.25)
    left = covariances(variogram, points, points)[:, 0, :, 0] * np.outer(factors, factors)
    np.fill_diagonal(left, 0.25 * factors)
    right = covariances(variogram, targets, points)[:, 0, :, 0] * factors
    for target, own, raw, variance in zip(targets, right, found.raw, found.kriging_variances):
        order = np.argsort(np.linalg.norm(points - target, axis=1))
        rows = np.concatenate([order[one[order]][: count or None] for one in (hard, ~hard)])
        matrix, vector, column = left[np.ix_(rows, rows)], own[rows], factors[rows, None]
        if kind == "ordinary":  # a soft datum follows the one unknown mean by its accuracy
            matrix, vector = np.block([[matrix, column], [column.T, 0]]), np.append(vector, 1)
        weights = np.linalg.solve(matrix, vector)
        assert_close(raw, 0.5 + weights[: len(rows)] @ (data[rows] - 0.5))
        assert_close(variance, 0.25 - weights @ vector)


def test_leaving_one_out_of_all_hard_and_soft_samples_is_a_search_without_it():
    samples, model = softened_site(20, 25)[0], model_of("median_ik")
    whole, near = (
        Estimator(samples, model, search).leave_one_out(variances=True)
        for search in (Search(0), Search(50, radius=1e4))
    )
    assert_close(whole.raw, near.raw)
    assert_close(whole.kriging_variances, near.kriging_variances)


def test_more_samples_recalibrate_the_soft_ones():
    samples, targets = softened_site(20, 25)[0], random_targets()
    first = Estimator(samples.take(np.arange(5, 40)), model_of("median_ik"), Search(0))
    extended = first.with_samples(samples.take(np.r_[:5, 40:45]))
    anew = Estimator(samples, first.model, Search(0))
    assert_close(extended.predict(targets).raw, anew.predict(targets).raw)


@pytest.mark.parametrize("search", [*SEARCHES, Search(12, radius=30)])
@pytest.mark.parametrize("measured", [False, True])
def test_where_one_kind_of_sample_is_lacking_the_other_serves(search, measured):
    samples, truth = softened_site()
    samples = samples.take((samples.measured == measured) | (samples.coordinates[:, 0] < 50))
    east = truth.take(truth.coordinates[:, 0] > 85)
    covariates = None
    if not search.radius:
        samples = replace(samples, covariates=zones(samples.coordinates))
        covariates = zones(east.coordinates)
    model = model_of("median_ik").completed(samples)
    found = Estimator(samples, model, search).predict(east.coordinates, covariates=covariates)
    assert np.isfinite(found.probabilities).all()
    if measured:
        alone = replace(samples, soft=None).take(samples.measured)
        expected = Estimator(alone, model, search).predict(east.coordinates, covariates=covariates)
        assert_close(found.raw, expected.raw)


@pytest.mark.parametrize("method", ["median_ik", "multigaussian"])
@pytest.mark.parametrize("search", [Search(), Search(seamless=True)])
def test_weak_soft_samples_help(method, search):
    samples, truth = softened_site()
    hard, quick = samples.take(samples.measured), FitOptions(structures=1, ratio=1)
    scores = []
    for one in (hard, samples):
        found = Estimator(one, fit_model(one, THRESHOLDS, method, quick), search)
        misses = found.predict(truth.coordinates).probabilities - THRESHOLDS.indicators(truth)
        scores.append(np.mean(misses**2))
    assert scores[1] < 0.96 * scores[0]


def zones(points):
    return Covariates(zones=np.where(points[:, 0] < 50, "west", "east"))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("kind", ["ordinary", "simple"])
def test_no_sample_informs_across_a_hard_boundary(method, search, kind):
    samples, targets = random_samples(), random_targets()
    samples = replace(samples, covariates=zones(samples.coordinates))
    model, east = model_of(method).completed(samples), samples.coordinates[:, 0] >= 50
    before, after = (
        Estimator(one, model, search, KrigingOptions(kind))
        .predict(targets, covariates=zones(targets))
        .probabilities
        for one in (samples, replace(samples, values=samples.values + east))
    )
    west = targets[:, 0] < 50
    assert_close(after[west], before[west])
    assert np.abs(after - before)[~west].mean() > 0.1


def test_a_zone_without_samples_has_no_estimate():
    samples = random_samples()
    estimator = Estimator(replace(samples, covariates=zones(samples.coordinates)), model_of("ik"))
    found = estimator.predict([[10, 10]] * 2, covariates=Covariates(zones=["west", "lake"]))
    assert found.estimated.tolist() == [True, False]
    assert found.tally.unestimated == 1


def test_a_prior_that_is_no_probability_gets_a_warning():
    table = data_set("meuse.csv")
    samples = Samples(columns(table, "x", "y"), table["zinc"])
    model = Model("ik", Coding(thresholds=(500,)), [Variogram(0.1)])
    fair = ndtr((table["dist"] - 0.12) / 0.12)
    for prior, warned in ((table["dist"], True), (1 - fair, True), (fair, False)):
        warnings = []
        given = replace(samples, priors=prior[:, None])
        options = KrigingOptions(prior_use="local_means")
        Estimator(given, model, None, options, Monitor(warn=warnings.append))
        assert any("COVARIATES" in one for one in warnings) == warned
