import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from indicator_kriging.core import Lags, Monitor, Structure, Variogram
from indicator_kriging.core.variography.bigaussian import (
    BigaussianCheck,
    bigaussian_covariance,
    bigaussian_variograms,
)
from support.fields import gaussian_field, scattered
from support.shared import reference_case


def test_indicator_variograms_equal_those_of_bigaus():
    case, expected = reference_case("bigaus")
    given = case["normal_score_model"]
    model = Variogram(given["nugget"], [Structure(**part) for part in given["structures"]])
    angles = np.radians(expected["azimuth"])
    vectors = (expected["distance"] * np.array([np.sin(angles), np.cos(angles)])).T
    found = bigaussian_variograms(1 - model.semivariance(vectors), expected["probability"])
    assert found == pytest.approx(expected["semivariance"], abs=case["tolerance"]["absolute"])


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.4, 0.99])
def test_cross_covariances_equal_the_bivariate_normal_integral(correlation):
    law = multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    expected = law.cdf(ndtri([0.2, 0.7])) - 0.2 * 0.7
    assert bigaussian_covariance(correlation, 0.2, 0.7) == pytest.approx(expected, abs=1e-7)


def checked(points, values):
    indicators = (values[:, None] <= np.quantile(values, [0.2, 0.5, 0.8])).astype(float)
    return BigaussianCheck.of(points, indicators, values, Lags.suited_to(points), Monitor())


def test_gaussian_fields_pass_the_check_whatever_their_histogram():
    points = scattered(400)
    checks = [checked(points, np.exp(gaussian_field(points, 25, seed, 0.1))) for seed in range(10)]
    assert sum(check.departing.any() for check in checks) <= 1
    assert np.abs(np.mean([check.departures for check in checks], axis=0)).max() < 0.05
    assert "agree with a Gaussian model" in checks[0].verdict("abc")


def test_smooth_lows_among_noisy_highs_fail_it():
    points = scattered(600)
    smooth = gaussian_field(points, 30)
    values = np.where(smooth < np.median(smooth), smooth, 9 + np.random.default_rng(0).random(600))
    check = checked(points, values)
    assert "more continuous at median than it implies" in check.verdict(["low", "median", "high"])
    assert check.departures[2] > 0
