"""Realizations averaged over blocks and over polygons."""

from __future__ import annotations

import numpy as np

from ..arrays import Array


def block_means(fields: Array, side: int) -> Array:
    """Average (..., rows, columns) over squares of `side` cells, counted from the top left.

    A block at the edge, or partly NaN, is the mean of the cells that it has.

    >>> block_means(np.array([[1, 3, 5], [np.nan, 2, 7]]), 2).tolist()
    [[2.0, 6.0]]
    """
    if side == 1:
        return np.asarray(fields, dtype=float)
    present = ~np.isnan(fields)
    sums, counts = np.where(present, fields, 0), present
    for axis in (-2, -1):
        starts = np.arange(0, fields.shape[axis], side)
        sums, counts = (np.add.reduceat(part, starts, axis, float) for part in (sums, counts))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def above(values: Array, limit: float) -> Array:
    """1 where a value exceeds the limit, 0 where not, and NaN where there is none.

    Realizations are stored in single precision, where a sample of 0.1 would exceed 0.1.
    """
    with np.errstate(over="ignore"):
        exceeds = values.astype(np.float32) > np.float32(limit)
    return np.where(np.isnan(values), np.nan, exceeds)


class AreaTotals:
    """Each realization's totals over one area, added up part by part.

    The levels are limits to exceed, or numbers of categories.
    """

    def __init__(self, realizations: int, levels: list[float], categorical: bool) -> None:
        self._levels, self._categorical = levels, categorical
        self._sums = np.zeros(realizations)
        self.covered = np.zeros(realizations)  # the area that has values
        self.areas = np.zeros((len(levels), realizations))

    def add(self, realizations: slice, values: Array, areas: Array) -> None:
        """Take in some realizations' (realizations, cells) values, with each cell's area inside."""
        present = ~np.isnan(values)
        self.covered[realizations] += present @ areas
        self._sums[realizations] += np.where(present, values, 0) @ areas
        for totals, level in zip(self.areas, self._levels):
            counted = values == level if self._categorical else above(values, level) == 1
            totals[realizations] += counted @ areas

    @property
    def means(self) -> Array:
        """The area-weighted mean in each realization, NaN where it has no value in the area."""
        return np.asarray(self._sums / np.where(self.covered > 0, self.covered, np.nan))
