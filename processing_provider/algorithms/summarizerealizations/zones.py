"""The distribution of each polygon's mean and areas, found in one pass over the raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ....core.arrays import Array, format_number
from ....core.grid import Window
from ....core.simulation import AreaTotals, coverage, events, polygon_edges, spread
from ...framework import Job, write_features
from ...gis.layers import features_of
from ...gis.layout import Layout
from ...gis.polygons import near_longitude
from ...gis.space import Space
from ...parameters.polygons import read_polygons
from .raster import Piece, RealizationRaster


class Zones:
    """The polygons of POLYGONS, each by itself, so they may overlap.

    A polygon's totals are held only from its first window to its last.
    """

    def __init__(
        self,
        job: Job,
        raster: RealizationRaster,
        levels: Sequence[float],
        quantiles: Sequence[float],
    ) -> None:
        self._job, self._raster, self._levels, self._quantiles = job, raster, levels, quantiles
        layout = raster.layout
        space = Space(layout.crs, layout.crs, job.transforms)
        geometries = read_polygons(job, "POLYGONS", space, layout.crs)
        if repaired := sum(not (one.isEmpty() or one.isGeosValid()) for one in geometries):
            job.warn(f"{repaired:,} polygons are invalid, and were repaired for the calculation.")
        self._edges = [_edges(job, geometry, layout) for geometry in geometries]
        ends = [edges[:, 0] if len(edges) else np.zeros((1, 2)) for edges in self._edges]
        size = layout.columns, layout.rows
        self._first = np.floor([end.min(axis=0) for end in ends]).clip(0, size).astype(int)
        self._stop = np.ceil([end.max(axis=0) for end in ends]).clip(0, size).astype(int)
        self._open: dict[int, AreaTotals] = {}
        self._current: list[tuple[AreaTotals, Array, Array]] = []
        self._covered = np.zeros(len(geometries))
        # For the mean and then each level's area: the mean, the deviation and the quantiles.
        self._spreads = np.full((len(geometries), 1 + len(levels), 2 + len(quantiles)), np.nan)
        self._chances = np.full((len(geometries), len(levels)), np.nan)

    def enter(self, window: Window) -> None:
        """Find the area that each polygon has in each cell of the next window."""
        raster, corner = self._raster, np.array(window[:2])
        first = np.maximum(self._first, corner)
        sizes = np.minimum(self._stop, corner + window[2:4]) - first
        self._current = []
        for number in np.flatnonzero((sizes > 0).all(axis=1)).tolist():
            self._job.monitor.check()
            part = Window(*first[number].tolist(), *sizes[number].tolist())
            shares = coverage(self._edges[number], part)
            rows, columns = np.nonzero(shares)
            areas = (shares.ravel() * raster.areas(part))[rows * part.columns + columns]
            cells = (rows + part.row - window.row) * window.columns + columns
            if number not in self._open:
                self._open[number] = AreaTotals(raster.count, self._levels, bool(raster.categories))
            self._current.append((self._open[number], cells + part.column - window.column, areas))

    def add(self, piece: Piece) -> None:
        """Take in some realizations of that window."""
        for totals, cells, areas in self._current:
            self._job.monitor.check()
            totals.add(piece.realizations, piece.values[:, cells], piece.judged[:, cells], areas)

    def leave(self, window: Window) -> None:
        """Sum up the polygons whose last cell lay in that window."""
        end = np.add(window[:2], window[2:4])
        for number in [number for number in self._open if (self._stop[number] <= end).all()]:
            totals = self._open.pop(number)
            if totals.covered.all():
                self._covered[number] = totals.covered.mean()
                values = np.vstack([totals.means, totals.areas])
                self._spreads[number] = spread(values, self._quantiles)
                exceeding = events(totals.means, self._levels, False)
                self._chances[number] = [event.mean() for event in exceeding]

    def write(self) -> None:
        """Write OUTPUT_POLYGONS."""
        job, continuous = self._job, not self._raster.categories
        percents = (format_number(100 * share).replace(".", "_") for share in self._quantiles)
        endings = ["", "_sd", *(f"_p{percent}" for percent in percents)]
        columns = {"covered": self._covered}
        for level, table in enumerate(self._spreads.transpose(1, 2, 0)):
            if level or continuous:
                name = f"area{level}" if level else "mean"
                columns.update({name + ending: values for ending, values in zip(endings, table)})
            if level and continuous:
                columns[f"exceeds{level}"] = self._chances[:, level - 1]
        if empty := np.count_nonzero(self._covered == 0):
            job.warn(
                f"{empty:,} of {len(self._covered):,} polygons cover no simulated cell, and get"
                " NULL." + " Check the layer's CRS." * (empty == len(self._covered))
            )
        source = job.source("POLYGONS")
        write_features(job, "OUTPUT_POLYGONS", source, features_of(source), columns)


def _edges(job: Job, geometry: QgsGeometry, layout: Layout) -> Array:
    """A geometry's edges in columns and rows."""
    job.monitor.check()
    if layout.crs.isGeographic():
        middle = layout.centers(Window(layout.columns // 2, 0, 1, 1))[0, 0]
        geometry = near_longitude(geometry, middle)
    if not (geometry.isEmpty() or geometry.isGeosValid()):
        # Parts that overlap would cancel, unless each is repaired by itself.
        parts = geometry.asGeometryCollection()
        geometry = QgsGeometry.unaryUnion([part.makeValid() for part in parts])
    polygons = (
        part.asPolygon()
        for part in geometry.asGeometryCollection()
        if part.type() == QgsWkbTypes.GeometryType.PolygonGeometry and not part.isEmpty()
    )
    return polygon_edges(
        [
            [layout.locate(np.array([(point.x(), point.y()) for point in ring])) for ring in rings]
            for rings in polygons
        ]
    )
