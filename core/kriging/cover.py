"""Overlapping patches that follow the density of the samples, and the samples of each.

A box around the samples is halved along each axis in turn, until the ellipsoid around it holds no
more samples than a patch may have. The patch's weight falls to zero at that ellipsoid, and every
sample inside is among its own: so the blend is continuous, and exact at the samples.

The boxes follow from the samples and the metric alone. Only those that targets reach are visited.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry import distance_tolerance
from ..monitor import Monitor
from .search import NONE
from .sets import without_repeats

NEAREST = 40
# How far a patch's ellipsoid reaches past the corners of its box, in half sides.
_OVERLAP = 0.28
# The halo is sought at these multiples of the nearest samples' reach, with so many at each.
_HALO_DISTANCES = np.array([1.4, 2.2, 4.0])
_HALO_COUNT = 4
_FEWEST_KNOWN = 12


@dataclass(frozen=True, eq=False)
class Shares:
    """For each pair of a target and a patch that covers it, the patch's share of the estimate."""

    targets: Array
    patches: Array
    weights: Array


class Cover:
    """The patches of the samples that are usable for any variable, in the `metric`'s distances."""

    def __init__(self, coordinates: Array, usable: list[Array], metric: Array) -> None:
        self._rows = np.flatnonzero(np.any(usable, axis=0))
        self._origin = coordinates[self._rows].mean(axis=0)
        self._grain = 16 * distance_tolerance(coordinates) * float(np.linalg.norm(metric, 2))
        stretched = (coordinates[self._rows] - self._origin) @ metric
        self._map = metric @ _principal_axes(stretched, self._grain)
        # On whole numbers, ties in distance fall alike wherever the origin is.
        points = np.rint(self._local(coordinates))
        self._tree = cKDTree(points[self._rows], balanced_tree=False)
        self._partly = [
            (np.flatnonzero(rows), cKDTree(points[rows], balanced_tree=False))
            for rows in usable
            if rows.sum() < len(self._rows)
        ]
        dimensions = points.shape[1]
        # Sides in these ratios keep their shape when the longest is halved, as sheets of paper do.
        sides = 2 ** (-np.arange(dimensions) / dimensions)
        self._half = 4 * max((np.abs(self._tree.data) / sides).max(), 1) * sides
        self._reach = math.sqrt(dimensions) + _OVERLAP
        corners = np.array(list(itertools.product((1, -1), repeat=dimensions))) / dimensions**0.5
        axes = np.vstack([np.eye(dimensions), -np.eye(dimensions)])
        self._directions = np.unique(np.vstack([axes, corners]), axis=0)

    def _local(self, points: Array) -> Array:
        return np.asarray((points - self._origin) @ (self._map / self._grain))

    def find(self, targets: Array, monitor: Monitor) -> tuple[Array, Shares]:
        """Each patch's samples, padded with `NONE`, and the targets' shares in the patches."""
        # Beyond the outermost box, the patches at its edge go on.
        axes = np.ascontiguousarray(self._local(targets).clip(-self._half, self._half).T)
        half, centers = self._half.copy(), np.zeros((len(axes), 1))
        rows, boxes = np.arange(len(targets)), np.zeros(len(targets), dtype=np.intp)
        patch_centers, pairs = [centers[:, :0]], [(rows[:0], boxes[:0], np.empty(0))]
        for axis in itertools.cycle(range(len(axes))):
            monitor.check()
            if not len(rows):
                break
            final = self._is_final(centers, half)
            if final.any():
                done = final.take(boxes)
                ended, own, rows, boxes = rows[done], boxes[done], rows[~done], boxes[~done]
                weights = self._weights(axes.take(ended, 1) - centers.take(own, 1), half)
                numbers = np.cumsum(final) - 1 + sum(one.shape[1] for one in patch_centers)
                inside = np.flatnonzero(weights)
                pairs.append((ended[inside], numbers.take(own[inside]), weights[inside]))
                patch_centers.append(centers[:, final])
            half[axis] /= 2
            centers, rows, boxes = self._halved(centers, rows, boxes, axes[axis], axis, half[axis])
        rows, patches, weights = map(np.concatenate, zip(*pairs))
        weights /= np.bincount(rows, weights).take(rows)
        return self._samples(np.hstack(patch_centers).T), Shares(rows, patches, weights)

    def _is_final(self, centers: Array, half: Array) -> Array:
        radius = self._reach * half.max()
        beyond = self._tree.query(centers.T, [NEAREST + 1], distance_upper_bound=radius)[0]
        return np.asarray(np.isinf(beyond[:, 0]) | (radius < 1))

    def _weights(self, offsets: Array, half: Array) -> Array:
        offsets /= self._reach * half[:, None]
        return np.asarray((1 - np.einsum("dp,dp->p", offsets, offsets)).clip(0) ** 2)

    def _halved(
        self, centers: Array, rows: Array, boxes: Array, along: Array, axis: int, half: float
    ) -> tuple[Array, Array, Array]:
        """The halves that targets reach, and their pairs with those targets."""
        offsets = (along.take(rows) - centers[axis].take(boxes)) / half
        lower, upper = (np.flatnonzero(np.abs(offsets - side) < self._reach) for side in (-1, 1))
        boxes = np.concatenate([2 * boxes.take(lower), 2 * boxes.take(upper) + 1])
        centers = np.repeat(centers, 2, axis=1)
        centers[axis] += np.resize([-half, half], centers.shape[1])
        used = np.bincount(boxes, minlength=centers.shape[1]) > 0
        rows = rows.take(np.concatenate([lower, upper]))
        return centers[:, used], rows, (np.cumsum(used) - 1).take(boxes)

    def _samples(self, centers: Array) -> Array:
        """The nearest samples, a halo, and enough of those that know each variable."""
        distances, nearest = _query(self._tree, centers, NEAREST)
        found = np.hstack([nearest, self._halo(centers, distances, nearest)])
        partly = [rows[_query(tree, centers, _FEWEST_KNOWN)[1]] for rows, tree in self._partly]
        return without_repeats(np.hstack([np.append(self._rows, NONE)[found], *partly]))

    def _halo(self, centers: Array, distances: Array, nearest: Array) -> Array:
        """Farther samples in each direction where the nearest leave a gap.

        Beside a survey line, a borehole or a cluster, the nearest all come from it. Probes in the
        open directions then find the next one.
        """
        reach, directions = distances[:, -1:], self._directions
        facing = ((self._tree.data[nearest] - centers[:, None]) @ directions.T).argmax(axis=2)
        filled = np.zeros((len(centers), len(directions)), dtype=bool)
        patches, ranks = np.nonzero(distances >= reach / 2)
        filled[patches, facing[patches, ranks]] = True
        patches, gaps = np.nonzero(~filled)
        steps = (reach[patches] * _HALO_DISTANCES)[:, :, None] * directions[gaps, None]
        found = _query(self._tree, centers[patches, None] + steps, _HALO_COUNT)[1]
        halo = np.full((*filled.shape, *found.shape[1:]), NONE)
        halo[patches, gaps] = found
        return halo.reshape(len(centers), math.prod(halo.shape[1:]))


def _query(tree: cKDTree, points: Array, count: int) -> tuple[Array, Array]:
    distances, found = tree.query(points, np.arange(1, min(count, tree.n) + 1))
    return distances, found


def _principal_axes(centered: Array, grain: float) -> Array:
    """The points' own axes as columns, longest first, so that the patches turn with the points.

    Axes along which they do not spread are left out: samples on one level are two-dimensional.
    """
    scatter = centered.T @ centered
    spreads = np.linalg.eigvalsh(scatter)
    if np.diff(spreads).min() < 1e-7 * spreads[-1]:
        # A square network has no axes of its own, and takes the map's.
        scatter += np.diag(np.arange(len(scatter), 0, -1) * 1e-6 * spreads[-1])
    axes = np.linalg.eigh(scatter)[1][:, ::-1]
    spread = np.ptp(centered @ axes, axis=0) > grain
    spread[:2] = True
    return np.asarray(axes[:, spread])
