"""Sequential indicator simulation, and successive coindicator simulation."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from ...core import Grid, InputError, Monitor
from ...core.arrays import Array
from ...core.grid import Window
from ...core.models.model_file import model_to_text
from ...core.simulation.reproduction import Reproduction
from ...core.simulation.simulator import (
    METHODS,
    REALIZATIONS_PER_PATH,
    Placement,
    Simulator,
    check_request,
)
from .. import parameters
from ..algorithm import Algorithm
from ..description import Description
from ..inputs import kriging, models
from ..inputs.domain import Domain, domain_parameters, read_domain
from ..inputs.rasters import tracked_windows
from ..inputs.samples import SampleLayer, read_samples, sample_parameters
from ..inputs.tails import read_interpolation, tail_parameters
from ..job import Job
from ..outputs.rasters import RasterWriter
from ..outputs.styles import Style
from ..parameters import Parameter
from ..reports.document import Report
from ..reports.simulation import add_simulation_sections
from ..resources import tr

_BYTES_PER_VALUE = 3  # random values hardly compress


class Simulate(Algorithm):
    """`simulate`."""

    identifier = "simulate"
    group_identifier = "simulate"
    keywords = "SIS sisim sequential successive coindicator stochastic realizations Monte Carlo"

    def displayName(self) -> str:
        return tr("Indicator simulation")

    def explanation(self) -> str:
        return tr(
            "Draws many maps that could each be true: they agree with the samples, and vary as"
            " much as the real ground does. Use them for questions about whole areas, such as how"
            " many hectares exceed a limit, give or take. Choose a layer and a field, run, and give"
            " the result to Summarize realizations.\n\n"
            "Cells are drawn one after another, each from the samples and the cells before it. A"
            " cell that holds a sample has its value in every realization; of several, the one"
            " nearest the center counts.\n\n"
            "Only the classes between thresholds are spatially continuous. If you type thresholds,"
            ' add some around your limit: "p20 p40 p60 500 p90".'
        )

    def declare(self) -> Iterator[Parameter]:
        yield from sample_parameters()
        yield from models.model_parameters()
        yield from _own_parameters()
        yield from domain_parameters()
        yield from _kriging_parameters()
        yield from tail_parameters()
        yield from models.fit_parameters()
        yield from parameters.advanced(
            *models.factor_parameters(), models.class_indicators_parameter()
        )
        yield parameters.raster_output(
            "OUTPUT",
            tr("Realizations"),
            tr("One band for each. Categories are numbered from 1, as the legend shows."),
            by_default=True,
        )
        yield parameters.model_output()
        yield parameters.report_output(
            tr("The realizations' histograms and indicator variograms, beside their targets.")
        )

    def perform(self, job: Job) -> None:
        count, seed = job.integer("REALIZATIONS"), job.integer("SEED")
        per_path, given = job.integer("REALIZATIONS_PER_PATH"), models.read_given_model(job)
        layer = read_samples(job, given.coding if given else None, job.monitor.part(0, 0.03))
        domain = read_domain(job, layer)
        check_request(domain.layout.cell_count, count, seed, per_path)
        centers = _centers(domain, job.monitor.part(0.03, 0.04))
        mask = ~np.isnan(centers[..., 0])
        if job.outputs.wants("OUTPUT") and not layer.samples.categorical:
            _check_disk(job, int(mask.sum()), count)
        search, options = kriging.read_search(job), kriging.read_kriging_options(job)
        layer = layer.weighted(job)
        coding = models.read_coding(job, layer.samples, given.coding if given else None)
        method = job.choice("METHOD", METHODS)
        model = models.model_for(job, layer, coding, given, method, job.monitor.part(0.04, 0.15))
        if given is not None and method not in (METHODS[0], given.method):
            job.warn(f"The method is ignored, since the model file is for {given.name}.")
        layout = domain.layout
        left, size, _, top, _, _ = layout.geotransform
        positions = layer.space.moved(layer.points.positions, layer.space.crs, layout.crs)
        simulator = Simulator(
            layer.samples if job.flag("CONDITIONAL") else None,
            model,
            Grid(left, top, size, layout.columns, layout.rows),
            search,
            options,
            mask=mask,
            interpolation=read_interpolation(job),
            placement=Placement(centers.reshape(-1, 2), layout.locate(positions)),
            monitor=job.monitor,
        )
        _describe(job, simulator, int(mask.sum()))
        if job.outputs.wants("OUTPUT_MODEL"):
            job.outputs.write_text("OUTPUT_MODEL", model_to_text(simulator.model))
        if job.outputs.wants("OUTPUT") or job.outputs.wants("REPORT"):
            monitor = job.monitor.part(0.15, 0.97)
            fields = simulator.realizations(count, seed, per_path=per_path, monitor=monitor)
            self._write(job, layer, domain, simulator, fields)

    def _write(
        self,
        job: Job,
        layer: SampleLayer,
        domain: Domain,
        simulator: Simulator,
        fields: Iterator[Array],
    ) -> None:
        layout, raster, found = domain.layout, None, None
        if job.outputs.wants("OUTPUT"):
            raster = _create_raster(job, domain, simulator, layer.variable)
        if job.outputs.wants("REPORT"):
            corner = Window(layout.columns // 2, layout.rows // 2, 2, 2)
            around = domain.space.project(layout.centers(corner), layout.crs)
            steps = around[1:3] - around[0]
            found = Reproduction(simulator.model, simulator.grid, simulator.interpolation, steps)
        for band, field in enumerate(fields):
            if raster is not None:
                raster.write(Window(0, 0, *field.shape[::-1]), field.ravel(), first_band=band)
            if found is not None:
                found.add(field)
        if raster is not None:
            raster.finish()
        if found is not None:
            report = Report(f"{self.displayName()}: {layer.variable}")
            add_simulation_sections(report, found, raster, layer.variable, job.flag("CONDITIONAL"))
            report.save(job)


def _own_parameters() -> list[Parameter]:
    return [
        parameters.number(
            "REALIZATIONS",
            tr("Number of realizations"),
            tr("50 give a mean and a spread. Probabilities near 0 or 1 need a few hundred."),
            50,
            minimum=1,
            whole=True,
        ),
        parameters.number(
            "SEED",
            tr("Random seed"),
            tr("The same seed gives the same realizations. Another gives new ones."),
            1,
            minimum=0,
            whole=True,
        ),
        *parameters.advanced(
            parameters.choice(
                "METHOD",
                tr("Method"),
                tr(
                    "Where each cell's distribution comes from, unless a model file is given. The"
                    " successive method is exact with 0 neighbors (all data), on small grids."
                ),
                [tr("IK"), tr("Median IK"), tr("IPCK"), tr("Successive coindicator simulation")],
            ),
            parameters.flag(
                "CONDITIONAL",
                tr("Honor the samples"),
                tr("Unticked, the samples give only the model and the extent: unconditional."),
                default=True,
            ),
            parameters.number(
                "REALIZATIONS_PER_PATH",
                tr("Realizations that share a random path"),
                tr("They share the kriging weights, which is far faster. 1 gives separate paths."),
                REALIZATIONS_PER_PATH,
                minimum=1,
                whole=True,
            ),
        ),
    ]


def _kriging_parameters() -> Iterator[Parameter]:
    """The estimators' parameters, with help on what differs in a simulation."""
    explanations = {
        "KRIGING_TYPE": tr(
            "Simple keeps to the global proportions, and ordinary follows local ones. An"
            " unconditional simulation is always simple."
        ),
        "CORRECTION": tr(
            "Mends each distribution before the draw. Minimum variance uses equal weights here,"
            " as least squares does, and none is taken as the average."
        ),
        "MAX_NEIGHBORS": tr(
            "The nearest samples and earlier cells that a cell is drawn from. 0 uses all, for up"
            " to a few thousand cells."
        ),
        "MIN_NEIGHBORS": tr("A cell with fewer is drawn from the global distribution."),
    }
    for parameter in (*kriging.kriging_parameters(), *kriging.search_parameters()):
        parameter.setHelp(explanations.get(parameter.name(), parameter.help()))
        yield parameter


