"""The whole simulation, from samples and a model to realizations on a grid."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, chunks
from ..data.indicators import IndicatorData
from ..data.samples import Samples
from ..distributions.classes import Interpolation
from ..errors import InputError
from ..grid import Grid
from ..kriging.options import KrigingOptions, Search
from ..models.model import Model
from ..monitor import SILENT, Monitor
from ..order import OrderStatistics
from .conditioning import Conditioning
from .draws import STAND_INS, ClassDraws, ClassValues
from .held import HeldCells
from .moving import MovingSimulation
from .path import random_path
from .successive import SuccessiveSimulation

REALIZATIONS_PER_PATH = 50
MAX_REALIZATIONS = 10_000
MAX_BYTES = 4 * 2**30
BYTES_PER_CELL = 200  # the path, its coordinates, search trees and one realization's values
_BATCH_BYTES = 2**28
_LARGEST_BATCH = 100
_PATH_STREAM, _REALIZATION_STREAM = range(2)


def check_request(cells: int, realizations: int, seed: int = 0, per_path: int = 1) -> None:
    """Refuse what cannot be simulated, before any work is done."""
    if not 1 <= realizations <= MAX_REALIZATIONS:
        raise InputError(
            f"{realizations:,} realizations of {cells:,} cells"
            f" ({4 * abs(realizations) * cells / 2**30:,.1f} GB) were asked for. Ask for 1 to"
            f" {MAX_REALIZATIONS:,}: 50 to 200 are usual."
        )
    if seed < 0 or per_path < 1:
        raise InputError(
            f"The seed is {seed}, with {per_path} realizations on each path. Give a seed of 0 or"
            " more, and at least one realization on each path."
        )
    if cells * BYTES_PER_CELL > MAX_BYTES:
        raise InputError(
            f"Simulating {cells:,} cells needs about {cells * BYTES_PER_CELL / 2**30:,.1f} GB of"
            f" memory, and the limit is {MAX_BYTES / 2**30:g} GB, or"
            f" {MAX_BYTES // BYTES_PER_CELL:,} cells. Use a larger pixel size or a smaller extent."
        )


def simulated_model(model: Model, monitor: Monitor = SILENT) -> Model:
    """The model itself, or the heaviest member of a blend that works on indicators alone."""
    if not (model.members or model.rules.ranked):
        return model
    usable = [
        (member.weight, completed)
        for member, completed in zip(model.members, model.member_models())
        if not completed.rules.ranked
    ]
    if not usable:
        raise InputError(
            f"The model is for {model.name}, which needs more than the indicators of the drawn"
            " cells. Give a model for indicator kriging, median IK, IPCK or indicator cokriging, or"
            " let one be fitted."
        )
    weight, chosen = max(usable, key=lambda pair: pair[0])
    monitor.warn(
        f"A blend has no single set of variograms to reproduce. Simulating with its member for"
        f" {chosen.name}, which has {weight:.0%} of the weight."
    )
    return replace(chosen, distance_units=model.distance_units)


@dataclass(frozen=True, eq=False)
class Placement:
    """How a grid and samples lie to each other, when the grid is in another projection."""

    centers: Array  # (cells, 2), row by row, in the samples' coordinates
    sample_places: Array  # (samples, 2): fractional columns and rows

    @classmethod
    def of(cls, grid: Grid, samples: Samples | None) -> Placement:
        """That of a grid in the samples' own coordinates."""
        coordinates = np.empty((0, 2)) if samples is None else samples.coordinates
        return cls(
            grid.centers(), (coordinates - [grid.left, grid.top]) * [1, -1] / grid.pixel_size
        )


