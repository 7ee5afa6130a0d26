"""The distribution at each of many places, and its summaries in closed form."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
from scipy.special import entr

from ..arrays import Array, as_numbers
from ..data.coding import Coding, class_probabilities
from ..data.global_distribution import GlobalDistribution
from ..errors import InputError
from ..order import correct_order
from .classes import ClassShape, Interpolation, class_shapes

Self = TypeVar("Self", bound="LocalDistributions")


@dataclass(frozen=True, eq=False)
class LocalDistributions:
    """(places, K) probabilities at a coding's levels. A place with NaN has NaN summaries.

    Summaries first average away any order-relation violations that are left.

    >>> ends = Interpolation("linear", "linear", "linear", minimum=0, maximum=30)
    >>> local = LocalDistributions([[0.5, 1.0]], Coding(thresholds=(10, 20)), interpolation=ends)
    >>> local.mean().tolist(), local.exceedance(15).tolist(), local.quantile(0.25).tolist()
    ([10.0], [0.25], [5.0])
    """

    probabilities: Array
    coding: Coding
    distribution: GlobalDistribution | None = None
    interpolation: Interpolation = field(default_factory=Interpolation)

    def __post_init__(self) -> None:
        probabilities = as_numbers(self.probabilities, "probabilities")
        if probabilities.ndim != 2 or probabilities.shape[1] != len(self.coding):
            raise InputError(
                f"The probabilities have shape {probabilities.shape}. Give a row for each place,"
                f" with a column for each of the {len(self.coding)} {self.coding.noun}."
            )
        object.__setattr__(self, "probabilities", probabilities)

    def __len__(self) -> int:
        return len(self.probabilities)

    def interpolated(self: Self, interpolation: Interpolation) -> Self:
        """The same probabilities with other tails, or another shape between the thresholds."""
        return replace(self, interpolation=interpolation)

    @functools.cached_property
    def _valid(self) -> Array:
        return correct_order(self.probabilities, "average", categorical=self.coding.categorical)

    @functools.cached_property
    def class_probabilities(self) -> Array:
        """The probability of each category, or of each of the K + 1 classes."""
        return self._valid if self.coding.categorical else class_probabilities(self._valid)

    @functools.cached_property
    def _shapes(self) -> list[ClassShape]:
        if self.coding.categorical:
            raise InputError(
                "Categories have no mean, quantile or exceedance. Use the most likely category or"
                " the entropy."
            )
        return class_shapes(np.array(self.coding.thresholds), self.distribution, self.interpolation)

    @property
    def _center(self) -> float:
        # Moments about a central value keep their digits when the values lie far from zero.
        return self.coding.thresholds[len(self.coding) // 2]

    def _moment(self, order: int, limit: Array | None = None) -> Array:
        """E[(Z - center) ** order], over the values up to a limit."""
        moments = [
            shape.moment(
                np.ones(()) if limit is None else shape.probability(limit), order, self._center
            )
            for shape in self._shapes
        ]
        return self._weighted(moments)

    def _weighted(self, by_class: list[Array]) -> Array:
        table = np.array(by_class)
        if table.ndim == 1:
            return np.asarray(self.class_probabilities @ table)
        return np.asarray(np.einsum("pc,cp->p", self.class_probabilities, table))

    def probability(self, value: float | Array) -> Array:
        """P(Z <= value), for one value or one for each place."""
        values = np.asarray(value, dtype=float)
        if values.ndim == 0 and float(values) in self.coding.thresholds:
            return self._valid[:, self.coding.thresholds.index(float(values))].copy()
        return self._weighted([shape.probability(values) for shape in self._shapes]).clip(0, 1)

    def exceedance(self, value: float | Array) -> Array:
        """P(Z > value)."""
        return 1 - self.probability(value)

    def quantile(self, probability: float | Array) -> Array:
        """The lowest value that reaches a probability, given once or for each place."""
        shapes, asked = self._shapes, np.asarray(probability, dtype=float)
        if not ((asked >= 0) & (asked <= 1)).all():
            raise InputError("A quantile's probability must lie within 0 to 1, such as 0.9.")
        wanted = np.broadcast_to(np.maximum(asked, 1e-300), len(self))
        classes = (self._valid < wanted[:, None]).sum(axis=1)
        result = np.empty(len(self))
        for number, shape in enumerate(shapes):
            rows = np.flatnonzero(classes == number)
            below = self._valid[rows, number - 1] if number else 0
            shares = (wanted[rows] - below) / self.class_probabilities[rows, number]
            result[rows] = shape.quantile(shares.clip(0, 1))
        return result

    def mean(self) -> Array:
        """The E-type estimate, which has the least squared error."""
        return self._moment(1) + self._center

    def median(self) -> Array:
        """The estimate with the least absolute error."""
        return self.quantile(0.5)

    def variance(self) -> Array:
        """The conditional variance."""
        return np.maximum(self._moment(2) - self._moment(1) ** 2, 0)

    def amount_below(self, cutoff: float | Array) -> Array:
        """E[Z, where Z <= cutoff]: the mean below the cutoff times its probability."""
        limit = np.asarray(cutoff, dtype=float)
        return self._moment(1, limit) + self._center * self.probability(limit)

    def mean_below(self, cutoff: float | Array) -> Array:
        """E[Z | Z <= cutoff]. NaN where that cannot happen."""
        return _ratio(self.amount_below(cutoff), self.probability(cutoff))

    def mean_above(self, cutoff: float | Array) -> Array:
        """E[Z | Z > cutoff]. NaN where that cannot happen."""
        return _ratio(self.mean() - self.amount_below(cutoff), self.exceedance(cutoff))

    def entropy(self) -> Array:
        """The entropy of the classes or categories: 0 if one is certain, 1 if all are equal."""
        classes = self.class_probabilities
        return np.asarray(entr(classes).sum(axis=1) / np.log(max(classes.shape[1], 2)))

    def most_likely(self) -> Array:
        """The number, from 0, of the most likely category or class; -1 without an estimate."""
        classes = self.class_probabilities
        return np.where(np.isnan(classes[:, 0]), -1, classes.argmax(axis=1))


def _ratio(amount: Array, probability: Array) -> Array:
    return amount / np.where(probability > 1e-9, probability, np.nan)
