"""A model's kriging systems with their data: the samples, and any class that a cell can draw."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array
from ..data.indicators import IndicatorData
from ..kriging.options import KrigingOptions
from ..kriging.systems import System
from ..models.model import Model

# From places on the path and their (places, realizations, K) raw estimates to the drawn classes.
Draw = Callable[[Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Conditioning:
    """All that a cell's distribution is kriged from. The lists have an entry for each system."""

    systems: list[System]
    options: KrigingOptions
    means: Array
    coordinates: Array  # of the samples
    sample_data: list[Array]  # (samples, V, R), NaN where unknown
    class_data: list[Array]  # (classes, V, R)

    @classmethod
    def of(cls, model: Model, data: IndicatorData | None, options: KrigingOptions) -> Conditioning:
        """Plan the systems of a completed model. Without data, the simulation is unconditional."""
        levels = len(model.coding)
        if data is None:
            coordinates, centered = np.empty((0, 2)), np.empty((0, levels))
        else:
            coordinates, centered = data.coordinates, model.rules.centered(data, False)
        categorical = model.coding.categorical
        classes = (np.eye(levels) if categorical else np.tri(levels, levels + 1).T) - model.means
        systems = model.rules.systems(~np.isnan(np.vstack([centered, classes])), options)
        return cls(
            systems,
            options,
            model.means,
            coordinates,
            [system.data(centered) for system in systems],
            [system.data(classes) for system in systems],
        )

    @property
    def class_count(self) -> int:
        """The number of categories, or of classes between the thresholds."""
        return len(self.class_data[0])

    def known(self, system: int, points: Array) -> Array:
        """Which variables are known at points that count the samples first, then drawn cells."""
        data = self.sample_data[system]
        size = data.shape[1]
        table = np.vstack([np.zeros((1, size)), ~np.isnan(data[:, :, 0]), np.ones((1, size))])
        return np.asarray(table.astype(bool).take(points + 1, axis=0, mode="clip"))