class Simulator:
    """Sequential indicator simulation on a grid, with a model of IK, median IK, IPCK or CoIK.

    Without `samples` it is unconditional. `mask` is true at the (rows, columns) to simulate. With
    `Search(max_neighbors=0)` every cell is drawn from all samples and all earlier cells, which
    for a CoIK model is the exact successive coindicator simulation.

    >>> from ..data.coding import Coding
    >>> from ..variography.variogram import Structure, Variogram
    >>> variogram = Variogram(0, [Structure("spherical", 1, 50)])
    >>> model = Model("ik", Coding(thresholds=(5,)), [variogram])
    >>> samples = Samples([[5, 5], [35, 5]], [2, 8])
    >>> simulator = Simulator(samples, model, Grid.covering(0, 0, 40, 10, pixel_size=10))
    >>> [field[0, [0, 3]].tolist() for field in simulator.realizations(2, seed=1)]
    [[2.0, 8.0], [2.0, 8.0]]
    """

    def __init__(
        self,
        samples: Samples | None,
        model: Model,
        grid: Grid,
        search: Search | None = None,
        options: KrigingOptions | None = None,
        *,
        mask: Array | None = None,
        interpolation: Interpolation | None = None,
        placement: Placement | None = None,
        monitor: Monitor = SILENT,
    ) -> None:
        check_request(grid.cell_count, 1)
        self.grid, self.search, self.options = grid, search or Search(), options or KrigingOptions()
        self.interpolation = interpolation or Interpolation()
        active = self._checked(samples, mask)
        self._placement = placement or Placement.of(grid, samples)
        model = simulated_model(model, monitor)
        correction = STAND_INS.get(self.options.correction, self.options.correction)
        self.options = replace(self.options, correction=correction)
        if samples is None:
            # Without samples there is no local mean to estimate.
            self.options = replace(self.options, kriging_type="simple")
            self.model, data, self._held = model, None, HeldCells.none()
        else:
            data = IndicatorData.of(samples, model.coding, monitor)
            self.model = model.completed(samples, monitor)
            places = self._placement.sample_places
            self._held = HeldCells.of(samples, model.coding, places, active, monitor)
        active.flat[self._held.cells] = False
        self._cells = np.flatnonzero(active)
        self._values = ClassValues(self.model, self.interpolation, self._held.bounds)
        conditioning = Conditioning.of(self.model, data, self.options)
        everything = len(conditioning.coordinates) + len(self._cells)
        self.engine = (
            SuccessiveSimulation(conditioning, len(self._cells))
            if not self.search.max_neighbors and self.search.takes_all(everything)
            else MovingSimulation(conditioning, self.search, max(len(self._cells), 1))
        )

    def _checked(self, samples: Samples | None, mask: Array | None) -> Array:
        shape = (self.grid.rows, self.grid.columns)
        if self.options.block is not None or self.options.prior_use is not None:
            raise InputError(
                "Simulation takes neither blocks nor priors. For blocks, average the realizations."
            )
        if samples is not None and samples.coordinates.shape[1] != 2:
            raise InputError("The grid has two dimensions. Give the samples' x and y only.")
        active = np.ones(shape, dtype=bool) if mask is None else np.array(mask, dtype=bool)
        if active.shape != shape:
            raise InputError(f"The mask has shape {active.shape}. Give the grid's, {shape}.")
        if not active.any():
            raise InputError("The mask covers no cell center. Check it, or use smaller pixels.")
        return active

    def realizations(
        self,
        count: int,
        seed: int = 0,
        *,
        per_path: int = REALIZATIONS_PER_PATH,
        executor: Executor | None = None,
        monitor: Monitor = SILENT,
    ) -> Iterator[Array]:
        """Stream (rows, columns) values, or numbers of categories from 1; NaN outside the mask.

        `per_path` realizations share a path and its kriging weights; with 1, each has its own.
        Realization n depends on `seed` and `per_path`, and not on `count` or the threads.
        """
        check_request(self.grid.cell_count, count, seed, per_path)
        return self._stream(count, seed, per_path, executor, monitor)

    def _stream(
        self, count: int, seed: int, per_path: int, executor: Executor | None, monitor: Monitor
    ) -> Iterator[Array]:
        order, stabilized = OrderStatistics(), 0
        size = min(_BATCH_BYTES / max(len(self._cells), 1), _LARGEST_BATCH)
        for path_number, first in enumerate(range(0, count, per_path)):
            for batch in chunks(min(per_path, count - first), size):
                numbers = range(first + batch.start, first + batch.stop)
                part = monitor.part(numbers.start / count, numbers.stop / count)
                randoms = [np.random.default_rng([seed, _REALIZATION_STREAM, n]) for n in numbers]
                path_random = np.random.default_rng([seed, _PATH_STREAM, path_number])
                found, flagged = yield from self._batch(path_random, randoms, executor, part)
                order, stabilized = order + found, max(stabilized, flagged)
        how = "least squares (equal weights)"
        if self.options.correction == "average":
            how = "rescaling" if self.model.coding.categorical else "the upward/downward average"
        monitor.log(
            f"Order relations were corrected with {how} before {order.share:.0%} of the draws, by"
            f" {order.mean:.3f} on average."
        )
        if stabilized:
            monitor.warn(
                f"The kriging systems of {stabilized:,} cells were nearly singular, and were"
                " stabilized. A small nugget in the model avoids that."
            )

    def _batch(
        self,
        path_random: np.random.Generator,
        randoms: list[np.random.Generator],
        executor: Executor | None,
        monitor: Monitor,
    ) -> Generator[Array, None, tuple[OrderStatistics, int]]:
        grid, held = self.grid, self._held
        path = self._cells[random_path(*np.divmod(self._cells, grid.columns), path_random)]
        places = np.empty(grid.cell_count, dtype=np.int32)
        places[path] = np.arange(len(path))
        bounded = places[held.bounded]
        # Each realization's values have a stream of their own, apart from that of its classes.
        for_values = [np.random.default_rng(random.integers(2**63)) for random in randoms]
        categorical, allowed = self.model.coding.categorical, self._values.allowed
        draws = ClassDraws(categorical, self.options.correction, randoms, bounded, allowed)
        classes, stabilized = np.empty((0, len(randoms)), dtype=np.uint8), 0
        if len(path):
            classes, stabilized = self.engine.run(
                self._placement.centers[path],
                len(randoms),
                draws,
                path_random,
                executor,
                monitor.part(0, 0.9),
            )
        for number, random in enumerate(for_values):
            field = np.full(grid.cell_count, np.nan)
            field[held.cells] = held.values(random)
            field[path] = self._values.values(classes[:, number].copy(), bounded, random)
            monitor.advance(0.9 + 0.1 * (number + 1) / len(randoms))
            yield field.reshape(grid.rows, grid.columns)
        return draws.statistics, stabilized
