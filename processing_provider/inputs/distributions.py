"""A probability raster as local distributions, tile by tile."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Callable, TypeVar

import numpy as np

from ...core import InputError, LocalDistributions, Monitor
from ...core.arrays import Array
from ...core.data.thresholds import parse_thresholds
from ...core.grid import Window
from ...core.parallel import run_in_order
from .. import parameters
from ..job import Job
from ..parameters import Parameter
from ..resources import tr
from .rasters import ProbabilityRaster, tracked_windows
from .tails import read_interpolation

Result = TypeVar("Result")


def probabilities_parameter() -> Parameter:
    """INPUT."""
    return parameters.raster(
        "INPUT",
        tr("Probability raster"),
        tr("The result of an estimator. It holds its thresholds and the samples' distribution."),
    )


class DistributionRaster:
    """INPUT, with the tails that the parameters give.

    `template` has the raster's levels and tails, and no places.
    """

    def __init__(self, job: Job) -> None:
        self._job, self._raster = job, ProbabilityRaster.of(job, "INPUT")
        self.layout, self.description = self._raster.layout, self._raster.description
        self._interpolation = read_interpolation(job, self.description)
        self.template = self._local(np.empty((0, len(self.description.coding))))

    def _local(self, probabilities: Array) -> LocalDistributions:
        found = self.description
        return LocalDistributions(
            probabilities, found.coding, found.distribution, self._interpolation
        )

    def cutoffs(self) -> list[float]:
        """The rising values of CUTOFFS, if any."""
        job = self._job
        if not job.given("CUTOFFS"):
            return []
        try:
            values = parse_thresholds(
                job.text("CUTOFFS"), self.description.distribution, job.monitor
            )
        except InputError as error:
            raise InputError(f"{job.label('CUTOFFS')}: {error}") from error
        return sorted(set(values.tolist()))

    def mapped(
        self, work: Callable[[LocalDistributions, Window], Result], monitor: Monitor
    ) -> Iterator[tuple[Window, Result]]:
        """Do some work on every tile, on the run's threads. The results come in order."""

        def run(probabilities: Array, window: Window) -> tuple[Window, Result]:
            return window, work(self._local(probabilities), window)

        tasks = (
            functools.partial(run, self._raster.read(window), window)
            for window in tracked_windows(self.layout, monitor)
        )
        return run_in_order(tasks, monitor=monitor)
