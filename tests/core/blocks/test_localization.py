from dataclasses import replace

import numpy as np
import pytest

from indicator_kriging.core import Coding, InputError, Interpolation, LocalDistributions
from indicator_kriging.core.blocks import Localization

LIKE = LocalDistributions(
    np.empty((0, 3)), Coding((1, 2, 5)), interpolation=Interpolation(minimum=0, maximum=9)
)


@pytest.mark.parametrize(("shape", "panel"), [((7, 5), (3, 2)), ((3, 4, 5), (2, 3, 9))])
def test_a_panels_blocks_get_the_slices_of_its_distribution_in_the_order_of_their_means(
    shape, panel
):
    random, count = np.random.default_rng(0), np.prod(shape)
    probabilities = np.sort(random.random((count, 3)), axis=1)
    probabilities[random.random(count) < 0.2] = np.nan
    localization, mapped = Localization(shape, panel, LIKE), random.permutation(count)[4:]
    for cells in np.array_split(mapped, 3):
        localization.add(cells, replace(LIKE, probabilities=probabilities[cells]))
    found = localization.values().ravel()
    present = np.isin(np.arange(count), mapped) & ~np.isnan(probabilities[:, 0])
    np.testing.assert_array_equal(~np.isnan(found), present)
    panels = np.indices(shape).reshape(len(shape), -1).T // panel
    for one in np.unique(panels[present], axis=0):
        own = np.flatnonzero(present & (panels == one).all(axis=1))
        shares = (np.arange(2000 * len(own)) + 0.5) / (2000 * len(own))
        pooled = np.interp(shares, [0, *probabilities[own].mean(axis=0), 1], [0, 1, 2, 5, 9])
        order = replace(LIKE, probabilities=probabilities[own]).mean().argsort()
        slices = pooled.reshape(len(own), -1).mean(axis=1)
        np.testing.assert_allclose(found[own[order]], slices, atol=1e-4)


def test_a_grid_beyond_the_memory_is_refused_at_once():
    with pytest.raises(InputError, match="larger blocks or panels"):
        Localization((30_000, 30_000), (2, 2), LIKE)
