import numpy as np
import pytest
from scipy.spatial.distance import cdist

from indicator_kriging.core import InputError, Samples
from indicator_kriging.core.validation.folds import (
    map_distances,
    map_like_folds,
    single_folds,
    spatial_folds,
)
from support.validation import wavy_samples

MAKERS = {
    "single": lambda samples: single_folds(samples.coordinates),
    "spatial": lambda samples: spatial_folds(samples.coordinates, 5),
    "map-like": map_like_folds,
}


def gap_of(folds, points):
    return min(cdist(points[fold.held_out], points[fold.training]).min() for fold in folds)


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_folds_hold_each_sample_out_once_whatever_the_order_or_origin(make):
    samples = wavy_samples()
    samples = samples.joined(samples.take(np.arange(5)))
    order = np.random.default_rng(1).permutation(len(samples))
    moved = Samples(samples.coordinates[order] + [5e5, 6e6], samples.values[order])
    folds = make(samples)
    assert sorted(np.concatenate([fold.held_out for fold in folds])) == list(range(len(samples)))
    assert gap_of(folds, samples.coordinates) > 0
    for fold, other in zip(folds, make(moved)):
        assert sorted(order[other.held_out]) == sorted(fold.held_out)
        assert (other.training == fold.training[order]).all()


def test_a_block_stays_in_one_fold():
    points = wavy_samples().coordinates
    blocks = np.floor((points - points.min(axis=0)) / 25) @ [10, 1]
    folds = spatial_folds(points, 4, 25)
    assert len(folds) == 4
    assert not any(set(blocks[fold.held_out]) & set(blocks[fold.training]) for fold in folds)


def test_map_distances_are_those_of_a_fine_grid():
    lattice = np.mgrid[0:5, 0:8].reshape(2, -1).T * 10.0
    # The share of a square network within r of a node is pi r² / spacing².
    assert np.mean(map_distances(lattice) < 3) == pytest.approx(np.pi * 0.09, abs=0.02)
    assert map_distances(np.outer(np.arange(9), [3.0, 4.0])).mean() == pytest.approx(1.25, abs=0.05)


def test_twins_never_predict_each_other():
    samples = wavy_samples()
    quartile = np.quantile(map_distances(samples.coordinates), 0.25)
    assert gap_of(map_like_folds(samples), samples.coordinates) > 0.95 * quartile > 2


def test_the_gap_does_not_swallow_far_apart_groups():
    points = wavy_samples().coordinates + np.outer(np.arange(90) % 2, [1e5, 1e5])
    assert min(fold.training.mean() for fold in map_like_folds(Samples(points, np.ones(90)))) > 0.6


def test_a_large_layer_gets_a_bounded_draw_that_stands_for_all():
    points = np.random.default_rng(0).uniform(0, 100, (150_000, 2))
    [fold] = map_like_folds(Samples(points, np.ones(len(points))))
    assert 1800 < len(fold.held_out) < 2200
    assert fold.training.sum() <= 64 * len(fold.held_out)
    assert fold.stands_for.sum() == pytest.approx(len(points), rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((1,), "Use 2 to 100"), ((5, -1), "positive"), ((5, 1e4), "one block")],
)
def test_unusable_folds_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        spatial_folds(wavy_samples().coordinates, *arguments)


def test_thousands_of_refits_are_refused():
    with pytest.raises(InputError, match="2,001 fits"):
        single_folds(np.outer(np.arange(2001.0), [1, 1]))
