"""A field that follows a covariate of numbers and one of classes."""

import numpy as np

from indicator_kriging.core import Samples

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
