"""Simulated fields with known variograms, made without the code under test."""

import numpy as np
from scipy.spatial.distance import cdist


def scattered(count, seed=0, side=100.0):
    return np.random.default_rng([seed, 1]).uniform(0, side, (count, 2))


def gaussian_field(points, reach, seed=0, nugget=0.0, ratio=1.0, azimuth=0.0):
    """Standard normal values with a spherical variogram."""
    angle = np.radians(azimuth)
    along = points @ [np.sin(angle), np.cos(angle)] / reach
    across = points @ [np.cos(angle), -np.sin(angle)] / (reach * ratio)
    scaled = np.column_stack([along, across])
    ranges = np.minimum(cdist(scaled, scaled), 1)
    covariance = (1 - nugget) * (1 - 1.5 * ranges + 0.5 * ranges**3)
    np.fill_diagonal(covariance, 1 + 1e-9)
    noise = np.random.default_rng([seed, 2]).standard_normal(len(points))
    return np.linalg.cholesky(covariance) @ noise
