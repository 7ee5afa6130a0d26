"""Made-up boreholes through a Gaussian field of known shape."""

import numpy as np

from indicator_kriging.core import Samples, Shape
from indicator_kriging.core.variography.variogram import Separations


def drilled(seed=0, flatness=10, dip=0, holes=30, per_hole=10, azimuth=120):
    """Vertical holes in a square of 500, in layers of range 300 that fall toward the azimuth."""
    random = np.random.default_rng(seed)
    collars, thickness = random.random((holes, 2)) * 500, 300 / flatness
    z = -(np.arange(per_hole) + random.random((holes, 1))) * thickness / 4
    points = np.column_stack([np.repeat(collars, per_hole, axis=0), z.ravel()])
    shape = Shape("exponential", 300, 300, azimuth, thickness, -dip)
    matrix = 0.9 * Separations.between(points, points).correlation(shape) + 0.1 * np.eye(
        len(points)
    )
    values = np.linalg.cholesky(matrix) @ random.normal(size=len(points))
    return Samples(points, values, holes=np.repeat(np.arange(holes), per_hole))
