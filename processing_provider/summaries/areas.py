"""The size of a raster's cells on the ground."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Array
from ...core.grid import Window
from ..inputs.space import linear_units
from ..layout import Layout

# WGS 84. Other ellipsoids give areas within a few hundredths of a percent.
_EQUATORIAL_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438


class CellSizes:
    """Lengths are in `units`, of `meters` each: the CRS's, or meters for a raster in degrees.

    Without a CRS they are "" and None.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._in_degrees = layout, layout.crs.isGeographic()
        self.units, self.meters = ("meters", 1.0) if self._in_degrees else linear_units(layout.crs)

    @property
    def area_units(self) -> str:
        """The units of areas, in words."""
        return f"square {self.units or 'map units'}"

    def _scales(self, window: Window) -> tuple[Array, Array]:
        """Meters in a degree east and in a degree north, at each cell."""
        latitudes = np.radians(self._layout.centers(window)[:, 1])
        flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitudes) ** 2
        across = np.radians(_EQUATORIAL_RADIUS) / np.sqrt(flattening)
        return across * np.cos(latitudes).clip(0), across * (1 - _ECCENTRICITY_SQUARED) / flattening

    def areas(self, window: Window) -> Array | float:
        """The area of each cell, or one for all."""
        _, x_along, x_down, _, y_along, y_down = self._layout.geotransform
        area = abs(x_along * y_down - x_down * y_along)
        return area * np.multiply(*self._scales(window)) if self._in_degrees else area

    @property
    def middle_cell(self) -> tuple[float, float]:
        """The width and height of the cell in the middle."""
        layout = self._layout
        width, height = layout.cell_size
        if not self._in_degrees:
            return width, height
        east, north = self._scales(Window(layout.columns // 2, layout.rows // 2, 1, 1))
        return width * float(east[0]), height * float(north[0])
