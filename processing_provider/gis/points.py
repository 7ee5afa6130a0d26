"""A layer's points, each with its feature."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Monitor
from ...core.arrays import Array
from .space import Crs, Space


@dataclass(frozen=True, eq=False)
class PointLayer:
    """Points in the order of their features. A multipoint gives several, an empty geometry none."""

    source: Any
    crs: Crs
    positions: Array  # (n, 2), in that CRS
    feature_numbers: Array  # each point's feature, counted from 0
    from_fields: bool = False

    def __len__(self) -> int:
        return len(self.positions)

    def take(self, rows: Array) -> PointLayer:
        """Some of the points."""
        return replace(
            self, positions=self.positions[rows], feature_numbers=self.feature_numbers[rows]
        )

    def projected(self, monitor: Monitor, space: Space, what: str) -> Array:
        """The points in the plane of some samples."""
        coordinates = space.project(self.positions, space.crs_of(monitor, self.crs, what))
        if lost := np.isnan(coordinates[:, 0]).sum():
            raise InputError(
                f"{lost:,} points of {what} have no place in the samples' CRS. Check that both"
                " layers have their true CRS."
            )
        return coordinates
