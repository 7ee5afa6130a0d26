"""From raw estimates to classes, and from classes to values.

Kriging sees only a cell's class, so a realization is held as one byte a cell. The place inside
the class is uniform whatever the class's probability, and is drawn when the value is needed.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..data.coding import class_probabilities
from ..distributions.classes import Interpolation, class_shapes
from ..models.model import Model
from ..order import OrderStatistics, correct_order
from .path import LONGEST_SEGMENT

# What stands in for the corrections that a draw cannot use. You's weights depend on the
# neighbors' values, so each draw would need a solve of its own.
STAND_INS = {"minimum_variance": "least_squares", "none": "average"}


class ClassValues:
    """The values of a model's classes, and the part of each that censored cells may take."""

    def __init__(self, model: Model, interpolation: Interpolation, bounds: Array) -> None:
        self._bounds, self._shapes = bounds, []
        self.allowed = np.empty((0, len(model.coding)))
        if model.coding.categorical:
            return
        thresholds = np.array(model.coding.thresholds)
        self._shapes = class_shapes(thresholds, model.distribution, interpolation)
        self._shares = np.stack([shape.probability(bounds) for shape in self._shapes], axis=1)
        edges = np.r_[-np.inf, thresholds, np.inf]
        touched = (bounds[:, :1] < edges[1:]) & (bounds[:, 1:] > edges[:-1])
        # An interval beyond the end of a tail still has to fall in that tail.
        self.allowed = touched * np.maximum(self._shares[..., 1] - self._shares[..., 0], 1e-100)

    def values(self, classes: Array, bounded: Array, generator: np.random.Generator) -> Array:
        """A value in each class, or each category's number from 1. `bounded` are censored."""
        if not self._shapes:
            return classes + 1.0
        shares = 1 - generator.random(len(classes))
        low, high = self._shares[np.arange(len(bounded)), classes[bounded]].T
        shares[bounded] = low + shares[bounded] * (high - low)
        values = np.empty(len(classes))
        for number, shape in enumerate(self._shapes):
            members = np.flatnonzero(classes == number)
            values[members] = shape.quantile(shares[members])
        values[bounded] = values[bounded].clip(*self._bounds.T)
        return values


class ClassDraws:
    """Draws classes along a path, for realizations that each have their own random numbers.

    The number for a place on the path does not depend on when that place is drawn.
    """

    def __init__(
        self,
        categorical: bool,
        correction: str,
        generators: Sequence[np.random.Generator],
        bounded: Array,
        allowed: Array,
    ) -> None:
        self._categorical, self._correction, self._generators = categorical, correction, generators
        order = np.argsort(bounded)
        self._bounded, self._allowed = np.append(bounded[order], np.inf), allowed[order]
        self._first, self._uniforms = 0, np.empty((0, len(generators)))
        self.statistics = OrderStatistics()

    def __call__(self, places: Array, raw: Array) -> Array:
        """See `Draw`."""
        flat = raw.reshape(-1, raw.shape[2])
        valid = correct_order(flat, self._correction, categorical=self._categorical)
        self.statistics += OrderStatistics.of(raw[:, 0], valid[:: raw.shape[1]])
        if self._categorical:
            valid = np.cumsum(valid, axis=1)
            valid = valid[:, :-1] / valid[:, -1:]
        cumulative = valid.T.reshape(-1, *raw.shape[:2])
        slots = np.searchsorted(self._bounded, places)
        if (rows := np.flatnonzero(self._bounded[slots] == places)).size:
            # The floor lets the sample decide where its neighbors rule all its classes out.
            shares = np.maximum(class_probabilities(np.moveaxis(cumulative[:, rows], 0, 2)), 1e-12)
            shares = np.cumsum(shares * self._allowed[slots[rows], None], axis=2)
            cumulative[:, rows] = np.moveaxis(shares[..., :-1] / shares[..., -1:], 2, 0)
        return np.asarray((cumulative <= self._numbers(places)).sum(axis=0, dtype=np.uint8))

    def _numbers(self, places: Array) -> Array:
        """Places are out of order only within a segment, so older numbers can go."""
        while places.max() >= self._first + len(self._uniforms):
            kept = self._uniforms[-2 * LONGEST_SEGMENT :]
            self._first += len(self._uniforms) - len(kept)
            fresh = np.column_stack(
                [generator.random(LONGEST_SEGMENT) for generator in self._generators]
            )
            self._uniforms = np.vstack([kept, fresh])
        return np.asarray(self._uniforms[places - self._first])