def _centers(domain: Domain, monitor: Monitor) -> Array:
    """The (rows, columns, 2) centers in the samples' plane, NaN outside the mask."""
    layout = domain.layout
    centers = np.full((layout.cell_count, 2), np.nan)
    for window in tracked_windows(layout, monitor):
        inside, projected = domain.cells(window)
        centers[layout.cell_numbers(window)[inside]] = projected
    return centers.reshape(layout.rows, layout.columns, 2)


def _check_disk(job: Job, cells: int, count: int) -> None:
    needed = cells * count * _BYTES_PER_VALUE
    free = shutil.disk_usage(job.outputs.path("OUTPUT").parent).free
    if needed > free:
        raise InputError(
            f"{count:,} realizations of {cells:,} cells need about {needed / 2**30:,.1f} GB, and"
            f" the output's disk has {free / 2**30:,.1f} GB free. Ask for fewer, use a larger pixel"
            " size, or choose another disk."
        )


def _describe(job: Job, simulator: Simulator, cells: int) -> None:
    kind = "conditional" if job.flag("CONDITIONAL") else "unconditional"
    most = simulator.search.max_neighbors
    job.log(
        f"Drawing {job.integer('REALIZATIONS'):,} {kind} realizations of {cells:,} cells with seed"
        f" {job.integer('SEED')}, by {simulator.options.kriging_type} {simulator.model.name} from"
        f" {f'up to {most}' if most else 'all'} neighbors."
    )
    coding = simulator.model.coding
    if not coding.categorical and len(coding) < 4:
        job.warn(
            "With so few thresholds, values inside each class are spatially random. Areas above"
            " the thresholds are sound, but means of blocks and polygons vary too little. For"
            ' those, add thresholds such as "p20 p40 p60 p80".'
        )


def _create_raster(job: Job, domain: Domain, simulator: Simulator, variable: str) -> RasterWriter:
    model, tails = simulator.model, simulator.interpolation
    settings = {
        "search": asdict(simulator.search),
        "kriging": asdict(simulator.options),
        "tails": asdict(tails),
        "seed": job.integer("SEED"),
        "realizations_per_path": job.integer("REALIZATIONS_PER_PATH"),
        "conditional": job.flag("CONDITIONAL"),
    }
    description = Description(
        "realizations",
        variable,
        model.coding,
        model.distribution,
        model,
        settings,
        tails.minimum,
        tails.maximum,
    )
    names = [f"{variable}, realization {n + 1}" for n in range(job.integer("REALIZATIONS"))]
    style = Style.of_classes(model.coding.labels) if model.coding.categorical else Style.of_values()
    return RasterWriter(job, "OUTPUT", domain.layout, names, style, description)
