"""Kriging in moving neighborhoods. Each distinct set of neighbors is solved once."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..arrays import Array, chunks, patterns
from ..errors import InputError
from ..monitor import Monitor
from .equations import Equations, Support, separations_within
from .options import KrigingOptions, Search
from .results import SystemResult
from .search import NeighborFinder, distinct_sets, union
from .systems import System

# Numbers in one working array: large enough to spread Python's overhead and the hand-overs
# between threads, and small enough for the processor's cache.
_MATRIX_ENTRIES = 400_000
_TARGET_ENTRIES = 50_000
_KEPT_ENTRIES = 8_000_000


class LocalKriging:
    """Systems whose data are known at the same samples, and which so share their search."""

    def __init__(
        self,
        coordinates: Array,
        systems: list[System],
        data: list[Array],
        search: Search,
        options: KrigingOptions,
        support: Support,
    ) -> None:
        self.systems, self._options, self._support = systems, options, support
        self._coordinates, self._data = coordinates, data
        known = [~np.isnan(values[:, :, 0]) for values in data]
        # Each variable gets its full share of neighbors among the samples where it is known.
        usable = [rows for rows, _ in patterns(known[0])]
        self._finders = [NeighborFinder(coordinates, search, rows) for rows in usable]
        self._known = [np.vstack([table, np.zeros_like(table[:1])]) for table in known]
        # With partly known samples, a target on a sample needs the nugget in its covariances.
        self._nugget = len(usable) > 1
        self._size = max(len(system.covariance) for system in systems)
        neighbors = min(search.capacity, len(coordinates), limits.MAX_NEIGHBORS)
        self._check_size(int(neighbors) if search.capacity < np.inf else 1)
        unknowns = [neighbors * len(system.covariance) for system in systems]
        self.seconds_per_target = sum(4e-9 * size**2 + 4e-11 * size**3 for size in unknowns)

    def _check_size(self, neighbors: int) -> None:
        if neighbors * self._size > limits.MAX_LOCAL_UNKNOWNS:
            raise InputError(
                f"{neighbors} neighbors with {self._size} levels each make systems of"
                f" {neighbors * self._size:,} unknowns, and the limit is"
                f" {limits.MAX_LOCAL_UNKNOWNS:,}. Use at most"
                f" {min(limits.MAX_LOCAL_UNKNOWNS // self._size, 24)} neighbors."
            )

    def neighbors(self, targets: Array, excluded: Array | None, monitor: Monitor) -> Array:
        """Each target's neighbors, padded with `NONE`."""
        return union([finder.find(targets, excluded, monitor) for finder in self._finders])

    def krige(
        self, targets: Array, variances: bool, monitor: Monitor, left_out: Array | None = None
    ) -> list[SystemResult]:
        """Each system's results. With `left_out`, each target does without one sample."""
        sets, set_numbers = distinct_sets(self.neighbors(targets, left_out, monitor))
        self._check_size(sets.shape[1])
        order = np.argsort(set_numbers, kind="stable")
        targets, set_numbers = targets[order], set_numbers[order]
        results = [SystemResult.empty(system, len(targets), variances) for system in self.systems]
        entries = _MATRIX_ENTRIES * (1 if self._size == 1 else 4)
        if variances:
            entries = min(entries, _KEPT_ENTRIES // len(self.systems))
        for batch in chunks(len(sets), entries / max(sets.shape[1] * self._size, 1) ** 2):
            first, last = np.searchsorted(set_numbers, [batch.start, batch.stop])
            self._krige_sets(
                sets[batch],
                targets[first:last],
                set_numbers[first:last] - batch.start,
                int(first),
                results,
                monitor,
            )
        restored = np.empty_like(order)
        restored[order] = np.arange(len(order))
        return [result.take(restored) for result in results]

    def _krige_sets(
        self,
        sets: Array,
        targets: Array,
        set_numbers: Array,
        start: int,
        results: list[SystemResult],
        monitor: Monitor,
    ) -> None:
        support, points = self._support, self._coordinates[sets]
        within = separations_within(points)
        cells = slice(start, start + len(targets))
        solved = []
        for system, data, known, result in zip(self.systems, self._data, self._known, results):
            monitor.check()
            equations = Equations.of(system.covariance, within, known[sets], self._options)
            solution = equations.solve(data[sets])
            result.values[:, cells] = solution.means.reshape(len(sets), -1).T[:, set_numbers]
            result.xi[:, cells] = solution.xi.T[:, set_numbers]
            if equations.stabilized.any():
                result.stabilized[cells] = equations.stabilized[set_numbers]
            terms = support.sills(system.covariance, self._nugget)
            weights = [solution.term_weights(sills) for sills in terms]
            solved.append((weights, None if result.errors is None else equations))
        axes = np.ascontiguousarray(np.moveaxis(points, 2, 0))
        size = _TARGET_ENTRIES / sets.shape[1] / min(support.points, 16)
        for part in chunks(len(targets), size):
            monitor.check()
            numbers, cells = set_numbers[part], slice(start + part.start, start + part.stop)
            separations = support.separations(
                [
                    ours[:, None] - theirs.take(numbers, 0)
                    for ours, theirs in zip(targets[part].T, axes)
                ]
            )
            for system, (weights, kept), result in zip(self.systems, solved, results):
                covariance = system.covariance
                correlations = support.correlations(covariance, self._nugget, separations)
                for term, correlation in zip(weights, correlations):
                    result.values[:, cells] += np.einsum(
                        "ton,tn->ot", term.take(numbers, 0), correlation
                    )
                if kept is not None and result.errors is not None:
                    covariances = support.covariances(covariance, self._nugget, separations)
                    innovations = kept.target_innovations(numbers, covariances)
                    own = support.own_covariance(covariance)
                    errors = kept.error_covariances(numbers, innovations, own)
                    result.errors[..., cells] = errors.transpose(1, 2, 0)
