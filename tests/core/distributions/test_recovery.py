from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from indicator_kriging.core import InputError
from indicator_kriging.core.distributions.recovery import ClassTotals
from support.distributions import equally_likely_values, random_local


@pytest.mark.parametrize("kind", ["zeros", "negative"])
def test_tiles_add_up_to_the_curve_of_all_values(kind):
    local = random_local(kind)
    values = equally_likely_values(local).ravel()
    tiles = [local.probabilities[:5], np.full((3, 5), np.nan), local.probabilities[5:]]
    first, empty, last = (ClassTotals.of(replace(local, probabilities=tile)) for tile in tiles)
    totals = first + empty + last
    cutoffs = np.r_[values.min() - 1, np.quantile(values, [0.3, 0.6, 0.9]), local.ends[1]]
    found = totals.recovery(local, cutoffs)
    assert totals.places == 12
    assert_allclose(found.shares, [(values > cutoff).mean() for cutoff in cutoffs], atol=1e-4)
    grades = [values[values > cutoff].mean() for cutoff in cutoffs[:-1]]
    assert_allclose(found.grades, [*grades, np.nan], atol=0.02)
    assert found.amounts[[0, -1]] == pytest.approx([local.mean().mean(), 0])


def test_a_map_without_estimates_is_refused():
    with pytest.raises(InputError, match="No cell has an estimate"):
        ClassTotals(np.zeros(6), 0).recovery(random_local(), [1])
