"""The three tables, whose fields are named in the parameters or found by their names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qgis.core import QgsWkbTypes

from ....core import InputError, Monitor
from ....core.arrays import Array, format_number
from ....core.drilling import Collars, Intervals, Surveys
from ....core.reading import likely_codes
from ...framework import Job, Parameter, declare, tr
from ...gis.columns import NODATA_LABEL, Column, listed
from ...gis.coordinates import table_positions
from ...gis.field_names import likely_fields
from ...gis.space import Space, defined
from ...gis.table import Table
from ...parameters.units import read_map_unit
from ...parameters.vertical import geometry_z, read_vertical

# Each parameter's table, and the role by which its field is recognized.
_FIELDS = {
    "HOLE_FIELD": ("COLLARS", "hole"),
    "X_FIELD": ("COLLARS", "x"),
    "Y_FIELD": ("COLLARS", "y"),
    "Z_FIELD": ("COLLARS", "elevation"),
    "SURVEY_HOLE_FIELD": ("SURVEYS", "hole"),
    "DEPTH_FIELD": ("SURVEYS", "along"),
    "AZIMUTH_FIELD": ("SURVEYS", "azimuth"),
    "DIP_FIELD": ("SURVEYS", "dip"),
    "INTERVAL_HOLE_FIELD": ("INTERVALS", "hole"),
    "FROM_FIELD": ("INTERVALS", "top"),
    "TO_FIELD": ("INTERVALS", "bottom"),
}


def field_parameters() -> Iterator[Parameter]:
    """The fields that say where things are."""
    labels = (
        tr("Collars: hole"),
        tr("Collars: x"),
        tr("Collars: y"),
        tr("Collars: elevation"),
        tr("Surveys: hole"),
        tr("Surveys: depth along the hole"),
        tr("Surveys: azimuth"),
        tr("Surveys: dip"),
        tr("Intervals: hole"),
        tr("Intervals: from"),
        tr("Intervals: to"),
    )
    for (name, (parent, _)), label in zip(_FIELDS.items(), labels):
        yield declare.field(name, label, tr("Empty: found by its name."), parent)


def _open(job: Job, name: str) -> Table:
    named = [job.text(one) for one, (parent, _) in _FIELDS.items() if parent == name]
    return job.table(name, [field for field in named if field])


def _found(job: Job, table: Table, parameter: str) -> str:
    """The field of a parameter, or "" if it is neither named nor recognized."""
    if job.given(parameter):
        return str(table.names[table.index(job.text(parameter))])
    role, shared = _FIELDS[parameter][1], job.text("HOLE_FIELD")
    if role == "hole" and shared and table.has(shared):
        return str(table.names[table.index(shared)])
    return next(iter(likely_fields(table.names, role)), "")


def _needed(job: Job, table: Table, *parameters: str) -> list[str]:
    fields = [_found(job, table, parameter) for parameter in parameters]
    for parameter, field in zip(parameters, fields):
        if not field:
            raise InputError(
                f"{job.label(parameter)} was not recognized among {listed(table.names, 30)}. Choose"
                " it in the advanced parameters."
            )
    job.log(f"Read {listed(fields)} of {table.label}.")
    return fields


def _names(table: Table, field: str) -> Array:
    return np.array(table.column(field).texts(), dtype=str)


def read_collars(job: Job) -> tuple[Collars, Space, Surveys | None]:
    """The collars in their plane, and the holes' directions if that table has them."""
    table = _open(job, "COLLARS")
    crs = job.crs("SOURCE_CRS") or defined(table.sourceCrs())
    [hole] = _needed(job, table, "HOLE_FIELD")
    if (
        table.wkbType() == QgsWkbTypes.Type.NoGeometry
        or job.given("X_FIELD")
        or job.given("Y_FIELD")
    ):
        positions, crs = table_positions(table, _needed(job, table, "X_FIELD", "Y_FIELD"), crs)
    else:
        positions = np.full((table.featureCount(), 2), np.nan)
        located, rows = table.read_points([hole], job.monitor.part(0, 0))
        positions[rows] = located
    if QgsWkbTypes.hasZ(table.wkbType()) and not _found(job, table, "Z_FIELD"):
        z = np.full(len(positions), np.nan)
        found, rows = geometry_z(table)
        z[rows] = found
    else:
        z = table.column(_needed(job, table, "Z_FIELD")[0]).numbers(keep_zero=True)
    placed = np.isfinite(positions).all(axis=1)
    if not placed.any():
        raise InputError(f"{table.label} has no collar with a location. Check its filter.")
    unit = read_map_unit(job, crs)
    space = Space.around(positions[placed], crs, job.transforms, job.monitor, unit)
    space = replace(space, vertical=read_vertical(job, space))
    positions[placed] = space.project(positions[placed], space.crs)
    names, directions = _names(table, hole), None
    angles = [likely_fields(table.names, role) for role in ("azimuth", "dip")]
    if not job.given("SURVEYS") and all(angles):
        job.log(f'The holes run straight, along "{angles[0][0]}" and "{angles[1][0]}".')
        azimuths, dips = (table.column(fields[0]).numbers(keep_zero=True) for fields in angles)
        directions = Surveys(names, np.zeros(len(names)), azimuths, dips)
    return Collars(names, np.column_stack([positions, z])), space, directions


