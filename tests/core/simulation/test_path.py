import numpy as np
import pytest

from indicator_kriging.core import Search
from indicator_kriging.core.simulation.path import (
    EarlierNeighbors,
    independent_groups,
    random_path,
)

POINTS = np.random.default_rng(0).uniform(0, 50, (600, 2))


def test_a_path_visits_each_cell_once_and_coarse_lattices_first():
    rows, columns = np.divmod(np.arange(32 * 32), 32)
    path = random_path(rows, columns, np.random.default_rng(1))
    assert sorted(path) == list(range(1024))
    for spacing in (2, 4, 8):
        first = path[: 1024 // spacing**2]
        assert len(set(zip(rows[first] % spacing, columns[first] % spacing))) == 1


@pytest.mark.parametrize("radius", [None, 4.0])
def test_neighbors_are_the_nearest_earlier_points(radius):
    found = EarlierNeighbors(POINTS, Search(7, radius=radius)).find(np.arange(600), 7)
    for row, neighbors in enumerate(found):
        distances = np.hypot(*(POINTS[:row] - POINTS[row]).T)
        nearest = [
            other for other in np.argsort(distances)[:7] if distances[other] < (radius or 99)
        ]
        assert neighbors[neighbors >= 0].tolist() == nearest


def test_a_group_needs_only_earlier_groups():
    neighbors = EarlierNeighbors(POINTS, Search(7)).find(np.arange(200, 600), 7)
    drawn, groups = set(range(200)), independent_groups(neighbors, 200)
    for group in groups:
        assert set(neighbors[group].ravel()) <= drawn
        drawn |= set(group + 200)
    assert len(drawn) == 600 == 200 + sum(map(len, groups))
    assert len(groups) < 40
