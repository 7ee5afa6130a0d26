"""Weighted sums of correlations, for wide groups of targets that share their samples.

Distances are (groups, n, width) and weights (groups, rows, n), so a sum is a matrix product.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from ..arrays import CACHED_ENTRIES, Array, chunks
from ..geometry import Anisotropy
from ..variography.variogram import Shape

_FEWEST_SHARING = 3
_UNIT_SPHERE = Shape("spherical", 1, 1)


class GroupDistances:
    """From (groups, n, d) samples to (groups, width, d) targets, under one anisotropy.

    |s - t|² = |s|² - 2 s·t + |t|² is one matrix product. It is taken about each group's center,
    where rounding adds at most 1e-7 of the group's size to a distance, and only to one near zero.
    """

    def __init__(self, samples: Array, targets: Array, anisotropy: Anisotropy) -> None:
        centers, matrix = targets.mean(axis=1, keepdims=True), anisotropy.map(targets.shape[2])
        samples, targets = (samples - centers) @ matrix, (targets - centers) @ matrix
        # The excess keeps rounding from making a square negative.
        far, wide = (np.einsum("gpd,gpd->gp", one, one) * (1 + 4e-15) for one in (samples, targets))
        self._left = np.dstack([-2 * samples, far, np.ones_like(far)])
        self._right = np.dstack([targets, np.ones_like(wide), wide]).swapaxes(1, 2).copy()
        middle, extent = np.sqrt(far), np.sqrt(wide.max(axis=1, keepdims=True))
        self.width = targets.shape[1]
        self.least, self.most = middle - extent, middle + extent
        self.parts = list(chunks(len(far), CACHED_ENTRIES / far[0].size / wide[0].size))

    def squares(self, part: slice) -> Array:
        """The squared distances of some of the groups."""
        return np.asarray(self._left[part] @ self._right[part])


def correlation_sums(
    samples: Array, targets: Array, shapes: Sequence[Shape], weights: Array
) -> Array:
    """(groups, rows, width): each row's weights times the correlations of its shape."""
    sums = np.empty((*weights.shape[:2], targets.shape[1]))
    for anisotropy in dict.fromkeys(shape.anisotropy for shape in shapes):
        between = GroupDistances(samples, targets, anisotropy)
        rows: dict[Shape, list[int]] = {}
        for row, shape in enumerate(shapes):
            if shape.anisotropy == anisotropy:
                rows.setdefault(shape, []).append(row)
        spherical = [shape for shape in rows if shape.type == _UNIT_SPHERE.type]
        if len(spherical) >= _FEWEST_SHARING:
            own = sorted(row for shape in spherical for row in rows.pop(shape))
            ranges = np.array([shapes[row].major_range for row in own])
            sums[:, own] = _spherical_sums(between, ranges, weights[:, own])
        for part in between.parts if rows else ():
            distances = np.sqrt(between.squares(part))
            for shape, own in rows.items():
                sums[part, own] = weights[part, own] @ shape.correlation(distances)
    return sums


def _spherical_sums(between: GroupDistances, ranges: Array, weights: Array) -> Array:
    """Within its range every spherical shape is linear in d and d³, which all ranges then share.

    Only a sample that may be in range of some of a group's targets, and not of all, goes by itself.
    """
    ranges, kept, partly = ranges[:, None], weights, np.zeros((0, 0, 0), dtype=bool)
    if between.most.max() > ranges.min():
        within = between.most[:, None] <= ranges
        kept, partly = weights * within, ~within & (between.least[:, None] < ranges)
    entries = np.flatnonzero(partly)
    lines, samples = np.divmod(entries, weights.shape[2])
    groups, rows = np.divmod(lines, len(ranges))
    sums = np.empty((*weights.shape[:2], between.width))
    scaled = np.empty((len(entries), between.width))
    for part in between.parts:
        cubes = between.squares(part)
        distances = np.sqrt(cubes)
        cubes *= distances
        sums[part] = kept[part] @ distances * (-1.5 / ranges) + kept[part] @ cubes * (
            0.5 / ranges**3
        )
        if len(entries):
            own = slice(*np.searchsorted(groups, [part.start, part.stop]))
            near = distances[groups[own] - part.start, samples[own]]
            near *= 1 / ranges[rows[own]]
            scaled[own] = _UNIT_SPHERE.correlation(near)
    sums += np.einsum("grn->gr", kept)[:, :, None]
    if len(entries):
        starts = np.searchsorted(lines, np.arange(sums[:, :, 0].size + 1))
        adding = csr_matrix((weights.take(entries), np.arange(len(entries)), starts))
        sums += (adding @ scaled).reshape(sums.shape)
    return sums
