"""The two models of blocks by themselves, against exact cases."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from indicator_kriging.core import GlobalDistribution, InputError
from indicator_kriging.core.blocks.diffusion import Diffusion, DiscreteDiffusion
from indicator_kriging.core.blocks.discrete_gaussian import DiscreteGaussian
from indicator_kriging.core.data.normal_scores import NormalScores
from support.shared import data_set

SHARES = (np.arange(4000) + 0.5) / 4000


def distribution_of(values):
    return GlobalDistribution.of(values, values, np.ones(len(values)))


def test_walker_lakes_anamorphosis_is_that_of_gstlearn():
    whole = distribution_of(data_set("walker_exhaustive.csv")["V"].astype(float))
    # Runs of ten values, each at its mean, are quicker and move no figure by 0.01.
    masses, runs = np.diff(whole.cumulative, prepend=0), (np.arange(len(whole.values)) + 9) // 10
    weights = np.bincount(runs, masses)
    means = np.bincount(runs, masses * whole.values) / weights
    scores = NormalScores(GlobalDistribution(means, np.cumsum(weights)))
    ends = np.array([0.874, 0.877])
    r = np.interp(0.748, [DiscreteGaussian(scores, 1 - r * r).factor for r in ends], ends)
    assert r == pytest.approx(0.8753, abs=5e-5)
    found = DiscreteGaussian(scores, 1 - r * r).values(r * np.arange(-2, 3))
    np.testing.assert_allclose(found, [4.64, 60.40, 234.82, 499.90, 801.57], atol=0.02)


def test_lognormal_points_have_lognormal_blocks():
    model = DiscreteGaussian(NormalScores(distribution_of(np.exp(0.5 * ndtri(SHARES)))), 0.36)
    scores = np.linspace(-1.5, 1.5, 7)
    np.testing.assert_allclose(model.values(scores), np.exp(scores / 2 + 0.36 / 8), rtol=1e-3)
    np.testing.assert_allclose(model.cuts(model.values(scores)), scores, atol=1e-9)
    assert model.factor == pytest.approx(np.expm1(0.64 / 4) / np.expm1(1 / 4), abs=0.003)


def test_a_block_of_two_parts_has_the_mean_of_their_values():
    model = DiscreteGaussian(NormalScores(distribution_of(np.exp(0.5 * ndtri(SHARES)))), 0.36)
    parts, values = np.array([[-1.0, 0.3], [0.5, 0.3]]), np.array([0.8, 1.0, 1.3])
    medians = np.exp(parts / 2 + 0.36 / 8).mean(axis=0)
    expected = ndtr(2 * np.log(values[:, None] / medians) / [0.4, 0.5])
    np.testing.assert_allclose(
        model.below(values, parts, np.array([0.4, 0.5])), expected, atol=3e-3
    )


def test_the_negative_binomial_case():
    classes = np.arange(30.0)
    weights = 0.7 * 0.3**classes
    points = Diffusion.of(weights, classes, classes - weights @ classes)
    dampings = points.dampings(0.5, damping=1)
    blocks, low = (
        points.of_blocks(dampings),
        classes[:4],
    )  # the cut at 30 classes shows in higher ones
    np.testing.assert_allclose(points.rates[:4], low, atol=1e-6)
    np.testing.assert_allclose(dampings[:4], (1 + low) ** -0.5, atol=1e-6)  # which is t = 1
    np.testing.assert_allclose(blocks.weights[:4], 0.49 * (low + 1) * 0.3**low, atol=1e-6)
    np.testing.assert_allclose(blocks.values[:4], low / 2, atol=1e-6)


VALUES = {
    "skewed": np.exp(2 * ndtri(SHARES)),
    "mostly zeros": np.maximum(ndtri(SHARES) - 0.5, 0),
    "two values": (SHARES > 0.7) * 5.0,
    "far from zero": 1e6 - np.exp(ndtri(SHARES)),
}


@pytest.mark.parametrize("factor", [1, 0.8, 0.4, 0.05])
@pytest.mark.parametrize("kind", VALUES)
def test_points_in_a_block_have_its_mean_and_together_their_own_distribution(kind, factor):
    model = DiscreteDiffusion(distribution_of(VALUES[kind]), factor)
    points, blocks = model.points, model.blocks
    within = points.within(blocks, model.dampings)
    scale, mean = np.ptp(points.values), VALUES[kind].mean()
    assert within.min() > -1e-7
    np.testing.assert_allclose(np.tril(within, -1), 0, atol=1e-7)
    np.testing.assert_allclose(points.values @ within, blocks.values, rtol=1e-8, atol=1e-7 * scale)
    np.testing.assert_allclose(within @ blocks.weights, points.weights, atol=1e-9)
    variances = [one.weights @ (one.values - mean) ** 2 for one in (blocks, points)]
    assert variances[0] / variances[1] == pytest.approx(factor, rel=1e-5)
    assert model.quantile(SHARES).mean() == pytest.approx(mean, abs=1e-3 * scale)


def test_a_model_that_breaks_that_relation_is_refused(monkeypatch):
    solved = Diffusion.of_blocks
    monkeypatch.setattr(Diffusion, "of_blocks", lambda self, dampings: solved(self, dampings**1.1))
    with pytest.raises(InputError, match="cannot be solved"):
        DiscreteDiffusion(distribution_of(VALUES["skewed"]), 0.5)
