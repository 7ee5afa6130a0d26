import numpy as np
import pytest
from scipy.spatial import ConvexHull, HalfspaceIntersection

from indicator_kriging.core import InputError, decluster
from indicator_kriging.core.data.declustering import sparse_spacing
from indicator_kriging.core.data.voronoi import VoronoiCells
from support.fields import scattered
from support.shared import columns, data_set, read_table, reference_case, shared_path

LATTICE = np.mgrid[0:100:10, 0:100:10].reshape(2, -1).T.astype(float)


@pytest.mark.parametrize("name", ["declus_single_origin", "declus_offsets", "declus_scan"])
def test_weights_equal_those_of_declus(name):
    case, expected = reference_case(name)
    found = decluster(
        columns(expected, "x", "y"),
        expected["value"],
        rule="lowest_mean",
        sizes=case["cell_widths_x"],
        aspect=case["cell_height_over_width"],
        offsets=case["origin_offsets"],
    )
    tolerance = case["tolerance"]
    assert found.weights == pytest.approx(expected["weight"], abs=tolerance["weight_absolute"])
    assert found.scanned_means.min() == pytest.approx(
        case["expected_declustered_mean"], abs=tolerance["declustered_mean_absolute"]
    )
    if "scan_file" in case:
        scan = read_table(shared_path("reference", name, "expected_scan.csv"))
        assert found.cell_size == case["chosen_width"]
        assert found.scanned_means == pytest.approx(scan["declustered_mean"], abs=0.002)


def test_the_default_brings_walker_lake_near_its_true_mean():
    sample, truth = data_set("walker_sample.csv"), data_set("walker_exhaustive.csv")["V"].mean()
    weights = decluster(columns(sample, "X", "Y")).weights
    assert sample["V"].mean() > 1.5 * truth
    assert np.average(sample["V"], weights=weights) == pytest.approx(truth, rel=0.08)


def test_the_highest_mean_mirrors_the_lowest():
    sample = data_set("walker_sample.csv")
    points = columns(sample, "X", "Y")
    lowest = decluster(points, sample["V"], rule="lowest_mean")
    assert decluster(points, -sample["V"], rule="highest_mean").cell_size == lowest.cell_size


def test_a_cluster_leaves_the_spacing_of_the_network():
    cluster = scattered(60, side=5) + 42
    assert sparse_spacing(np.vstack([LATTICE, cluster])) == pytest.approx(10, abs=4.2)
    weights = decluster(np.vstack([LATTICE, cluster])).weights
    assert weights[100:].sum() < 4 * weights[:100].mean()


def test_weights_depend_neither_on_the_origin_nor_on_the_order():
    points = np.vstack([LATTICE, scattered(80)])
    order = np.random.default_rng(0).permutation(len(points))
    moved = decluster(points[order] + [5e6, 7e6]).weights
    assert moved == pytest.approx(decluster(points).weights[order])


@pytest.mark.parametrize("points", [[[1, 2]], [[1, 2]] * 3, [[0, 0], [0, 5], [0, 10]]])
def test_degenerate_layouts_get_positive_weights(points):
    weights = decluster(points, np.arange(len(points))).weights
    assert weights.mean() == pytest.approx(1)
    assert weights.min() > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": [0]}, "must be positive"),
        ({"sizes": []}, "cell sizes"),
        ({"sizes": [np.inf]}, "must be positive"),
        ({"offsets": 0}, "must be positive"),
        ({"rule": "lowest_mean"}, "needs numeric values"),
        ({"values": [1, 2]}, "one for each"),
    ],
)
def test_unusable_settings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        decluster(LATTICE, **arguments)


def test_a_cell_is_what_the_bisectors_leave_around_its_sample():
    points = scattered(150)
    cells = VoronoiCells.of(points + 5e6, points + 5e6)
    boxes = cells.boxes[cells.owners] - 5e6
    inner = np.flatnonzero(((boxes > 0) & (boxes < 100)).all(axis=1))
    assert len(inner) > 90
    for row in inner:
        others = np.delete(points, row, axis=0) - points[row]
        halves = np.column_stack([others, -(others**2).sum(axis=1) / 2])
        expected = ConvexHull(HalfspaceIntersection(halves, np.zeros(2)).intersections).volume
        assert cells.areas[cells.owners[row]] == pytest.approx(expected)


def test_samples_at_one_place_share_a_cell():
    points = np.vstack([LATTICE, LATTICE[55], LATTICE[55] + 1e-11])
    cells = VoronoiCells.of(points, points)
    weights = cells.weights(np.ones(len(cells.areas)))
    assert weights[[55, 100, 101]] == pytest.approx(weights[0] / 3)
    assert weights.mean() == pytest.approx(1)
