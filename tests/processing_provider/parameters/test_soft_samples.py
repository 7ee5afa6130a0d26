"""Secondary information that is weak, or is no probability, through processing.run."""

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

from support.processing import Log, attributes, meuse_layer, point_layer, run
from support.shared import ROOT


def test_weak_calibrated_soft_samples_improve_the_map(provider):
    random = np.random.default_rng(2)
    field = gaussian_filter(random.normal(size=(100, 100)), 4, mode="wrap")
    field = (field - field.mean()) / field.std()
    hard, soft, tested = np.split(random.permutation(field.size)[:2_460], [60, 960])
    places, values = np.column_stack(np.divmod(np.arange(field.size), 100)) * 10.0, field.ravel()
    # The exact P(value <= 0) given a signal that has a correlation of 0.5 with the value.
    signal = 0.5 * values[soft] + np.sqrt(0.75) * random.normal(size=len(soft))
    chances = ndtr(-0.5 * signal / np.sqrt(0.75)).tolist()
    samples = point_layer(
        places[np.append(hard, soft)] + [180_000, 330_000],
        z=[*values[hard].tolist(), *[None] * len(soft)],
        chance=[*[None] * len(hard), *chances],
    )
    targets = point_layer(places[tested] + [180_000, 330_000])

    def brier(log, **more):
        given = {"FIELD": "z", "THRESHOLDS": "0", "RANGE_RATIO": 1, "NEIGHBORHOOD": 1, **more}
        found = run("ik", log, INPUT=samples, TARGETS=targets, OUTPUT_POINTS=True, **given)
        misses = attributes(found["OUTPUT_POINTS"], "p_1")[:, 0] - (values[tested] <= 0)
        return np.mean(misses**2)

    assert brier(log := Log(), SOFT_FIELDS=["chance"]) < 0.96 * brier(None)
    assert "900 soft samples are cokriged under the Markov-Bayes model" in log.text


def test_a_distance_as_the_prior_is_pointed_to_the_covariates(provider):
    given = {"INPUT": meuse_layer(), "FIELD": "zinc", "THRESHOLDS": "500", "PIXEL_SIZE": 80}
    given.update(RANGE=600, RANGE_RATIO=1, NUGGET_SHARE=0.5, OUTPUT=True)
    run("ik", log := Log(), **given, PRIOR=ROOT / "sample_data" / "river_distance.tif")
    assert any("COVARIATES" in warning for warning in log.warnings)
    run("ik", log := Log(), **given, PRIOR=run("ik", **given)["OUTPUT"])
    assert "COVARIATES" not in log.text
