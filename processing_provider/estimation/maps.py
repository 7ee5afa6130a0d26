"""The rasters that follow from local distributions, and the loop that streams them."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ...core import Estimate, InputError, Monitor
from ...core.arrays import Array
from ...core.distributions.allocation import Allocation
from ...core.estimate import Tally
from ...core.grid import Window
from .. import parameters
from ..description import Description
from ..job import Job
from ..layout import Layout
from ..outputs.rasters import RasterWriter
from ..outputs.styles import Style
from ..parameters import Parameter
from ..resources import tr
from .setup import Setup

# Enough probabilities to fix an allocation's offsets, in a second or two.
ALLOCATION_VALUES = 500_000


@dataclass(frozen=True, eq=False)
class Map:
    """A raster output. `values` takes local distributions and the numbers of their cells."""

    output: str
    band_names: Sequence[str]
    style: Style
    values: Callable[[Any, Array], Array]
    description: Description | None = None

    def writer(self, job: Job, layout: Layout) -> RasterWriter:
        """Create the file."""
        return RasterWriter(job, self.output, layout, self.band_names, self.style, self.description)


def probability_outputs(by_default: bool = True) -> list[Parameter]:
    """OUTPUT and OUTPUT_EXCEEDANCE."""
    return [
        parameters.raster_output(
            "OUTPUT",
            tr("Probabilities"),
            tr("Band k is P(value <= threshold k), or P(category k). Other algorithms read it."),
            by_default,
        ),
        parameters.raster_output(
            "OUTPUT_EXCEEDANCE", tr("Exceedance"), tr("Band k is P(value > threshold k).")
        ),
    ]


def probability_maps(description: Description) -> list[Map]:
    """The maps of those two outputs."""
    complement = replace(description, content="exceedance")
    return [
        Map(name, one.band_names, Style.of_bands(one), values, one)
        for name, one, values in (
            ("OUTPUT", description, lambda local, _: local.probabilities),
            ("OUTPUT_EXCEEDANCE", complement, lambda local, _: 1 - local.probabilities),
        )
    ]


def probability_writers(
    job: Job, layout: Layout, description: Description
) -> dict[str, RasterWriter]:
    """The files of those two outputs that are wanted."""
    wanted = (one for one in probability_maps(description) if job.outputs.wants(one.output))
    return {one.output: one.writer(job, layout) for one in wanted}


def category_outputs() -> list[Parameter]:
    """The outputs for categories."""
    return [
        parameters.raster_output(
            "OUTPUT_CATEGORY", tr("Most likely category"), tr("Categories are numbered from 1.")
        ),
        parameters.raster_output(
            "OUTPUT_ALLOCATION",
            tr("Categories in their global proportions"),
            tr("The likeliest map in which each category keeps its share, so that none vanishes."),
        ),
        parameters.raster_output(
            "OUTPUT_ENTROPY",
            tr("Entropy"),
            tr("0 where one category or class is certain, 1 where all are equally likely."),
        ),
    ]


def category_maps(
    job: Job, description: Description, allocation: Callable[[], Allocation]
) -> list[Map]:
    """The maps of those outputs. The `allocation` is fitted only if it is wanted."""
    coding, variable = description.coding, description.variable
    maps = [
        Map(
            "OUTPUT_ENTROPY",
            [f"Entropy of {variable}"],
            Style.of_uncertainty(),
            lambda local, _: local.entropy(),
        )
    ]
    for name in ("OUTPUT_CATEGORY", "OUTPUT_ALLOCATION"):
        if job.outputs.wants(name) and not coding.categorical:
            raise InputError(
                f"{job.label(name)} needs a categorical variable. Skip that output, or set the"
                " variable type to Categorical."
            )
    style = Style.of_classes(coding.labels)
    maps.append(
        Map(
            "OUTPUT_CATEGORY",
            [f"Most likely {variable}"],
            style,
            lambda local, _: _numbered(local.most_likely()),
        )
    )
    if job.outputs.wants("OUTPUT_ALLOCATION"):
        fitted = allocation()
        maps.append(
            Map(
                "OUTPUT_ALLOCATION",
                [f"{variable} in global proportions"],
                style,
                lambda local, cells: _numbered(fitted.assign(local.class_probabilities, cells)),
            )
        )
    return maps


def _numbered(categories: Array) -> Array:
    return np.where(categories < 0, np.nan, categories + 1)


def estimate_windows(
    setup: Setup,
    cells: Iterable[tuple[Window, Array, Array]],
    variances: bool,
    monitor: Monitor,
) -> Iterator[tuple[Window, Array, Estimate]]:
    """Estimate at the (window, mask of its cells, their centers), a few windows ahead."""
    waiting: deque[tuple[Window, Array]] = deque()
    total, skipped = setup.domain.layout.cell_count, 0

    def batches() -> Iterator[tuple[Array, Array | None]]:
        for window, inside, centers in cells:
            waiting.append((window, inside))
            yield centers, setup.priors_at(centers)

    # The estimator counts its targets. The cells that were passed over are added here.
    counting = replace(monitor, progress=lambda done: monitor.progress(done + skipped / total))
    for estimate in setup.estimator.predict_batches(
        batches(), total, variances=variances, monitor=counting
    ):
        window, inside = waiting.popleft()
        skipped += len(inside) - len(estimate)
        yield window, inside, estimate


def write_maps(
    job: Job, setup: Setup, maps: Sequence[Map], monitor: Monitor
) -> tuple[dict[str, RasterWriter], Tally]:
    """Estimate the whole domain, and write the maps."""
    layout, tally = setup.domain.layout, Tally()
    writers = {one.output: one.writer(job, layout) for one in maps}
    cells = ((window, *setup.domain.cells(window)) for window in layout.windows())
    variances = "OUTPUT_KRIGING_VARIANCE" in writers
    for window, inside, estimate in estimate_windows(setup, cells, variances, monitor):
        tally += estimate.tally
        numbers = layout.cell_numbers(window)[inside]
        for one in maps:
            writers[one.output].write(window, one.values(estimate, numbers), inside)
    if not tally.targets:
        raise InputError(
            "No cell has its center inside the mask. Check the extent and the mask's CRS, or use a"
            " smaller pixel size."
        )
    for writer in writers.values():
        writer.finish()
    return writers, tally


def describe_tally(job: Job, setup: Setup, tally: Tally, noun: str) -> None:
    """Log what happened to the cells or the target points."""
    if tally.unestimated:
        lack = "too few neighbors or no prior" if setup.prior else "too few neighbors"
        job.warn(
            f"{tally.unestimated:,} of {tally.targets:,} {noun} have {lack}, and get no data."
            + " Widen the search radius, or lower the minimum number of neighbors."
            * (tally.unestimated == tally.targets)
        )
    if tally.stabilized:
        job.warn(
            f"At {tally.stabilized:,} {noun} the equations were nearly singular, and a millionth of"
            " the sill was added as a nugget. Give the model a small nugget, or avoid the Gaussian"
            " type."
        )
    if tally.overshooting:
        job.warn(
            f"At {tally.overshooting:,} {noun} a raw estimate lay below -0.5 or above 1.5. The"
            " model is too smooth for these samples: raise its nugget."
        )
