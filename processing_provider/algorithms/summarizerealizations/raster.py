"""A raster of realizations, read in pieces of bounded size and averaged to blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ....core import InputError
from ....core.arrays import Array, chunks
from ....core.grid import Window
from ....core.simulation import block_means
from ...framework import Job
from ...gis.areas import CellSizes

_HELD_VALUES = 8_000_000  # of all realizations in a strip's blocks
_READ_VALUES = 1_000_000  # in one piece


@dataclass(frozen=True, eq=False)
class Piece:
    """Some realizations in a window of cells."""

    realizations: slice
    values: Array  # (realizations, cells)
    blocks: Array  # their means in blocks
    judged: Array  # each cell's block's mean, or its own category


class RealizationRaster:
    """INPUT. `layout` has its cells, and `blocks` its blocks, of `sides` columns and rows."""

    def __init__(self, job: Job) -> None:
        self._job, self._source = job, job.raster("INPUT")
        self.layout, self.count = self._source.layout, self._source.band_count
        self._done = 0
        self.description = found = self._source.description()
        if found is None:
            job.log("The raster is another program's. Its bands are taken as continuous values.")
        elif found.content != "realizations":
            raise InputError(
                f'"{self._source.path}" holds probabilities, not realizations. Give it to'
                ' "Summarize", or give the output of "Indicator simulation" here.'
            )
        if self.count < 20:
            job.warn(f"{self.count} realizations say little about a spread. Draw 50 or more.")
        self.variable = job.outputs.subject = found.variable if found else "value"
        self.categories = found.coding.categories if found else ()
        self.sizes = CellSizes(self.layout)
        self.sizes.warn_if_distorted(job.transforms, job.monitor)
        self.sides = across, down = self._block_sides()
        self.blocks = replace(
            self.layout,
            columns=-(-self.layout.columns // across),
            rows=-(-self.layout.rows // down),
            geotransform=tuple(
                np.multiply(self.layout.geotransform, [1, across, down] * 2).tolist()
            ),
        )

    def _block_sides(self) -> tuple[int, int]:
        job, cell = self._job, np.array(self.sizes.middle_cell)
        width, height = job.number("BLOCK_WIDTH"), job.number("BLOCK_HEIGHT")
        if not (width or height):
            return 1, 1
        asked = np.array([width or height, height or width])
        sides = np.round(asked / cell)
        if (sides < 1).any() or (sides > (self.layout.columns, self.layout.rows)).all():
            raise InputError(
                f"A block of {asked[0]:g} by {asked[1]:g} is smaller than a cell, or larger than"
                f" the raster. A cell measures {cell[0]:g} by {cell[1]:g}"
                f" {self.sizes.units or 'map units'}: give a few times that."
            )
        used = sides * cell
        text = f"{sides[0]:.0f} by {sides[1]:.0f} cells, or {used[0]:g} by {used[1]:g}"
        if np.allclose(used, asked, rtol=1e-4, atol=0):
            job.log(f"Each realization is averaged over blocks of {text}.")
        else:
            job.warn(f"Blocks hold whole cells, so their size is rounded to {text}.")
        return int(min(sides[0], self.layout.columns)), int(min(sides[1], self.layout.rows))

    def areas(self, cells: Window) -> Array:
        """The area of each cell, row by row."""
        return np.full(cells.rows * cells.columns, self.sizes.areas(cells))

    def cells_of(self, blocks: Window) -> Window:
        """The cells of a window of blocks."""
        column, row, columns, rows = (side * entry for side, entry in zip(self.sides * 2, blocks))
        layout = self.layout
        return Window(
            column, row, min(columns, layout.columns - column), min(rows, layout.rows - row)
        )

    def strips(self, tile: Window) -> Iterator[Window]:
        """Cut a window of blocks into strips whose realizations fit in memory together."""
        blocks = min(_HELD_VALUES / self.count, _READ_VALUES / math.prod(self.sides))
        for rows in chunks(tile.rows, blocks / tile.columns):
            yield Window(tile.column, tile.row + rows.start, tile.columns, rows.stop - rows.start)

    def pieces(self, cells: Window) -> Iterator[Piece]:
        """All realizations in a window of whole blocks, a few at a time, with progress."""
        for bands in chunks(self.count, _READ_VALUES / (cells.rows * cells.columns)):
            values = self._source.read(cells, bands).T.reshape(-1, cells.rows, cells.columns)
            self._done += values.size
            self._job.monitor.advance(0.95 * self._done / (self.layout.cell_count * self.count))
            values[np.isinf(values)] = np.nan
            judged = blocks = block_means(values, self.sides)
            if self.categories:
                judged = values
            elif self.sides != (1, 1):
                columns, rows = (
                    np.arange(size) // side for size, side in zip(cells[2:], self.sides)
                )
                judged = blocks[:, rows[:, None], columns]
            yield Piece(bands, *(part.reshape(len(part), -1) for part in (values, blocks, judged)))
