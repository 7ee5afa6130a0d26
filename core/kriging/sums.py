"""Weighted sums of correlations, for wide groups of targets that share their samples.

Separations are (groups, n, width) and weights (groups, outputs, n), so a sum is a matrix product.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import Array
from ..geometry import Anisotropy
from ..variography.variogram import Separations, Shape

_FEWEST_SHARING = 3


def correlation_sums(
    separations: Separations, shapes: Sequence[Shape | None], weights: Array, tolerance: float
) -> Array:
    """(groups, outputs, width): each output's weights times the correlations of its shape.

    None stands for the nugget, which correlates points within the `tolerance`.
    """
    outputs: dict[Shape | None, list[int]] = {}
    spherical: dict[Anisotropy, list[Shape]] = {}
    for number, shape in enumerate(shapes):
        outputs.setdefault(shape, []).append(number)
    for shape in outputs:
        if shape and shape.type == "spherical":
            spherical.setdefault(shape.anisotropy, []).append(shape)
    sums = np.empty((*weights.shape[:2], separations.components[0].shape[2]))
    for anisotropy, alike in spherical.items():
        if len(alike) >= _FEWEST_SHARING:
            ranges = np.array([shape.major_range for shape in alike for _ in outputs[shape]])
            rows = [number for shape in alike for number in outputs.pop(shape)]
            distances = separations.distances(anisotropy)
            sums[:, rows] = _spherical_sums(distances, ranges, weights[:, rows])
    for shape, rows in outputs.items():
        related = separations.correlation(shape) if shape else separations.distances() <= tolerance
        sums[:, rows] = weights[:, rows] @ related
    return sums


def _spherical_sums(distances: Array, ranges: Array, weights: Array) -> Array:
    """Within its range every spherical shape is linear in d and d³, which all ranges then share.

    Only a sample that is in range of some of a group's targets, and not of all, is done by itself.
    """
    ranges = ranges[:, None]
    within = distances.max(axis=2)[:, None] <= ranges
    kept = weights * within
    cubes = distances * distances
    cubes *= distances
    sums = (kept * (0.5 / ranges**3)) @ cubes
    sums -= (kept * (1.5 / ranges)) @ distances
    sums += kept.sum(axis=2, keepdims=True)
    if within.all():
        return np.asarray(sums)
    partly = ~within & (distances.min(axis=2)[:, None] < ranges)
    groups, outputs, samples = np.nonzero(partly)
    scaled = distances[groups, samples]
    scaled /= ranges[outputs]
    correlations = Shape("spherical", 1, 1).correlation(scaled)
    starts = np.append(0, partly.sum(axis=2).cumsum())
    adding = csr_matrix(
        (weights[partly], np.arange(len(groups)), starts), (len(starts) - 1, len(groups))
    )
    sums += (adding @ correlations).reshape(sums.shape)
    return np.asarray(sums)