def read_surveys(job: Job) -> Surveys:
    """SURVEYS."""
    table = _open(job, "SURVEYS")
    fields = _needed(job, table, "SURVEY_HOLE_FIELD", "DEPTH_FIELD", "AZIMUTH_FIELD", "DIP_FIELD")
    table.read(fields)
    return Surveys(
        _names(table, fields[0]), *(table.column(one).numbers(keep_zero=True) for one in fields[1:])
    )


@dataclass(frozen=True, eq=False)
class Variable:
    """A field of the intervals: `labels`, or else bounds, which are equal for an exact value."""

    name: str
    known: Array
    lower: Array
    upper: Array
    labels: Array | None = None

    def take(self, rows: Array) -> Variable:
        """Some of the intervals."""
        labels = None if self.labels is None else self.labels[rows]
        return Variable(self.name, self.known[rows], self.lower[rows], self.upper[rows], labels)


def read_intervals(job: Job, monitor: Monitor) -> tuple[Intervals, list[Variable]]:
    """INTERVALS, and the fields to composite."""
    table = _open(job, "INTERVALS")
    places = _needed(job, table, "INTERVAL_HOLE_FIELD", "FROM_FIELD", "TO_FIELD")
    others = [name for name in table.names if name not in places and name.lower() != "fid"]
    categories = job.fields("CATEGORY_FIELDS")
    fields = list(dict.fromkeys([*(job.fields("FIELDS") or others), *categories]))
    if not fields:
        raise InputError(f"{table.label} has no field of values. Choose the table of the assays.")
    table.read([*places, *fields], monitor)
    variables = [_variable(job, table.column(field), categories) for field in fields]
    sampled = np.any([one.known for one in variables], axis=0)
    tops, bottoms = (table.column(field).numbers(keep_zero=True) for field in places[1:])
    return Intervals(_names(table, places[0]), tops, bottoms, sampled), variables


def _variable(job: Job, column: Column, categories: Sequence[str]) -> Variable:
    if column.name not in categories:
        found = column.parsed()
        values = column.without_codes(found.values)
        lower, upper = np.fmax(values, found.lower), np.fmin(values, found.upper)
        known = ~np.isnan(lower) | ~np.isnan(upper)
        if found.unreadable.sum() <= known.sum():
            if found.unreadable.any():
                remedy = (
                    'Write a value under a detection limit as "<0.5", list other text under'
                    f" {NODATA_LABEL}, or leave the field out of {job.label('FIELDS')}."
                )
                column.refuse(found.unreadable, "no number", remedy)
            for code in likely_codes(values):
                job.warn(
                    f'{format_number(code)} in "{column.name}" looks like a code for no data, but'
                    f" is averaged as a value. If it is a code, list it under {NODATA_LABEL}."
                )
            return Variable(column.name, known, np.fmax(lower, -np.inf), np.fmin(upper, np.inf))
    labels = column.categories()
    job.log(f'"{column.name}" is composited as categories.')
    return Variable(column.name, labels != "", np.zeros(len(labels)), np.zeros(len(labels)), labels)
