import numpy as np
import pytest
from numpy.testing import assert_allclose

from indicator_kriging.core import InputError
from indicator_kriging.core.distributions.decisions import optimal_estimate, treat_or_leave
from support.distributions import equally_likely_values, random_local

LOSSES = {
    "absolute": np.abs,
    "squared": np.square,
    "asymmetric_linear": lambda error: np.where(error < 0, -5 * error, 2 * error),
}


@pytest.mark.parametrize("kind", ["zeros", "negative"])
@pytest.mark.parametrize("loss", LOSSES)
def test_no_other_estimate_has_a_lower_expected_loss(kind, loss):
    local = random_local(kind, places=6)
    values = equally_likely_values(local)
    best = optimal_estimate(local, loss, underestimate_cost=5, overestimate_cost=2)

    def expected(estimates):
        return LOSSES[loss](estimates[:, None] - values).mean(axis=1)

    assert_allclose(best.loss, expected(best.value), rtol=3e-3, atol=1e-9)
    for other in values[:, 250::500].T:
        assert (expected(best.value) <= expected(other) * (1 + 1e-5) + 1e-12).all()


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize("treat_below", [False, True])
def test_the_decision_takes_the_cheaper_side(proportional, treat_below):
    local = random_local(places=30)
    values = equally_likely_values(local)
    size = np.abs(values - 25) if proportional else 1
    harmful = (values > 25) != treat_below
    treating, leaving = (2 * size * ~harmful).mean(axis=1), (3 * size * harmful).mean(axis=1)
    found = treat_or_leave(local, 25, 2, 3, proportional=proportional, treat_below=treat_below)
    assert 0 < found.value.sum() < 30
    assert (found.value == (treating < leaving)).all()
    assert_allclose(found.loss, np.minimum(treating, leaving), rtol=2e-3, atol=2e-4)


def test_no_estimate_means_no_decision():
    local = random_local()
    local.probabilities[3] = np.nan
    for choice in (treat_or_leave(local, 25), optimal_estimate(local)):
        assert (np.isnan(choice) == (np.arange(12) == 3)).all()


def test_costs_must_be_positive():
    with pytest.raises(InputError, match="two positive numbers"):
        treat_or_leave(random_local(), 25, 0, 1)
