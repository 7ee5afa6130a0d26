"""Finding each target's neighbors, and the distinct sets among them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from .. import limits
from ..arrays import Array, chunks
from ..errors import InputError
from ..geometry import anisotropy_map, distance_tolerance
from ..monitor import SILENT, Monitor
from .options import Search
from .patches import UNSETTLED, PatchSearch

NONE = -1
_RUN = 64


class NeighborFinder:
    """Searches the `usable` samples. Results are rows of `coordinates`, padded with `NONE`."""

    def __init__(self, coordinates: Array, search: Search, usable: Array | None = None) -> None:
        rows = np.arange(len(coordinates)) if usable is None else np.flatnonzero(usable)
        self.search = search
        self._rows = np.append(rows, NONE)
        self._coordinates, self._points = coordinates, coordinates[rows]
        self._origin = coordinates.min(axis=0)
        self._map = anisotropy_map(search.ratio, search.azimuth_degrees, coordinates.shape[1])
        self._tree = cKDTree(self._stretched(self._points), balanced_tree=False)
        self._tolerance = distance_tolerance(coordinates) / search.ratio
        self._radius = (search.radius or math.inf) + self._tolerance
        self._quadrants = None
        if search.max_per_quadrant:
            self._quadrants = _QuadrantCounter(
                self._points, search.max_per_quadrant, self._tolerance
            )

    def expected_count(self) -> int:
        """About the most neighbors that a target will have, from a trial at some of the samples."""
        most = int(min(self.search.capacity, self._tree.n, limits.MAX_NEIGHBORS))
        if self._radius == math.inf or most <= 32:
            return most
        distances = self._query(self._tree.data[:: self._tree.n // 2000 + 1], most)[0]
        return min(most, int(np.isfinite(distances).sum(axis=1).max()) + 8)

    def _stretched(self, points: Array) -> Array:
        shifted = points - self._origin
        return shifted if self.search.ratio == 1 else shifted @ self._map

    def find(
        self, targets: Array, excluded: Array | None = None, monitor: Monitor = SILENT
    ) -> Array:
        """The (targets, n) neighbors, in no set order. Each target can exclude one row."""
        neighbors, owners = self.find_shared(targets, excluded, monitor)
        return neighbors.take(owners, axis=0)

    def find_shared(
        self, targets: Array, excluded: Array | None = None, monitor: Monitor = SILENT
    ) -> tuple[Array, Array]:
        """The same as rows that nearby targets may share, and each target's row."""
        points = self._stretched(targets)
        count = self._count(points)
        neighbors, owners = np.empty((0, count), dtype=np.intp), np.full(len(targets), UNSETTLED)
        if self._quadrants is None and excluded is None:
            patches = PatchSearch(self._tree, count, self._radius, self._tolerance)
            found, owners = patches.find(points)
            neighbors = self._rows.take(found)
        rest = np.flatnonzero(owners == UNSETTLED)
        owners[rest] = len(neighbors) + np.arange(len(rest))
        neighbors = np.vstack(
            [neighbors, self._one_by_one(targets[rest], excluded, count, monitor)]
        )
        if self.search.min_neighbors > 1:
            neighbors[(neighbors != NONE).sum(axis=1) < self.search.min_neighbors] = NONE
        return neighbors, owners

    def may_find(self, targets: Array, rows: Array) -> Array:
        """False where none of these samples can be a neighbor. Quick for compact runs."""
        starts = np.arange(0, len(targets), _RUN)
        points = self._stretched(targets)
        low, high = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        centers, extents = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2
        horizon = np.full(len(centers), self._radius)
        if self._quadrants is None and self.search.capacity <= self._tree.n:
            farthest = self._tree.query(centers, [self.search.capacity])[0][:, 0]
            horizon = np.minimum(horizon, farthest + extents + self._tolerance)
        nearest = cKDTree(self._stretched(self._coordinates[rows])).query(centers)[0]
        return np.repeat(nearest - extents <= horizon, _RUN)[: len(targets)]

    def _one_by_one(
        self, targets: Array, excluded: Array | None, count: int, monitor: Monitor
    ) -> Array:
        neighbors = np.full((len(targets), count), NONE)
        pending = np.arange(len(targets))
        if self._quadrants is None and excluded is None:
            distances, found = self._query(self._stretched(targets), count + 1)
            neighbors = self._rows[found[:, :count]]
            pending = pending[distances[:, count] <= distances[:, count - 1] + self._tolerance]
            pending = pending[np.isfinite(distances[pending, count])]
        reach = count + 8 if self._quadrants is None else 2 * count + 8
        while len(pending):
            settled = np.empty(len(pending), dtype=bool)
            for part in chunks(len(pending), 500_000 / reach):
                monitor.check()
                rows = pending[part]
                left_out = None if excluded is None else excluded[rows]
                neighbors[rows], settled[part] = self._rank(targets[rows], left_out, count, reach)
            pending, reach = pending[~settled], min(3 * reach, self._tree.n + 1)
        return neighbors

    def _count(self, points: Array) -> int:
        count = min(self.search.capacity, self._tree.n)
        if self.search.capacity == math.inf and self._radius < math.inf:
            count = 1
            if len(points):  # scipy 1.5 fails on none
                inside = self._tree.query_ball_point(points, self._radius, return_length=True)
                count = inside.max(initial=1)
        if count > limits.MAX_NEIGHBORS:
            raise InputError(
                f"The search finds up to {count:,} samples, and the limit is"
                f" {limits.MAX_NEIGHBORS:,}. Set a maximum number of neighbors, such as 48."
            )
        return int(count)

    def _query(self, points: Array, count: int) -> tuple[Array, Array]:
        distances, found = self._tree.query(points, count, distance_upper_bound=self._radius)
        return distances, found

    def _rank(
        self, targets: Array, excluded: Array | None, count: int, reach: int
    ) -> tuple[Array, Array]:
        """Choose among the nearest `reach` by the full rules, and say where that was enough."""
        distances, found = self._query(self._stretched(targets), reach)
        exhausted = np.isinf(distances[:, -1])
        steps = np.diff(np.minimum(distances, 1e300), axis=1, prepend=0) > self._tolerance
        keys = np.cumsum(steps, axis=1) * len(self._rows) + found
        keys.sort(axis=1)
        ties, found = np.divmod(keys, len(self._rows))
        accepted = found < self._tree.n
        if excluded is not None:
            accepted &= self._rows[found] != excluded[:, None]
        wanted = np.full(len(targets), count)
        if self._quadrants is not None:
            accepted = self._quadrants.limited(targets, found, accepted)
            wanted = np.minimum(count, self._quadrants.available(targets))
        places = np.cumsum(accepted, axis=1)
        accepted &= places <= count
        # The farthest tie may have members that the query did not reach.
        certain = (accepted & (ties < ties[:, -1:])).sum(axis=1)
        neighbors = np.full((len(targets), count), NONE)
        neighbors[np.nonzero(accepted)[0], places[accepted] - 1] = self._rows[found[accepted]]
        return neighbors, exhausted | (certain >= wanted)


