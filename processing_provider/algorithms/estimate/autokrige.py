"""The best map in one click."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsProcessingOutputNumber

from ....core import Coding, Model, Monitor, Search, choose_model
from ....core.models import KRIGING_TYPES
from ....core.validation import CHOSEN, Choice, Gain, assess_model
from ...framework import Declarations, Job, Parameter, declare, tr
from ...parameters import kriging, models
from ...parameters.limit import read_limit_band
from ...parameters.maps import Map, Rasters, interval_map, mean_map
from ...parameters.results import report_scores, score_outputs
from ...parameters.samples import SampleLayer
from ...parameters.setup import Setup
from ...parameters.vertical import has_z
from ...reports.choice import add_conclusion, add_members, add_reasons
from ...reports.covariates import log_gain
from ...reports.document import Report
from ...reports.estimate import add_estimate_sections
from ...reports.scores import is_trusted, verdict
from .base import EstimatorAlgorithm

_FEW_THRESHOLDS = 5


class AutomaticKriging(EstimatorAlgorithm):
    """`autokrige`."""

    identifier = "autokrige"
    keywords = "automatic best probability exceedance interpolation limit blend gaussian"
    title = tr("Automatic probability map")
    explanation = tr(
        "Maps the probability of exceeding a limit, with the methods that suit your samples"
        " best. Choose a layer and a field, type the limit if you have one, and run.\n\n"
        "Every indicator method and multi-Gaussian kriging are fitted and tested on samples"
        " that are held back, and the best are blended. You get the exceedance map, the mean,"
        " a map of uncertainty, and a report of what was chosen and why. You are warned if the"
        " map is no better than one probability everywhere.\n\n"
        "Terrain, geology or the distance to a river can make the map far better: give them under"
        " Covariates and Zones.\n\n"
        "To repeat a run exactly, save its model file and give it as the model."
    )
    effort = 3.0
    _choice: Choice

    def declare(self) -> Declarations:
        # A mean and an interval describe points, so blocks are left to the other estimators.
        for one in declare.without(super().declare(), "BLOCK", "BLOCK_POINTS", "OUTPUT_WEIGHTS"):
            if one.name() in ("THRESHOLDS", "OUTPUT", "OUTPUT_CATEGORY"):
                declare.advanced(one)
            elif one.name() == "KRIGING_TYPE":
                one.setFlags(one.flags() | Parameter.Flag.FlagOptional)
                one.setDefaultValue(None)
                one.setHelp(tr("Allows only ordinary or only simple kriging. Empty: both."))
            elif one.name() == "NEIGHBORHOOD":
                one.setHelp(one.help() + " " + tr("With a Z, a script that omits it is seamless."))
            elif one.name() == "MAX_PER_HOLE":
                one.setHelp(tr("With a Z. Empty: a quarter of the neighbors. 0 is no limit."))
            elif one.name() == "REPORT":
                one.setCreateByDefault(True)
            yield one
            if one.name() == "OUTPUT_EXCEEDANCE":
                yield from _summary_outputs()
        yield from score_outputs()
        yield QgsProcessingOutputNumber("LIMIT_BAND", tr("The band of the limit, counted from 1"))

    def search(self, job: Job) -> Search:
        search = super().search(job)
        if not has_z(job) or job.given("MAX_PER_HOLE"):
            return search
        # No script of release 1.0 has a Z, so these runs can have the dialog's better default.
        named = any(
            job.parameters.get(one) is not None for one in ("NEIGHBORHOOD", "MAX_NEIGHBORS")
        )
        if not (named or search.radius or search.max_per_quadrant or search.min_neighbors > 1):
            return replace(search, seamless=True)
        # The nearest samples would often all lie in one hole, and say much the same.
        return search.across_holes

    def model(
        self, job: Job, layer: SampleLayer, coding: Coding, given: Model | None, monitor: Monitor
    ) -> Model:
        search, options = self.search(job), kriging.read_kriging_options(job)
        if given is None:
            types = [options.kriging_type] if job.given("KRIGING_TYPE") else KRIGING_TYPES
            choice = choose_model(
                layer.samples,
                coding,
                search,
                options,
                kriging_types=types,
                fit_options=models.read_fit_options(job),
                monitor=monitor,
            )
        else:
            if given.members and job.given("KRIGING_TYPE"):
                job.warn("The kriging type is ignored, since each member of a blend has its own.")
            model = super().model(job, layer, coding, given, monitor.part(0, 0))
            choice = assess_model(layer.samples, model, search, options, monitor)
        self._choice = replace(choice, model=models.in_units_of(layer.space, choice.model))
        return self._choice.model

    def maps(self, job: Job, setup: Setup) -> list[Map]:
        offered = {one.output: one for one in super().maps(job, setup)}
        coding, variable = setup.estimator.model.coding, setup.layer.variable
        if coding.categorical or setup.estimator.model.distribution is None:
            summaries = [replace(offered["OUTPUT_ENTROPY"], output="OUTPUT_UNCERTAINTY")]
            if coding.categorical:
                summaries.insert(0, replace(offered["OUTPUT_CATEGORY"], output="OUTPUT_MEAN"))
            elif job.outputs.wants("OUTPUT_MEAN"):
                job.warn("There is no map of the mean, which needs some measured values.")
        else:
            summaries = [mean_map(variable), interval_map("OUTPUT_UNCERTAINTY", variable, 0.8)]
            wanted = any(job.outputs.wants(one.output) for one in summaries)
            if wanted and job.given("THRESHOLDS") and len(coding) < _FEW_THRESHOLDS:
                job.warn(
                    f"With fewer than {_FEW_THRESHOLDS} thresholds, the mean and the uncertainty"
                    " are coarse. Give your limit as the limit, and leave the thresholds empty."
                )
        first = [offered.pop("OUTPUT"), offered.pop("OUTPUT_EXCEEDANCE")]
        return [*first, *summaries, *offered.values()]

    def conclude(self, job: Job, setup: Setup) -> None:
        validation = self._choice.validation
        band = read_limit_band(job, validation.flat.coding)
        say = job.log if is_trusted(validation, CHOSEN, band) else job.warn
        say(verdict(validation, CHOSEN, tr("The map"), band))
        if (without := self._choice.without) is not None and self._choice.model.covariates:
            log_gain(job, Gain.of(validation, without))
        elif without is not None:
            job.warn("No covariate helped to predict held-out samples, so the map uses none.")
        report_scores(job, validation, CHOSEN)
        job.results["LIMIT_BAND"] = None if band is None else band + 1

    def gain(
        self, job: Job, setup: Setup, monitor: Monitor, choice: Choice | None = None
    ) -> Gain | None:
        return super().gain(job, setup, monitor, self._choice)

    def fill_report(self, report: Report, setup: Setup, rasters: Rasters, monitor: Monitor) -> None:
        add_conclusion(report, self._choice, self._limit_band)
        monitor.advance(0.3)
        add_estimate_sections(report, setup, rasters)
        monitor.advance(0.75)
        self.add_covariates(report, setup)
        add_reasons(report, self._choice, setup.layer.variable)
        add_members(report, setup.estimator.model, setup.layer.samples)


def _summary_outputs() -> list[Parameter]:
    return [
        declare.raster_output(
            "OUTPUT_MEAN",
            tr("Mean"),
            tr("The expected value. For categories, the most likely one."),
            True,
        ),
        declare.raster_output(
            "OUTPUT_UNCERTAINTY",
            tr("Uncertainty"),
            tr("The width of the interval that holds 80% of the values. For categories, entropy."),
            True,
        ),
    ]
