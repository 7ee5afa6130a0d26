"""Sums over all pairs of samples, block by block and in bounded memory."""

from __future__ import annotations

import functools
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ..arrays import Array, chunks
from ..geometry import compact_order
from ..monitor import SILENT, Monitor
from ..parallel import run_in_order

# Given two blocks of points and their distances, each pair's bin in each set of bins.
# One past the last bin leaves the pair out.
Classifier = Callable[[Array, Array, Array], list[Array]]

_BLOCK = 256
_PAIR_BUDGET = 60_000_000
_MOST_SAMPLES = 100_000
SUBSAMPLE_SEED = 0


class PairSums(NamedTuple):
    """For variables i and j, sums over the pairs (a, b) in which both are known at both ends."""

    pairs: Array
    distances: Array
    weights: Array
    differences: Array  # (i(a) - i(b)) (j(a) - j(b)); this and the following are weighted
    products: Array  # the mean of i j over the two ends
    values: Array  # the mean of i
    squares: Array  # the mean of i²


@dataclass(frozen=True, eq=False)
class _Pairing:
    coordinates: Array
    kinds: Array  # each sample's row in `table`
    table: Array  # the distinct rows of values
    weights: Array | None
    classify: Classifier
    shape: tuple[int, int]
    blocks: list[slice]

    def sums(self, block: int, partners: Array, monitor: Monitor) -> Array:
        """The sums over one block's pairs with its partner blocks."""
        sets, bins = self.shape
        count, variables = self.table.shape
        total = np.zeros((len(PairSums._fields), sets, bins, variables, variables))
        # Indicators have few distinct rows, so counting pairs by kind is nearly all the work.
        tabulate = (bins + 1) * count**2 <= 2 * _BLOCK**2
        tables = np.zeros((sets, 3, (bins + 1) * count**2 if tabulate else 0))
        ours = self.blocks[block]
        for partner in partners:
            monitor.check()
            theirs = self.blocks[partner]
            first, second = self.coordinates[ours], self.coordinates[theirs]
            distances = cdist(first, second)
            weights = None
            if self.weights is not None:
                weights = np.outer(self.weights[ours], self.weights[theirs]).ravel()
            for index, found in enumerate(self.classify(first, second, distances)):
                if partner == block:
                    found[~np.triu(distances > 0)] = bins
                keys = found * count**2
                keys += self.kinds[ours, None] * count
                keys += self.kinds[theirs]
                keys = keys.ravel()
                if tabulate:
                    counts = np.bincount(keys, minlength=tables.shape[2])
                    tables[index, 0] += counts
                    tables[index, 1] += np.bincount(keys, distances.ravel(), len(counts))
                    tables[index, 2] += (
                        counts if weights is None else np.bincount(keys, weights, len(counts))
                    )
                else:
                    ones = np.ones(len(keys))
                    amounts = np.stack(
                        [ones, distances.ravel(), ones if weights is None else weights]
                    )
                    order = np.argsort(found.ravel().astype(np.uint16), kind="stable")
                    order = order[: np.count_nonzero(found < bins)]
                    self._add(total[:, index], keys[order], amounts[:, order])
        for index in range(sets if tabulate else 0):
            keys = np.flatnonzero(tables[index, 0, : bins * count**2])
            self._add(total[:, index], keys, tables[index][:, keys])
        return total

    def _add(self, total: Array, keys: Array, amounts: Array) -> None:
        """Add pairs, or counted kinds of pairs, whose keys are sorted by bin."""
        count = len(self.table)
        starts = np.searchsorted(keys // count**2, np.arange(self.shape[1] + 1))
        for index in np.flatnonzero(np.diff(starts)):
            rows = slice(starts[index], starts[index + 1])
            first, second = self.table[keys[rows] // count % count], self.table[keys[rows] % count]
            unknown = np.isnan(first + second)
            first[unknown] = second[unknown] = 0
            known, weights = 1.0 - unknown, amounts[2, rows, None]
            for plain in range(3):
                total[plain, index] += (known * amounts[plain, rows, None]).T @ known
            difference, middle = first - second, (first + second) / 2
            differences = (difference * weights).T @ difference
            total[3, index] += differences
            total[4, index] += (middle * weights).T @ middle + differences / 4
            total[5, index] += (middle * weights).T @ known
            total[6, index] += ((first**2 + second**2) * (weights / 2)).T @ known


def sum_pairs(
    coordinates: Array,
    values: Array,
    classify: Classifier,
    shape: tuple[int, int],
    cutoff: float,
    weights: Array | None = None,
    executor: Executor | None = None,
    monitor: Monitor = SILENT,
) -> PairSums:
    """Sum over the pairs within a cutoff. Each sum has `shape` (sets, bins), and then (V, V)."""
    rows = _subsample(coordinates, cutoff, monitor)
    rows = rows[compact_order(coordinates[rows])]
    coordinates = coordinates[rows]
    table, kinds = _distinct_rows(values[rows])
    blocks = list(chunks(len(rows), _BLOCK))
    pairing = _Pairing(
        coordinates,
        kinds,
        table,
        None if weights is None else weights[rows],
        classify,
        shape,
        blocks,
    )
    starts = [block.start for block in blocks]
    lowest, highest = (
        np.minimum.reduceat(coordinates, starts),
        np.maximum.reduceat(coordinates, starts),
    )
    gaps = np.maximum(lowest[:, None] - highest, lowest - highest[:, None]).clip(0)
    near = np.triu(np.linalg.norm(gaps, axis=2) <= cutoff)
    tasks = (
        functools.partial(pairing.sums, block, np.flatnonzero(partners), monitor)
        for block, partners in enumerate(near)
    )
    total = np.zeros(())
    progress = np.cumsum(near.sum(axis=1)) / near.sum()
    for block, part in enumerate(run_in_order(tasks, executor, monitor)):
        total = total + part
        monitor.advance(progress[block])
    return PairSums(*total)


def _distinct_rows(values: Array) -> tuple[Array, Array]:
    table, kinds = np.unique(
        np.where(np.isnan(values), np.inf, values), axis=0, return_inverse=True
    )
    return np.where(np.isinf(table), np.nan, table), kinds.ravel()


def _subsample(coordinates: Array, cutoff: float, monitor: Monitor) -> Array:
    count = len(coordinates)
    if count**2 / 2 <= _PAIR_BUDGET:
        return np.arange(count)
    shuffled = np.random.default_rng(SUBSAMPLE_SEED).permutation(count)
    share = max(float(np.mean(pdist(coordinates[shuffled[:2000]]) <= cutoff)), 1e-6)
    size = min(int(np.sqrt(2 * _PAIR_BUDGET / share)), _MOST_SAMPLES, count)
    if size < count:
        monitor.log(
            f"Experimental variograms use {size:,} of {count:,} locations, drawn at random with"
            f" seed {SUBSAMPLE_SEED}."
        )
    return np.sort(shuffled[:size])