class _QuadrantCounter:
    """The limit for each quadrant, and how many samples the quadrants hold up to that limit.

    The count lets the search stop early at the edge of the data, where some quadrants are empty.
    """

    def __init__(self, points: Array, limit: int, tolerance: float) -> None:
        self._points, self._limit, self._tolerance = points, limit, tolerance
        x, y = points[np.argsort(points[:, 0], kind="stable"), :2].T
        self._x = x
        # For the samples west and east of any x: their lowest and highest few y.
        self._extremes = [
            [_running_smallest(sign * side, limit) for sign in (1, -1)] for side in (y, y[::-1])
        ]

    def limited(self, targets: Array, found: Array, accepted: Array) -> Array:
        x, y = (
            self._points[:, axis].take(found, mode="clip")
            >= targets[:, axis, None] - self._tolerance
            for axis in (0, 1)
        )
        kept = np.zeros_like(accepted)
        for quadrant in (x & y, x & ~y, ~x & y, ~x & ~y):
            inside = accepted & quadrant
            kept |= inside & (np.cumsum(inside, axis=1) <= self._limit)
        return kept

    def available(self, targets: Array) -> Array:
        west = np.searchsorted(self._x, targets[:, 0] - self._tolerance)
        edge = targets[:, 1] - self._tolerance
        total = np.zeros(len(targets), dtype=np.intp)
        for (lowest, highest), count in zip(self._extremes, (west, len(self._x) - west)):
            total += (lowest[:, count] < edge).sum(axis=0) + (-highest[:, count] >= edge).sum(
                axis=0
            )
        return total


def _running_smallest(values: Array, count: int) -> Array:
    """Entry (j, i) is the (j + 1)th smallest of the first i values."""
    table = np.full((count, len(values) + 1), np.inf)
    for rank in range(count):
        candidates = np.maximum(values, table[rank - 1, :-1]) if rank else values
        table[rank, 1:] = np.minimum.accumulate(candidates)
    return table


def union(neighbors: Sequence[Array]) -> Array:
    """Each target's neighbors from several searches, or none if any search found none."""
    if len(neighbors) == 1:
        return neighbors[0]
    merged = np.sort(np.hstack(neighbors), axis=1)
    merged[:, 1:][merged[:, 1:] == merged[:, :-1]] = NONE
    merged[np.any([(found == NONE).all(axis=1) for found in neighbors], axis=0)] = NONE
    return merged


def shared_union(found: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """The union of several results of `find_shared`, in the same form."""
    if len(found) == 1:
        return found[0]
    owners = np.zeros_like(found[0][1])
    for rows, own in found:
        _, first, owners = np.unique(owners * len(rows) + own, True, True)
    return union([rows[own[first]] for rows, own in found]), owners


def distinct_sets(neighbors: Array, owners: Array) -> tuple[Array, Array]:
    """The distinct sets, sorted and with the padding first, and each target's set or `NONE`.

    `owners` are the targets' rows. The sets come by `padded_sizes`, and then follow the targets, so
    that nearby ones stay together.
    """
    # A sum of 64-bit hashes ignores order. Two of a tile's sets collide once in 10¹¹ tiles.
    keys = _hashes(neighbors + 1).sum(axis=1)
    distinct, numbers = np.unique(keys, return_inverse=True)
    numbers = numbers.take(owners)
    # Of repeated assignments the last holds. Any target of a set will do.
    examples = np.full(len(distinct), NONE)
    examples[numbers] = np.arange(len(owners))
    examples = np.sort(examples[(distinct != 0) & (examples != NONE)])
    sets = np.sort(neighbors[owners[examples]], axis=1)
    sets = sets[:, (sets != NONE).any(axis=0)]
    order = np.argsort(padded_sizes(sets), kind="stable")
    places = np.full(len(distinct), NONE)
    places[numbers[examples[order]]] = np.arange(len(order))
    return sets[order], places.take(numbers)


def padded_sizes(sets: Array) -> Array:
    """The sets' sizes rounded up to a few classes, each of which is solved at its own size."""
    return np.asarray(np.minimum(-(-(sets != NONE).sum(axis=1) // 8) * 8, sets.shape[1]))


def _hashes(numbers: Array) -> Array:
    """Well-mixed 64-bit values, with 0 for 0."""
    mixed = numbers.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9):
        mixed *= np.uint64(multiplier)
        mixed ^= mixed >> np.uint64(31)
    return mixed
