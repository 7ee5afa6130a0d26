"""The one place where samples are read."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core import Coding, InputError, Monitor, Samples
from ...core.arrays import Array
from ...core.data import with_weights
from ..framework import Job, Parameter, declare, tr
from ..gis.points import PointLayer
from ..gis.space import Crs, Space, crs_name
from .columns import Column, nodata_codes, warn_of_codes
from .points import read_points


def sample_parameters() -> list[Parameter]:
    """The samples, and how to read them."""
    return [
        declare.points(
            "INPUT",
            tr("Samples"),
            tr("A point layer, or a table with coordinate fields."),
            optional=False,
        ),
        declare.field(
            "FIELD",
            tr("Field to map"),
            tr('Numbers or categories. Text such as "1,5", "<0.5" and ">1000" is understood.'),
            optional=False,
        ),
        declare.choice(
            "VARIABLE_TYPE",
            tr("Variable type"),
            tr("Continuous values are cut at thresholds. Categories are mapped one by one."),
            [tr("Continuous"), tr("Categorical")],
        ),
        *declare.advanced(
            declare.field(
                "WEIGHT_FIELD",
                tr("Declustering weights"),
                tr("Weights for the global distribution. Empty: found by cell declustering."),
            ),
            declare.field(
                "LOWER_FIELD",
                tr("Lower bounds"),
                tr("Where the field to map is empty, the value lies above this one."),
            ),
            declare.field(
                "UPPER_FIELD",
                tr("Upper bounds"),
                tr("Where the field to map is empty, the value is at most this one."),
            ),
            declare.field(
                "SOFT_FIELDS",
                tr("Soft probabilities"),
                tr(
                    "One field for each threshold or category, in their order: the probability of"
                    " a value up to that threshold, or of that category, where none was measured."
                ),
                multiple=True,
            ),
            declare.field(
                "X_FIELD", tr("X field"), tr("Easting or longitude, for a table without geometry.")
            ),
            declare.field(
                "Y_FIELD", tr("Y field"), tr("Northing or latitude, for a table without geometry.")
            ),
            declare.crs(
                "SOURCE_CRS",
                tr("CRS of the samples"),
                tr("For a table, or for a layer whose own CRS is missing or wrong."),
            ),
            declare.text(
                "NODATA",
                tr("Values that mean no data"),
                tr('Numbers or words, separated by semicolons: "-9999; n.d.".'),
            ),
            declare.choice(
                "DECIMAL_SEPARATOR",
                tr("Decimal separator"),
                tr('For numbers stored as text, when the field does not tell what "1,234" means.'),
                [tr("Automatic"), tr("Point"), tr("Comma")],
            ),
        ),
    ]


@dataclass(frozen=True, eq=False)
class SampleLayer:
    """Samples in the plane of their `space`, and for each one its point in the layer."""

    samples: Samples
    variable: str
    points: PointLayer
    space: Space

    def take(self, rows: Array) -> SampleLayer:
        """Some of the samples."""
        return replace(self, samples=self.samples.take(rows), points=self.points.take(rows))

    def positions(self, crs: Crs) -> Array:
        """The samples' places in a CRS."""
        return self.space.moved(self.points.positions, self.space.crs, crs)

    def joined(self, job: Job, other: SampleLayer) -> SampleLayer:
        """These samples and more, in the space that they would have as one layer."""
        crs = self.space.crs_of(job.monitor, other.points.crs, "the second layer")
        added = self.space.moved(other.points.positions, crs, self.space.crs)
        points = replace(
            self.points,
            positions=np.vstack([self.points.positions, added]),
            feature_numbers=np.append(self.points.feature_numbers, np.full(len(added), -1)),
        )
        return _placed(job, self.samples.joined(other.samples), self.variable, points)

    def weighted(self, job: Job) -> SampleLayer:
        """The samples with declustering weights. Found once here, they serve every later step."""
        return replace(self, samples=with_weights(self.samples, job.monitor))


