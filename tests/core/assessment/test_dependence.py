import numpy as np
import pytest
from scipy.special import ndtr

from indicator_kriging.core.assessment.dependence import any_probability, error_correlations


def alike(count, correlation):
    return np.full((count, count), correlation) + (1 - correlation) * np.eye(count)


@pytest.mark.parametrize(
    ("count", "correlation"), [(2, 0.9), (3, -0.4), (7, 0.5), (7, 0.9), (3, 0.999)]
)
def test_any_agrees_with_counting_gaussian_draws(count, correlation):
    random, matrix = np.random.default_rng(0), alike(count, correlation)
    tails = np.zeros((25, count, 2))
    tails[..., 1] = random.random((25, count)) ** 3 * random.random((25, 1))
    tails[:, 0, 0] = 0.2 * random.random(25) * (1 - tails[:, 0, 1])
    ranks = ndtr(random.multivariate_normal(np.zeros(count), matrix, 30_000))
    counted = [((ranks < one[:, 0]) | (ranks > 1 - one[:, 1])).any(axis=1).mean() for one in tails]
    assert any_probability(tails, matrix) == pytest.approx(counted, abs=0.015)


def test_any_is_exact_for_independent_substances_and_at_certainty():
    tails = np.array(
        [[[0.1, 0.2], [0, 0.5]], [[0, 0], [0, 0]], [[0, 1], [0, 0.3]], [[0, 0], [0, 0.3]]]
    )
    assert any_probability(tails, np.eye(2)) == pytest.approx([0.65, 0, 1, 0.3], abs=1e-9)
    assert any_probability(tails, alike(2, 0.98))[1:] == pytest.approx([0, 1, 0.3], abs=1e-9)
    tails[0, 1] = np.nan
    assert np.isnan(any_probability(tails, np.eye(2))).tolist() == [True, False, False, False]


def test_correlations_are_found_from_classes_with_censored_and_missing_values():
    random = np.random.default_rng(1)
    truth = np.array(
        [[1, 0.8, -0.4, 0.5], [0.8, 1, -0.3, 0.4], [-0.4, -0.3, 1, 0], [0.5, 0.4, 0, 1]]
    )
    deciles = np.floor(10 * ndtr(random.multivariate_normal(np.zeros(4), truth, 600)))
    classes = np.stack([deciles, deciles + 1], axis=2) / 10
    classes[deciles[:, 1] < 6, 1] = [0, 0.6]
    classes[:300, 2], classes[295:, 3] = np.nan, np.nan
    found, counts = error_correlations(classes)
    assert found == pytest.approx(truth, abs=0.1)
    assert (counts[2, 3], found[2, 3], counts[0, 2]) == (0, 0, 300)
