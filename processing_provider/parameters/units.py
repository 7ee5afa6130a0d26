"""What coordinates without a CRS are measured in."""

from __future__ import annotations

from ..framework import Job, Parameter, declare, tr
from ..gis.space import Crs, crs_name

_MAP_UNITS = ("", "meters", "kilometers", "feet")


def map_unit_parameter() -> Parameter:
    """MAP_UNIT."""
    return declare.choice(
        "MAP_UNIT",
        tr("Unit of coordinates without a CRS"),
        tr("With it, areas are also given in hectares. A map remembers the unit of its samples."),
        [tr("Unknown"), tr("Meters"), tr("Kilometers"), tr("Feet")],
    )


def read_map_unit(job: Job, crs: Crs) -> str:
    """The unit's name, or "" if it is unknown."""
    unit = job.choice("MAP_UNIT", _MAP_UNITS)
    if unit and crs.isValid() and not crs.isGeographic():
        job.warn(f"{job.label('MAP_UNIT')} is ignored, since {crs_name(crs)} has its own unit.")
    return unit