def read_samples(
    job: Job, coding: Coding | None = None, monitor: Monitor | None = None
) -> SampleLayer:
    """The samples of INPUT. A model's `coding` gives the variable type and the labels' spelling."""
    variable = job.text("FIELD")
    categorical = job.choice("VARIABLE_TYPE", (False, True)) or bool(coding and coding.categorical)
    points, samples = _read(job, "INPUT", variable, categorical, coding, monitor)
    if not points.crs.isValid() and (crs := job.crs("TARGET_CRS")):
        points = replace(points, crs=crs)
        job.warn(f"The samples have no CRS, and are taken to be in the output's, {crs_name(crs)}.")
    return _placed(job, samples, variable, points)


def _placed(job: Job, samples: Samples, variable: str, points: PointLayer) -> SampleLayer:
    space = Space.around(points.positions, points.crs, job.transforms, job.monitor)
    points = replace(points, crs=space.crs)
    coordinates = points.projected(job.monitor, space, "the samples")
    return SampleLayer(replace(samples, coordinates=coordinates), variable, points, space)


def read_more_samples(
    job: Job, name: str, field: str, first: SampleLayer, coding: Coding | None = None
) -> SampleLayer:
    """A second layer of the same variable, in the plane of the `first`.

    The parameter `field` names its field, which by default has the name of the first layer's.
    Weights, bounds and soft probabilities are read if it has fields of the same names.
    """
    variable = job.text(field) or first.variable
    points, samples = _read(job, name, variable, first.samples.categorical, coding, None)
    coordinates = points.projected(job.monitor, first.space, job.label(name))
    return SampleLayer(replace(samples, coordinates=coordinates), variable, points, first.space)


def _read(
    job: Job,
    name: str,
    variable: str,
    categorical: bool,
    coding: Coding | None,
    monitor: Monitor | None,
) -> tuple[PointLayer, Samples]:
    roles = {role: job.fields(f"{role}_FIELD") for role in ("WEIGHT", "LOWER", "UPPER")}
    roles["SOFT"] = job.fields("SOFT_FIELDS")
    if name != "INPUT":
        present = set(job.source(name).fields().names())
        roles = {role: names if present >= set(names) else [] for role, names in roles.items()}
    others = [field for names in roles.values() for field in names]
    points, columns = read_points(job, name, [variable, *others] if variable else others, monitor)
    codes, rows = nodata_codes(job), points.feature_numbers
    extra = {
        role: np.column_stack([columns[field].numbers(job, codes)[rows] for field in names])
        for role, names in roles.items()
        if names
    }
    if not variable:
        return points, Samples(points.positions, np.full(len(points), np.nan))
    if categorical:
        if "LOWER" in extra or "UPPER" in extra:
            raise InputError("Categories have no bounds. Clear the fields of the bounds.")
        labels = columns[variable].categories(job, codes, coding.categories if coding else ())
        samples = Samples(points.positions, labels[rows], soft=extra.get("SOFT"), categorical=True)
    else:
        samples = _continuous(job, points, columns[variable], extra)
    used = samples.measured
    if samples.soft is not None:
        used = used | ~np.isnan(samples.soft).all(axis=1)
    _describe(job, variable, samples, used)
    weights = extra["WEIGHT"][used, 0] if "WEIGHT" in extra else None
    return points.take(used), replace(samples.take(used), weights=weights)


def _continuous(job: Job, points: PointLayer, column: Column, extra: dict[str, Array]) -> Samples:
    found, rows = column.bounded_numbers(job, nodata_codes(job)), points.feature_numbers
    warn_of_codes(job, column.name, found.values)
    lower, upper = (
        np.where(np.isnan(typed[rows]), extra[role][:, 0], typed[rows])
        if role in extra
        else typed[rows]
        for role, typed in (("LOWER", found.lower), ("UPPER", found.upper))
    )
    return Samples(points.positions, found.values[rows], None, lower, upper, extra.get("SOFT"))


def _describe(job: Job, variable: str, samples: Samples, used: Array) -> None:
    if not used.any():
        raise InputError(f'Field "{variable}" is empty in every feature. Choose another field.')
    if skipped := (~used).sum():
        job.warn(f'Skipped {skipped:,} of {len(used):,} samples without a value in "{variable}".')
    kinds = (
        (samples.censored.sum(), "censored or within bounds"),
        ((used & ~samples.measured).sum(), "with soft probabilities only"),
    )
    details = "".join(f", {count:,} of them {kind}" for count, kind in kinds if count)
    job.log(f'Read {used.sum():,} samples of "{variable}"{details}.')
