"""Area or tonnage, and grade, against cutoff."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, as_numbers
from ..errors import InputError
from .local import LocalDistributions


@dataclass(frozen=True, eq=False)
class ClassTotals:
    """The expected number of places in each class or category. Totals of tiles add up.

    All places share the shapes within the classes, so these totals give the curve at any cutoff.
    """

    counts: Array

    @classmethod
    def of(cls, local: LocalDistributions) -> ClassTotals:
        """Sum over the places that have an estimate."""
        return cls(local.class_probabilities.T.sum(axis=1, where=local.estimated))

    def __add__(self, other: ClassTotals) -> ClassTotals:
        return ClassTotals(self.counts + other.counts)

    @property
    def places(self) -> int:
        """The number of places with an estimate."""
        return round(float(self.counts.sum()))

    def pooled(self, like: LocalDistributions, copies: int = 1) -> LocalDistributions:
        """The distribution at a place picked at random, with the levels and tails of `like`."""
        if not self.places:
            raise InputError("No cell has an estimate. Krige again, with a wider search or mask.")
        if like.coding.categorical:
            levels = self.counts / self.counts.sum()
        else:
            running = np.cumsum(self.counts)
            levels = running[:-1] / running[-1]
        return LocalDistributions(
            np.tile(levels, (copies, 1)), like.coding, like.distribution, like.interpolation
        )

    def recovery(self, like: LocalDistributions, cutoffs: Array) -> Recovery:
        """What lies above each cutoff, in expectation."""
        cutoffs = as_numbers(cutoffs, "cutoffs").ravel()
        pooled = self.pooled(like, len(cutoffs))
        return Recovery(cutoffs, pooled.exceedance(cutoffs), pooled.mean_above(cutoffs))


@dataclass(frozen=True, eq=False)
class Recovery:
    """For each cutoff, the share of the area above it and that part's grade: NaN if it is empty."""

    cutoffs: Array
    shares: Array
    grades: Array

    @property
    def amounts(self) -> Array:
        """Share times grade: the quantity above each cutoff, for each unit of the whole area."""
        return np.asarray(np.nan_to_num(self.shares * self.grades))
