import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import multivariate_normal

from indicator_kriging.core import Structure, Variogram
from indicator_kriging.core.variography.bigaussian import (
    bigaussian_covariance,
    bigaussian_variograms,
)
from support.shared import reference_case


def test_indicator_variograms_equal_those_of_bigaus():
    case, expected = reference_case("bigaus")
    given, proportions = case["normal_score_model"], case["threshold_probabilities"]
    model = Variogram(given["nugget"], [Structure(**part) for part in given["structures"]])
    angles = np.radians(expected["azimuth"])
    vectors = (expected["distance"] * np.array([np.sin(angles), np.cos(angles)])).T
    found = bigaussian_variograms(model, proportions, vectors)
    own = found[np.arange(len(found)), np.searchsorted(proportions, expected["probability"])]
    assert own == pytest.approx(expected["semivariance"], abs=case["tolerance"]["absolute"])


@pytest.mark.parametrize("correlation", [-0.8, 0, 0.4, 0.99])
def test_cross_covariances_equal_the_bivariate_normal_integral(correlation):
    law = multivariate_normal(cov=[[1, correlation], [correlation, 1]])
    expected = law.cdf(ndtri([0.2, 0.7])) - 0.2 * 0.7
    assert bigaussian_covariance(correlation, 0.2, 0.7) == pytest.approx(expected, abs=1e-7)
