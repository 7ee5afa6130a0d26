import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

from indicator_kriging.core import (
    CancelledError,
    Direction,
    InputError,
    Lags,
    Monitor,
    experimental_variograms,
)
from indicator_kriging.core.variography.experimental import MEASURES, variogram_map
from support.fields import scattered
from support.shared import columns, data_set, reference_case


@pytest.mark.parametrize(
    "name",
    [
        "variogram_omnidirectional",
        "variogram_directional",
        "variogram_on_boundaries",
        "gamv_bandwidth",
    ],
)
def test_variograms_equal_those_of_gstat_and_gamv(name):
    case, expected = reference_case(name)
    sample, given = data_set(case["data"]["file"]), case["directions"]
    azimuths = given.get("azimuths_degrees", [])
    directions = [
        Direction(azimuth, given["angle_tolerance_degrees"], given["bandwidth"] or np.inf)
        for azimuth in azimuths
    ]
    if "lag_spacing" in case:
        lags, first = Lags(case["lag_spacing"], case["last_lag"] + 1, case["lag_tolerance"]), 0
    else:
        lags, first = Lags(case["lag_boundaries"][1], len(case["lag_boundaries"]) - 1), 1
    found = experimental_variograms(
        columns(sample, "X", "Y"),
        sample["V"][:, None] <= case["thresholds"],
        lags,
        directions or [None],
    )
    rows = (
        [azimuths.index(azimuth) for azimuth in expected["azimuth"]] if azimuths else 0,
        expected["lag"] - first,
        expected["threshold_i"] - 1,
        expected["threshold_j"] - 1,
    )
    tolerance = case["tolerance"]
    assert np.count_nonzero(np.triu(found.pairs)) == len(expected)
    assert_array_equal(found.pairs[rows], expected["pairs"])
    for values, column in ((found.values(), "semivariance"), (found.distances, "mean_distance")):
        assert_allclose(values[rows], expected[column], 0, tolerance[f"{column}_absolute"])


def by_brute_force(points, values, weights, near, far, i, j):
    """Each measure from its definition, over the ordered pairs of one lag."""
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    known = ~np.isnan(values[:, i] + values[:, j])
    tails, heads = np.nonzero((distances > near) & (distances <= far) & np.outer(known, known))
    shares = weights[tails] * weights[heads] / (weights[tails] @ weights[heads])
    overall = np.ma.average(np.ma.masked_invalid(values), axis=0, weights=weights)
    tail, head = values[tails], values[heads]
    scatter = np.cov(tail[:, i], head[:, j], aweights=shares, bias=True)
    return len(tails) // 2, {
        "variogram": shares @ ((tail - head)[:, i] * (tail - head)[:, j]) / 2,
        "covariance": shares @ ((tail[:, i] - overall[i]) * (head[:, j] - overall[j])),
        "non_ergodic_covariance": scatter[0, 1],
        "correlogram": scatter[0, 1] / np.sqrt(scatter[0, 0] * scatter[1, 1]),
    }


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("continuous", [False, True])
def test_every_measure_equals_its_definition(continuous, gaps, weighted):
    random = np.random.default_rng(0)
    points = scattered(600)
    points[400:420] = points[:20]
    values = points @ random.uniform(size=(2, 3)) / 50 + random.standard_normal((600, 3))
    values = values + 1e6 if continuous else (values > 1).astype(float)
    if gaps:
        values[random.uniform(size=values.shape) < 0.2] = np.nan
    weights = random.uniform(0.2, 3, 600) if weighted else np.ones(600)
    found = experimental_variograms(
        points, values, Lags(9, 4), weights=weights if weighted else None
    )
    for lag, i, j in [(0, 0, 0), (0, 0, 2), (3, 2, 1), (2, 1, 1)]:
        count, expected = by_brute_force(points, values, weights, 9 * lag, 9 * lag + 9, i, j)
        assert found.pairs[0, lag, i, j] == count
        for measure in MEASURES:
            assert found.values(measure)[0, lag, i, j] == pytest.approx(expected[measure], abs=1e-8)


def test_pairs_on_a_limit_stay_in_their_lag_far_from_the_origin():
    lattice = np.mgrid[0:20, 0:20].reshape(2, -1).T
    values = np.random.default_rng(0).integers(0, 2, (400, 1))
    directions = [None, Direction(0, 45), Direction(90, 30, 2)]
    exact = experimental_variograms(lattice, values, Lags(1, 8), directions)
    wide = [None, Direction(0, 45), Direction(90, 30, 0.2)]
    moved = experimental_variograms(lattice * 0.1 + [5e5, 6e6], values, Lags(0.1, 8), wide)
    assert_array_equal(moved.pairs, exact.pairs)


def test_an_empty_lag_and_a_constant_variable_give_no_number():
    found = experimental_variograms([[0, 0], [3, 0], [6, 0]], [[0, 7], [1, 7], [3, 7]], Lags(2, 2))
    assert np.isnan(found.values()[0, 0]).all()
    assert found.values()[0, 1, 1, 1] == 0
    assert np.isnan(found.values("correlogram")[0, 1]).tolist() == [[False, True], [True, True]]


def test_the_map_has_north_up_and_east_to_the_right():
    points = np.mgrid[0:12, 0:12].reshape(2, -1).T.astype(float)
    values, counts = variogram_map(points, (points @ [1, 2])[:, None], 3, 3)
    north, east = np.mgrid[3:-4:-1, -3:4]
    filled = (north != 0) | (east != 0)
    assert_allclose(values[filled, 0], ((east + 2 * north) ** 2 / 2)[filled], atol=1e-9)
    assert_array_equal(counts[..., 0], (12 - np.abs(east)) * (12 - np.abs(north)) * filled)


def test_subsampling_is_logged_and_repeatable():
    points, lines = scattered(1500), []
    values = points[:, :1] > 50
    first, second = (
        experimental_variograms(points, values, most_pairs=200_000, monitor=monitor)
        for monitor in (Monitor(log=lines.append), Monitor())
    )
    assert "of 1,500 locations, drawn at random with seed 0" in lines[0]
    assert first.pairs.sum() == pytest.approx(200_000, rel=0.05)
    assert_array_equal(first.values(), second.values())
    assert_allclose(first.values(), experimental_variograms(points, values).values(), atol=0.02)


def test_short_lags_need_no_subsample_and_lose_no_pair():
    points = scattered(3000)
    found = experimental_variograms(points, points[:, :1], Lags(1, 2), most_pairs=100_000)
    assert found.pairs.sum() == np.count_nonzero(pdist(points) <= 2)


def test_cancelling_stops_the_pairing():
    with pytest.raises(CancelledError):
        experimental_variograms(scattered(9), np.ones((9, 1)), monitor=Monitor(cancelled=lambda: 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Lags(0), "positive width"),
        (lambda: Lags(1, 501), "1 to 500 lags"),
        (lambda: Direction(0, 91), "up to 90 degrees"),
        (lambda: experimental_variograms(scattered(3), [1, 2, 3]), "one row for each"),
        (lambda: experimental_variograms(scattered(1), [[np.inf]]), "finite values"),
        (lambda: experimental_variograms(scattered(1), [[1]], weights=[-1]), "zero or more"),
        (lambda: experimental_variograms(scattered(2), np.eye(2, 200), Lags(1, 500)), "fewer lags"),
    ],
)
def test_unusable_settings_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
