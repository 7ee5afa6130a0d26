"""A regular grid of square cells, and its windows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import limits
from .arrays import Array, significant
from .errors import InputError

WINDOW_SIDE = 256


class Window(NamedTuple):
    """A rectangle of cells, in the order of GDAL's arguments."""

    column: int
    row: int
    columns: int
    rows: int


def windows(columns: int, rows: int, side: int = WINDOW_SIDE) -> Iterator[Window]:
    """Cover a raster with square windows, row by row."""
    for row in range(0, rows, side):
        for column in range(0, columns, side):
            yield Window(column, row, min(side, columns - column), min(side, rows - row))


@dataclass(frozen=True)
class Grid:
    """Square cells counted from the top left corner, as in a raster.

    >>> Grid.covering(0, 0, 25, 10, pixel_size=10).centers().tolist()
    [[5.0, 5.0], [15.0, 5.0], [25.0, 5.0]]
    """

    left: float
    top: float
    pixel_size: float
    columns: int
    rows: int

    @classmethod
    def covering(
        cls, left: float, bottom: float, right: float, top: float, pixel_size: float | None = None
    ) -> Grid:
        """The grid that starts at the top left corner and covers the whole extent."""
        width, height = right - left, top - bottom
        if not (0 < width < math.inf and 0 < height < math.inf):
            raise InputError(
                f"The extent is {width:g} by {height:g}. Give one with a width and a height."
            )
        if pixel_size is None:
            pixel_size = default_pixel_size(width, height)
        if not 0 < pixel_size < math.inf:
            raise InputError(f"The pixel size is {pixel_size:g}. Give a positive number.")
        # The allowance keeps rounding from adding a row to an extent that fits exactly.
        columns, rows = (max(np.ceil(side / pixel_size - 1e-6), 1.0) for side in (width, height))
        if float(columns) * float(rows) > limits.MAX_CELLS:
            raise InputError(
                f"A pixel size of {pixel_size:g} gives {columns:,.0f} by {rows:,.0f} cells, and the"
                f" limit is {limits.MAX_CELLS:,}. Use a larger pixel size, such as"
                f" {default_pixel_size(width, height):g}, or a smaller extent."
            )
        return cls(left, top, pixel_size, int(columns), int(rows))

    @property
    def cell_count(self) -> int:
        """The number of cells."""
        return self.columns * self.rows

    def windows(self) -> Iterator[Window]:
        """The windows that cover the grid."""
        return windows(self.columns, self.rows)

    def centers(self, window: Window | None = None) -> Array:
        """The cell centers of a window, or of the whole grid, row by row from the top."""
        column, row, columns, rows = window or Window(0, 0, self.columns, self.rows)
        centers = np.empty((rows, columns, 2))
        centers[..., 0] = self.left + (column + 0.5 + np.arange(columns)) * self.pixel_size
        centers[..., 1] = self.top - (row + 0.5 + np.arange(rows))[:, None] * self.pixel_size
        return centers.reshape(-1, 2)


def default_pixel_size(width: float, height: float) -> float:
    """A round size that puts 250 to 500 cells along the longer side."""
    finest = max(width, height) / 500
    decade = 10.0 ** math.floor(math.log10(finest))
    return significant(
        next(step for step in (1, 2, 2.5, 5, 10) if step * decade >= finest) * decade
    )
