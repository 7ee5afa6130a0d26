import numpy as np
from matplotlib.path import Path

from indicator_kriging.core.data import Distances, Polygons

GENERATOR = np.random.default_rng(0)
ANGLES = np.linspace(0, 2 * np.pi, 41)[:-1, None]
STAR = GENERATOR.uniform(3, 10, (40, 1)) * np.hstack([np.cos(ANGLES), np.sin(ANGLES)])
STAR = np.vstack([STAR, STAR[:1]])
PLACES = GENERATOR.uniform(-12, 12, (3000, 2))


def test_a_polygon_holds_what_lies_between_its_rings():
    expected = Path(STAR).contains_points(PLACES) & ~Path(STAR / 4).contains_points(PLACES)
    assert ((Polygons([[STAR, STAR / 4]]).holding(PLACES) == 0) == expected).all()
    assert Polygons([[STAR]]).holding(PLACES[:0]).shape == (0,)


def test_no_place_falls_between_polygons_that_share_an_edge():
    first, second = np.array([[[0, 0], [7, 3], [7, 0], [0, 0]], [[0, 0], [0, 3], [7, 3], [0, 0.0]]])
    on_edge = np.linspace(0.01, 0.99, 500)[:, None] * [7, 3]
    assert (Polygons([[first], [second]]).holding(on_edge) >= 0).all()


def test_distances_are_those_to_the_nearest_of_many_points_along_the_edges():
    steps = np.linspace(0, 1, 400)[:, None, None]
    along = np.vstack([*(STAR[:-1] + steps * np.diff(STAR, axis=0)), [[11, 11]]])
    places = PLACES[:300]
    expected = np.linalg.norm(places[:, None] - along, axis=2).min(axis=1)
    lines = Distances([STAR, along[-1:]], [], 0.03).at(places)
    np.testing.assert_allclose(lines, expected, atol=0.01)
    filled = Distances([along[-1:]], [[STAR]], 0.03).at(places)
    np.testing.assert_allclose(filled, lines * ~Path(STAR).contains_points(places), atol=1e-12)
