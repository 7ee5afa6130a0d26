"""Kriging in moving neighborhoods. Each distinct set of neighbors is solved once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..arrays import Array, chunks, patterns
from ..errors import InputError
from ..monitor import SILENT, Monitor
from .equations import Equations, Support
from .matrices import separations_within
from .options import KrigingOptions, Search
from .results import SystemResult
from .search import NeighborFinder, distinct_sets, padded_sizes, shared_union
from .systems import System

# Numbers in one working array. Smaller ones would fit a faster cache, but their many short calls
# would keep the threads waiting for Python's lock.
_MATRIX_ENTRIES = 2_000_000
_TARGET_ENTRIES = 250_000
_KEPT_ENTRIES = 8_000_000


@dataclass(frozen=True, eq=False)
class _Groups:
    """Targets in groups of equal size that share a set, so that its weights are broadcast."""

    members: Array  # (width, groups) targets; any target fills the gaps
    sets: Array  # (groups,) in rising order
    slots: Array  # each target's place in (width, groups + 1); without a set, in the last column

    @classmethod
    def of(cls, set_numbers: Array, sets: int) -> _Groups:
        # Numbers of 16 bits sort in linear time.
        order = np.argsort((set_numbers + 1).astype(np.min_scalar_type(sets)), kind="stable")
        counts = np.bincount(set_numbers + 1, minlength=sets + 1)
        order, counts = order[counts[0] :], counts[1:]
        width = int(np.clip(np.sqrt(len(order) / max(sets, 1)), 1, 32))
        sizes = -(-counts // width)
        gaps = sizes * width - counts
        groups, places = np.divmod(
            np.arange(len(order)) + np.repeat(gaps.cumsum() - gaps, counts), width
        )
        members = np.zeros((width, sizes.sum()), dtype=np.intp)
        members[places, groups] = order
        slots = np.full(len(set_numbers), members.shape[1])
        slots[order] = places * (members.shape[1] + 1) + groups
        return cls(members, np.repeat(np.arange(sets), sizes), slots)


@dataclass(frozen=True, eq=False)
class _GroupResults:
    """One system's results by group and by set. The last of each is for targets without one."""

    values: Array | None  # (V R, width, groups + 1); None where they are just the means
    errors: Array | None  # (V, V, width, groups + 1)
    means: Array  # (V R, sets + 1)
    xi: Array  # (R, sets + 1)
    stabilized: Array  # (sets + 1,)

    @classmethod
    def empty(
        cls, system: System, groups: _Groups, sets: int, variances: bool, nugget: bool
    ) -> _GroupResults:
        size, replicates, _ = system.outputs.shape
        shape = (len(groups.members), len(groups.sets) + 1)
        return cls(
            np.full((size * replicates, *shape), np.nan)
            if system.covariance.structures or nugget
            else None,
            np.full((size, size, *shape), np.nan) if variances else None,
            np.full((size * replicates, sets + 1), np.nan),
            np.zeros((replicates, sets + 1)),
            np.zeros(sets + 1, dtype=bool),
        )

    def spread(self, slots: Array, set_numbers: Array) -> SystemResult:
        def by_target(array: Array) -> Array:
            return array.reshape(*array.shape[:-2], -1).take(slots, axis=-1)

        return SystemResult(
            self.means.take(set_numbers, axis=1) if self.values is None else by_target(self.values),
            self.xi.take(set_numbers, axis=1),
            None if self.errors is None else by_target(self.errors),
            self.stabilized.take(set_numbers),
        )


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
        self._coordinates = coordinates
        # With the samples last, a batch of sets is gathered in the layout that the solver wants.
        self._data = [
            np.ascontiguousarray(np.nan_to_num(values).transpose(1, 2, 0)) for values in data
        ]
        known = [~np.isnan(values[:, :, 0]) for values in data]
        # Each variable gets its full share of neighbors among the samples where it is known.
        usable = [rows for rows, _ in patterns(known[0])]
        self._finders = [NeighborFinder(coordinates, search, rows) for rows in usable]
        self._known = [np.pad(table.T, ((0, 0), (0, 1))) for table in known]
        # With partly known samples, a target on a sample needs the nugget in its covariances.
        self._nugget = len(usable) > 1
        self._size = max(len(system.covariance) for system in systems)
        neighbors = max(finder.expected_count() for finder in self._finders)
        self._check_size(neighbors)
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

    def neighbors(
        self, targets: Array, excluded: Array | None, monitor: Monitor
    ) -> tuple[Array, Array]:
        """Rows of neighbors, padded with `NONE`, and each target's row."""
        return shared_union([one.find_shared(targets, excluded, monitor) for one in self._finders])

    def draws_on(self, targets: Array, rows: Array) -> Array:
        """Which targets have one of these samples among their neighbors."""
        close = np.any([finder.may_find(targets, rows) for finder in self._finders], axis=0)
        neighbors, owners = self.neighbors(targets[close], None, SILENT)
        close[close] = np.isin(neighbors, rows).any(axis=1)[owners]
        return np.asarray(close)

    def krige(
        self, targets: Array, variances: bool, monitor: Monitor, left_out: Array | None = None
    ) -> list[SystemResult]:
        """Each system's results. With `left_out`, each target does without one sample."""
        neighbors, owners = self.neighbors(targets, left_out, monitor)
        sets, set_numbers = distinct_sets(neighbors, owners)
        self._check_size(sets.shape[1])
        groups = _Groups.of(set_numbers, len(sets))
        places = targets.T.take(groups.members, axis=1)
        results = [
            _GroupResults.empty(one, groups, len(sets), variances, self._nugget)
            for one in self.systems
        ]
        entries = _MATRIX_ENTRIES
        if variances:
            entries = min(entries, _KEPT_ENTRIES // len(self.systems))
        for size, start, count in zip(*np.unique(padded_sizes(sets), True, return_counts=True)):
            for part in chunks(count, entries / (size * self._size) ** 2):
                batch = slice(start + part.start, start + part.stop)
                self._krige_sets(sets[:, -size:], batch, groups, places, results, monitor)
        return [result.spread(groups.slots, set_numbers) for result in results]

    def _krige_sets(
        self,
        all_sets: Array,
        batch: slice,
        groups: _Groups,
        places: Array,
        results: list[_GroupResults],
        monitor: Monitor,
    ) -> None:
        support, sets = self._support, np.ascontiguousarray(all_sets[batch].T)
        points = self._coordinates.take(sets, axis=0).transpose(2, 0, 1).copy()
        within = separations_within(points.T, sets.T)
        first, last = np.searchsorted(groups.sets, [batch.start, batch.stop])
        owners = groups.sets[first:last] - batch.start
        solved = []
        for system, data, known, result in zip(self.systems, self._data, self._known, results):
            monitor.check()
            usable = known.take(sets, axis=1).T
            equations = Equations.of(system.covariance, within, usable, self._options)
            solution = equations.solve(data.take(sets, axis=2).transpose(3, 2, 0, 1))
            result.means[:, batch] = means = solution.means.reshape(len(usable), -1).T
            if result.values is not None:
                result.values[:, :, first:last] = means.take(owners, axis=1)[:, None]
            result.xi[:, batch], result.stabilized[batch] = solution.xi.T, equations.stabilized
            terms = support.sills(system.covariance, self._nugget)
            weights = [solution.term_weights(sills) for sills in terms]
            solved.append((weights, None if result.errors is None else equations))

        size = len(sets) * len(groups.members) * min(support.points, 16)
        if results[0].errors is not None:
            size *= self._size
        for part in chunks(len(owners), _TARGET_ENTRIES / size):
            monitor.check()
            numbers, cells = owners[part], slice(first + part.start, first + part.stop)
            offsets = places[:, None, :, cells] - points.take(numbers, axis=2)[:, :, None]
            separations = support.separations(list(offsets))
            for system, (weights, kept), result in zip(self.systems, solved, results):
                covariance = system.covariance
                correlations = support.correlations(covariance, self._nugget, separations)
                if result.values is not None:
                    for term, correlation in zip(weights, correlations):
                        result.values[:, :, cells] += np.einsum(
                            "ong,nwg->owg", term.take(numbers, axis=2), correlation
                        )
                if kept is not None and result.errors is not None:
                    own = kept.take(numbers)
                    covariances = support.covariances(covariance, self._nugget, separations)
                    innovations = own.target_innovations(covariances.swapaxes(0, 2))
                    errors = own.error_covariances(innovations, support.own_covariance(covariance))
                    result.errors[..., cells] = errors.T
