"""The points of a layer or a table, with the entries of some fields."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsWkbTypes

from ...core import InputError, Monitor
from ...core.arrays import Array
from ...core.data import has_decimal_comma
from ..framework import Job
from ..gis.layers import features_of
from ..gis.points import PointLayer
from ..gis.space import defined
from .columns import Column, nodata_codes
from .tables import open_table


def read_points(
    job: Job, name: str, fields: Sequence[str] = (), monitor: Monitor | None = None
) -> tuple[PointLayer, dict[str, Column]]:
    """The points of a layer parameter, and each field's entries by feature.

    A table takes its coordinates from X_FIELD and Y_FIELD, and so does INPUT if they are given.
    """
    monitor = monitor or job.monitor.part(0, 0)
    axes = [job.text(axis) for axis in ("X_FIELD", "Y_FIELD")]
    is_table = job.source(name).wkbType() == QgsWkbTypes.Type.NoGeometry
    from_fields = is_table or (name == "INPUT" and any(axes))
    if from_fields and not all(axes):
        raise InputError(
            f"{job.label(name)} needs coordinates. Choose both an X field and a Y field (X_FIELD,"
            " Y_FIELD) in the advanced parameters, or a layer with point geometry."
        )
    wanted = list(dict.fromkeys([*fields, *axes] if from_fields else fields))
    source, indices = open_table(job, name, wanted)
    ids, entries, located = _scan(job, name, source, indices, not from_fields, monitor)
    commas = any(has_decimal_comma(entry) for entry in entries[:3000] if isinstance(entry, str))
    columns = {
        field: Column(field, entries[number :: len(wanted)], ids, commas)
        for number, field in enumerate(wanted)
    }
    if from_fields:
        positions = np.column_stack(
            [columns[axis].numbers(job, nodata_codes(job)) for axis in axes]
        )
        numbers = np.arange(len(ids))
    else:
        positions, numbers = located[:, :2], located[:, 2].astype(np.intp)
    crs = defined(source.sourceCrs())
    if name == "INPUT" or not crs.isValid():
        crs = job.crs("SOURCE_CRS") or crs
    points = PointLayer(source, crs, positions, numbers, from_fields)
    points = points.take(np.isfinite(positions).all(axis=1))
    _describe(job, name, points, len(ids))
    return points, columns


def _scan(
    job: Job, name: str, source: Any, indices: list[int], with_geometry: bool, monitor: Monitor
) -> tuple[list[int], list[Any], Array]:
    """The features' ids, their entries one after another, and rows of x, y and feature number."""
    ids: list[int] = []
    entries: list[Any] = []
    located: list[float] = []
    total = max(source.featureCount(), 1)
    request = QgsFeatureRequest().setSubsetOfAttributes(indices)
    for number, feature in enumerate(features_of(source, request)):
        if not number % 5000:
            monitor.advance(min(number / total, 1))
        ids.append(feature.id())
        entries += map(feature.attribute, indices)
        if with_geometry:
            geometry = feature.geometry()
            try:
                point = geometry.asPoint()
                located += (point.x(), point.y(), number)
            except (TypeError, ValueError):
                for x, y in _parts(job, name, geometry, feature.id()):
                    located += (x, y, number)
    return ids, entries, np.array(located).reshape(-1, 3)


def _parts(job: Job, name: str, geometry: QgsGeometry, feature: int) -> list[tuple[float, float]]:
    parts = [part for part in geometry.asGeometryCollection() if not part.isEmpty()]
    if any(part.type() != QgsWkbTypes.GeometryType.PointGeometry for part in parts):
        raise InputError(
            f"{job.label(name)} needs points, but feature {feature} is a"
            f" {QgsWkbTypes.displayString(geometry.wkbType())}. Run Centroids on the layer first."
        )
    return [(vertex.x(), vertex.y()) for part in parts for vertex in part.vertices()]


def _describe(job: Job, name: str, points: PointLayer, features: int) -> None:
    if not len(points):
        problem = "has no feature with a location" if features else "has no features"
        raise InputError(f"{job.label(name)} {problem}. Check its filter and its selection.")
    counts = np.bincount(points.feature_numbers, minlength=features)
    if empty := (counts == 0).sum():
        job.warn(f"Skipped {empty:,} of {features:,} features of {name} that have no location.")
    if several := (counts > 1).sum():
        job.log(
            f"Split {several:,} multipoints of {name} into {counts[counts > 1].sum():,} points."
        )
