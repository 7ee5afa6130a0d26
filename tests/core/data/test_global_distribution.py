import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import ndtr, softmax

from indicator_kriging.core import GlobalDistribution, InputError


def test_exact_values_give_the_weighted_histogram():
    values = np.array([3.0, 1, 3, 2])
    found = GlobalDistribution.of(values, values, np.array([1.0, 2, 1, 4]))
    assert found.probability(np.array([0, 1, 2.5, 3])).tolist() == [0, 0.25, 0.75, 1]
    assert found.quantile(np.array([0, 0.25, 0.26, 1])).tolist() == [1, 1, 2, 3]
    assert found.rank(np.array([1, 2, 3])).tolist() == [0.125, 0.5, 0.875]


def test_values_over_a_limit_give_the_kaplan_meier_estimate():
    random = np.random.default_rng(0)
    values, limits = random.exponential(size=(2, 300))
    lower, exact = np.minimum(values, limits), values <= limits
    found = GlobalDistribution.of(lower, np.where(exact, values, np.inf), np.ones(300))
    order = np.argsort(lower)
    survival = np.cumprod(1 - exact[order] / np.arange(300, 0, -1))
    events = exact[order]
    assert found.probability(lower[order][events]) == pytest.approx(1 - survival[events], abs=1e-6)


def test_intervals_give_the_distribution_of_greatest_likelihood():
    random = np.random.default_rng(1)
    lower = random.integers(0, 6, 80).astype(float)
    upper, weights = lower + random.integers(0, 4, 80), random.uniform(0.5, 2, 80)
    support = np.arange(0, 9, 0.5)
    inside = (support <= upper[:, None]) & (
        (support > lower[:, None]) | (support == upper[:, None])
    )
    best = minimize(lambda logs: -weights @ np.log(inside @ softmax(logs)), np.zeros(len(support)))
    found = GlobalDistribution.of(lower, upper, weights)
    assert found.probability(support[::2]) == pytest.approx(softmax(best.x).cumsum()[::2], abs=1e-4)


def test_several_detection_limits_leave_no_bias():
    random = np.random.default_rng(2)
    values, limits = random.standard_normal(20_000), random.choice([-1.5, -0.5, 0.5], 20_000)
    lower = np.where(values < limits, -np.inf, values)
    found = GlobalDistribution.of(lower, np.maximum(values, limits), np.ones(20_000))
    probes = np.array([-1.5, -1, -0.5, 0, 1])
    assert found.probability(probes) == pytest.approx(ndtr(probes), abs=0.01)


def test_thinning_keeps_the_ends_and_the_probabilities():
    values = np.random.default_rng(3).lognormal(size=50_000)
    full = GlobalDistribution.of(values, values, np.ones(len(values)))
    thin = full.thinned()
    assert len(thin.values) <= 1000
    assert thin.values[[0, -1]].tolist() == [values.min(), values.max()]
    assert np.abs(thin.probability(values) - full.probability(values)).max() < 0.002


@pytest.mark.parametrize(
    ("values", "cumulative"), [([], []), ([1, 1], [0.5, 1]), ([1, 2], [0.5, 0.9]), ([1], [0.5, 1])]
)
def test_what_is_no_distribution_is_refused(values, cumulative):
    with pytest.raises(InputError, match="distribution"):
        GlobalDistribution(values, cumulative)
