"""Kriging without seams: each of the overlapping patches is solved once, and they are blended.

A pair of a target and a patch that covers it is kriged as `LocalKriging` kriges a target. A patch
has far more targets than a set of nearest neighbors has, so its arrays are (groups, n, width), with
which the sums over its samples are matrix products.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix

from .. import limits
from ..arrays import Array, chunks
from ..cholesky import inverted
from ..errors import InputError
from ..monitor import Monitor
from ..variography.variogram import Shape
from .cover import NEAREST, Cover, Shares
from .local import Groups, LocalKriging, Results, Solved, Spread
from .options import Search
from .results import SystemResult
from .search import NONE
from .sets import distinct_sets
from .sums import correlation_sums

_TARGET_ENTRIES = 200_000
_WIDEST = 256


class SeamlessKriging(LocalKriging):
    """Systems whose data are known at the same samples, and which so share their patches."""

    def _prepare_search(
        self, search: Search, usable: list[Array], holes: Array | None
    ) -> tuple[int, float]:
        metric = search.anisotropy.map(self._coordinates.shape[1])
        self._cover = Cover(self._coordinates, usable, metric)
        return NEAREST, 0.05

    def _check_size(self, neighbors: int) -> None:
        if neighbors * self._size > limits.MAX_LOCAL_UNKNOWNS:
            raise InputError(
                f"A patch of {neighbors} samples with {self._size} levels each makes a system of"
                f" {neighbors * self._size:,} unknowns, and the limit is"
                f" {limits.MAX_LOCAL_UNKNOWNS:,}. Use fewer levels, or the nearest samples."
            )

    def draws_on(self, targets: Array, rows: Array) -> Array:
        """All do: new samples move the patches."""
        return np.ones(len(targets), dtype=bool)

    def krige(
        self, targets: Array, variances: bool, monitor: Monitor, left_out: Array | None = None
    ) -> list[SystemResult]:
        """Each system's results. With `left_out`, each target does without one sample."""
        patches, shares = self._cover.find(targets, monitor)
        if left_out is not None:
            patches, shares = self._without(patches, shares, left_out)
        sets, set_numbers = distinct_sets(patches, shares.patches)
        width = int(np.clip(2.5 * np.sqrt(len(set_numbers) / max(len(sets), 1)) - 1, 1, _WIDEST))
        groups = Groups(targets.take(shares.targets, axis=0), set_numbers, len(sets), width)
        results = self._krige_sets(sets, groups, variances, monitor)
        entries = shares.targets, np.arange(len(set_numbers))
        pairs = csr_matrix((shares.weights, entries), (len(targets), len(set_numbers)))
        of_slots = _blending(pairs, groups.slots, width * (len(groups.sets) + 1))
        of_sets = _blending(pairs, set_numbers % (len(sets) + 1), len(sets) + 1)
        return [result.by_target(of_slots, of_sets) for result in results]

    def _without(self, patches: Array, shares: Shares, left_out: Array) -> tuple[Array, Shares]:
        """For each pair a patch of its own, less its target's sample."""
        own = patches.take(shares.patches, axis=0)
        own[own == left_out.take(shares.targets)[:, None]] = NONE
        # A variable's only sample leaves nothing to estimate it from.
        own[~self._known[0].take(own, axis=1).any(axis=2).all(axis=0)] = NONE
        return own, replace(shares, patches=np.arange(len(own)))

    def _estimate(
        self,
        points: Array,
        solved: list[Solved],
        batch: slice,
        groups: Groups,
        results: list[Results],
        monitor: Monitor,
    ) -> None:
        support, count = self._support, points.shape[1]
        first, last = np.searchsorted(groups.sets, [batch.start, batch.stop])
        shapes, weights, adding = self._terms(solved, points.shape[:0:-1])
        ends = np.cumsum([len(result.means) for result in results])
        means = np.vstack([result.means for result in results]).T
        equations = [own for _, own in solved]
        if (last - first) * groups.width > count * points.shape[2]:
            equations = [own and replace(own, factor=inverted(own.factor)) for own in equations]
        entries = count * groups.width * min(support.points, 16)
        entries *= 1 if results[0].errors is None else self._size
        for part in chunks(last - first, _TARGET_ENTRIES / entries):
            monitor.check()
            cells = slice(first + part.start, first + part.stop)
            owners = groups.sets[cells] - batch.start
            places = np.ascontiguousarray(groups.places[:, :, cells].swapaxes(1, 2))
            samples = points.swapaxes(1, 2).take(owners, axis=1)
            separations = support.separations(list(places[:, :, None] - samples[..., None]))
            own = weights.take(owners, axis=0)
            sums = correlation_sums(separations[0], shapes, own, support.tolerance)
            for others in separations[1:]:
                sums += correlation_sums(others, shapes, own, support.tolerance)
            values = adding @ sums + means.take(groups.sets[cells], axis=0)[:, :, None]
            for system, kept, result, end in zip(self.systems, equations, results, ends):
                if result.values is not None:
                    rows = slice(end - len(result.means), end)
                    result.values[:, :, cells] = values[:, rows].transpose(1, 2, 0)
                if kept is not None and result.errors is not None:
                    covariances = support.covariances(system.covariance, self._nugget, separations)
                    errors = self._errors(kept.take(owners), covariances.swapaxes(1, 2))
                    result.errors[..., cells] = errors

    def _terms(
        self, solved: list[Solved], shape: tuple[int, ...]
    ) -> tuple[list[Shape | None], Array, Array]:
        """All systems' terms as rows: the shapes, (sets, rows, n) weights, and how they add up.

        The nugget's shape is None.
        """
        shapes: list[Shape | None] = []
        outputs: list[int] = []
        weights, start = [np.empty((shape[0], 0, shape[1]))], 0
        for system, (terms, _) in zip(self.systems, solved):
            size = system.outputs[:, :, 0].size
            for term, one in zip(terms, [*(one for one, _ in system.covariance.structures), None]):
                shapes += [one] * size
                weights.append(term.transpose(2, 0, 1))
                outputs += range(start, start + size)
            start += size
        adding = np.eye(start)[:, outputs] / self._support.points
        return shapes, np.concatenate(weights, axis=1), adding


def _blending(pairs: csr_matrix, places: Array, size: int) -> Spread:
    """The weighted mean of (rows, size) results, of which each pair has the one at its place."""
    parts = pairs.data, places.take(pairs.indices), pairs.indptr
    matrix = csr_matrix(parts, (pairs.shape[0], size))
    return lambda results: np.array([matrix @ row for row in results])
