"""One tree query for a whole patch of nearby targets.

A target that lies r from its patch's center is within r of the center's distance to any sample.
So the center's nearest samples are neighbors for certain, its farthest are not, and only a short
window of ranks in between has to be compared at each target.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, chunks

UNSETTLED = -1
_PATCH_SIZES = (64, 16, 4)
_WINDOW = 16  # a target's choice among them fits in 16 bits
_BITS = (1 << np.arange(_WINDOW)).astype(np.uint16)


@dataclass(frozen=True, eq=False)
class PatchSearch:
    """The `count` nearest points of a tree within a `radius`, wherever they are beyond doubt."""

    tree: cKDTree
    count: int
    radius: float
    tolerance: float

    def find(self, points: Array) -> tuple[Array, Array]:
        """Rows of neighbors, padded with the tree's size, and each point's row or `UNSETTLED`.

        Any order of the points is correct, and one of compact runs is fast. Ties stay unsettled.
        """
        owners, pending = np.full(len(points), UNSETTLED), np.arange(len(points))
        rows, axes = [np.empty((0, self.count), dtype=np.intp)], points.T.copy()
        for size in _PATCH_SIZES:
            if len(pending) < 8 * size:
                continue
            # The last patch is filled up with copies of its last member.
            members = np.pad(pending, (0, -len(pending) % size), "edge").reshape(-1, size)
            hopeful = []
            for part in chunks(len(members), 16_384 / size):
                found, settled, numbers, close = self._settle(axes, members[part])
                owners[settled] = numbers + sum(map(len, rows))
                rows.append(found)
                hopeful.append(close)
            pending = np.concatenate(hopeful)
        return np.vstack(rows), owners

    def _settle(self, axes: Array, members: Array) -> tuple[Array, Array, Array, Array]:
        """New rows, the points that they serve, each one's row, and those for smaller patches."""
        offsets = axes.take(members.T, axis=1)
        centers = (offsets.min(axis=1) + offsets.max(axis=1)) / 2
        offsets -= centers[:, None]
        reach = np.sqrt(np.einsum("dmp,dmp->mp", offsets, offsets))
        half = _WINDOW // 2
        distances, found = self.tree.query(centers.T, max(self.count, half) + half + 1)
        starts = np.maximum((distances[:, : self.count] <= self.radius).sum(axis=1) - half, 0)
        slack = self._slack(np.minimum(distances, 1e300), starts)
        near, extent = reach < slack, reach.max(axis=0)
        tried = np.flatnonzero(3 * near.sum(axis=0) > len(near))

        ranks = starts[tried, None] + np.arange(_WINDOW)
        choices, clear = self._choose(
            found[tried[:, None], ranks].T,
            centers[:, tried],
            offsets.take(tried, axis=2),
            extent[tried],
            self.count - starts[tried],
        )
        settled = np.zeros(members.shape, dtype=bool)
        settled[tried] = (clear & near[:, tried]).T
        kept = np.flatnonzero(settled[tried])
        choices = choices.T.ravel()[kept]
        order = np.argsort(choices, kind="stable")
        choices, patches = choices[order], tried[kept[order] // members.shape[1]]
        fresh = np.ones(len(order), dtype=bool)
        fresh[1:] = (choices[1:] != choices[:-1]) | (patches[1:] != patches[:-1])
        rows = self._rows(found[patches[fresh]], starts[patches[fresh]], choices[fresh])
        # A patch with a quarter of the members is half as wide.
        close = members[~settled & (extent < 6 * slack)[:, None]]
        return rows, members[settled][order], np.cumsum(fresh) - 1, close

    def _slack(self, distances: Array, starts: Array) -> Array:
        """How far from each center the samples before and after the window stay in and out."""
        every = np.arange(len(starts))
        inner = np.where(starts > 0, distances[every, starts - 1], -1e300)
        outer = distances[every, starts + _WINDOW]
        stay_in = np.minimum((distances[:, self.count] - inner) / 2, self.radius - inner)
        stay_out = np.maximum((outer - distances[:, self.count - 1]) / 2, outer - self.radius)
        return np.asarray(np.minimum(stay_in, stay_out) - self.tolerance)

    def _choose(
        self, window: Array, centers: Array, offsets: Array, extent: Array, wanted: Array
    ) -> tuple[Array, Array]:
        """Each (member, patch)'s `wanted` nearest in the window as bits, and if that is clear."""
        real = window < self.tree.n
        places = (self.tree.data.take(window, axis=0, mode="clip") - centers.T).transpose(2, 0, 1)
        # In these units no distance exceeds 1, so single precision has a known error.
        unit = (np.sqrt((places**2).sum(axis=0)) * real).max(axis=0) + extent + self.tolerance
        places = np.where(real, places / unit, 3).astype(np.float32, order="C")
        squares = np.zeros((_WINDOW, *offsets.shape[1:]), dtype=np.float32)
        for place, offset in zip(places, (offsets / unit).astype(np.float32)):
            gaps = place[:, None] - offset
            squares += np.square(gaps, out=gaps)
        margin = (4e-6 + 3 * self.tolerance / unit).astype(np.float32)
        chosen = _count(squares[:, None] < squares + margin) <= wanted.clip(max=255).astype(
            np.uint8
        )
        if self.radius < np.inf:
            limit = (np.minimum(self.radius, 1.4 * unit) / unit).astype(np.float32) ** 2
            chosen &= squares < limit - margin
            wanted = np.minimum(wanted, _count(squares < limit + margin))
        return (chosen * _BITS[:, None, None]).sum(axis=0, dtype=np.uint16), _count(
            chosen
        ) == wanted

    def _rows(self, found: Array, starts: Array, choices: Array) -> Array:
        """The samples before the window, followed by those chosen in it."""
        rows = np.where(
            np.arange(self.count) < starts[:, None], found[:, : self.count], self.tree.n
        )
        chosen = (choices[:, None] & _BITS) > 0
        owners, ranks = np.nonzero(chosen)
        places = starts[:, None] + np.cumsum(chosen, axis=1) - 1
        rows[owners, places[chosen]] = found[owners, starts[owners] + ranks]
        return rows


def _count(flags: Array) -> Array:
    return np.asarray(flags.view(np.uint8).sum(axis=0, dtype=np.uint8))
