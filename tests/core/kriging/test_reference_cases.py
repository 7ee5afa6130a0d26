"""Results of gstat and GSLIB."""

from dataclasses import replace

import numpy as np
import pytest

from indicator_kriging.core import Estimator
from indicator_kriging.core.kriging.options import SOLVERS
from support import cases


def check(found, expected, tolerance):
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("name", "solver"),
    [(name, "automatic") for name in cases.IK_CASES + cases.BLOCK_CASES]
    + [(name, solver) for name in cases.COIK_CASES + cases.PK_CASES for solver in SOLVERS],
)
def test_estimates_and_variances_equal_gstat(name, solver):
    case = cases.kriging_case(name)
    options = replace(case.options, solver=solver, group_size=7)
    estimator = Estimator(case.samples, case.model, case.search, options)
    estimate = estimator.predict(case.targets, variances=True)
    check(estimate.raw, case.raw, case.tolerance)
    check(estimate.kriging_variances, case.variances, case.tolerance)
    check(estimator.predict(case.targets).probabilities, case.raw, case.tolerance)


@pytest.mark.parametrize("name", cases.IK3D_CASES)
def test_raw_and_corrected_estimates_equal_ik3d(name):
    case = cases.kriging_case(name)
    estimate = Estimator(case.samples, case.model, case.search, case.options).predict(case.targets)
    check(estimate.raw, case.raw, case.tolerance)
    check(estimate.probabilities, case.corrected, case.tolerance)
    assert estimate.tally.unestimated == np.isnan(case.raw[:, 0]).sum()


@pytest.mark.parametrize("name", cases.CV_CASES)
def test_leave_one_out_equals_gstat(name):
    case = cases.kriging_case(name)
    estimator = Estimator(case.samples, case.model, case.search, case.options)
    estimate = estimator.leave_one_out(variances=True)
    check(estimate.raw, case.raw, case.tolerance)
    check(estimate.kriging_variances, case.variances, case.tolerance)
