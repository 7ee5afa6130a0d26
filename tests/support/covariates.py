"""A field that follows a covariate of numbers and one of classes."""

import numpy as np
from scipy.special import ndtr

from indicator_kriging.core import Samples
from support.kriging import THRESHOLDS

SOIL_EFFECTS = {"clay": 0.8, "loam": 0.0, "sand": -0.8}


def covered_site(count=150, seed=0, noise=0):
    """The height changes too fast for neighbors to tell it. `noise` adds useless columns."""
    generator = np.random.default_rng(seed)
    points = generator.uniform(0, 100, (count, 2))
    height, soil = generator.uniform(0, 10, count), generator.choice(list(SOIL_EFFECTS), count)
    values = 0.3 * (height - 5) + np.array([SOIL_EFFECTS[name] for name in soil])
    values += 0.6 * np.sin(points[:, 0] / 12) * np.cos(points[:, 1] / 15)
    values += generator.normal(0, 0.3, count)
    useless = {f"noise {number}": generator.normal(size=count) for number in range(noise)}
    return Samples(points, values, covariates={"height": height, "soil": soil, **useless})


def brier(estimator, truth):
    found = estimator.predict(truth.coordinates, covariates=truth.covariates)
    return np.mean((found.probabilities - found.coding.indicators(truth)) ** 2)


def softened_site(hard=60, soft=300, seed=0):
    """Samples, of which most have only calibrated chances from a noisy reading, and truths."""
    generator = np.random.default_rng(seed)
    count = hard + soft
    points = generator.uniform(0, 100, (count + 400, 2))
    waves, phases = generator.normal(0, 0.1, (2, 200)), generator.uniform(0, 2 * np.pi, 200)
    values = np.cos(points @ waves + phases).sum(axis=1) / 10
    readings = values[:count, None] + generator.normal(0, 1.5, (count, 1))
    chances = ndtr((THRESHOLDS.thresholds - readings / 3.25) / np.sqrt(2.25 / 3.25))
    measured = np.where(np.arange(count) < hard, values[:count], np.nan)
    return Samples(points[:count], measured, soft=chances), Samples(points[count:], values[count:])
