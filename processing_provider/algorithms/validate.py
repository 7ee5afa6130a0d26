"""Methods side by side, on samples that they did not predict from."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputString

from ...core import Coding, InputError, Model, Monitor, Samples
from ...core.models.fit import ModelFitter
from ...core.models.model import METHOD_NAMES
from ...core.validation.choice import METHODS, cause, check_method, choose_model
from ...core.validation.cross import Fitter, Validation, validate
from ...core.validation.folds import MAX_FOLDS, Fold, single_folds, spatial_folds
from .. import parameters
from ..algorithm import Algorithm
from ..inputs import kriging, models
from ..inputs.priors import Prior, prior_parameters
from ..inputs.samples import SampleLayer, read_more_samples, read_samples, sample_parameters
from ..job import Job
from ..outputs.features import write_points, write_table
from ..outputs.loading import Look
from ..outputs.scores import (
    report_scores,
    residual_columns,
    residual_renderer,
    score_columns,
    score_outputs,
)
from ..parameters import Parameter
from ..reports.document import Report
from ..reports.scores import capitalized, verdict
from ..reports.validation import Design, add_validation_sections
from ..resources import tr

_NAMES = {**METHOD_NAMES, "blend": "the automatic blend"}
_GIVEN = "the model file"


class Validate(Algorithm):
    """`validate`."""

    identifier = "validate"
    group_identifier = "validate"
    keywords = "cross-validation leave-one-out folds accuracy Brier CRPS compare residuals"

    def displayName(self) -> str:
        return tr("Validate and compare methods")

    def explanation(self) -> str:
        return tr(
            "Tests how well each method predicts samples that it has not used. Every method stands"
            " beside the flat baseline, which gives the same probabilities everywhere: a map is"
            " worth having only if it does better.\n\n"
            "Leave-one-out predicts each sample from all the others, and flatters the map when"
            " samples are clustered. Spatial folds hold back whole blocks, which is a harder test."
            " A separate layer of true values is the best test of all.\n\n"
            "The report opens with its conclusion. The table holds every score, and the residual"
            " points show where the best method goes wrong."
        )

    def declare(self) -> Iterator[Any]:
        yield from sample_parameters()
        yield from models.model_parameters()
        yield from _design_parameters()
        yield from kriging.kriging_parameters()
        yield from kriging.search_parameters()
        yield from models.fit_parameters()
        yield from parameters.advanced(*models.factor_parameters())
        yield from prior_parameters()
        yield parameters.report_output(tr("The conclusion, the scores and their plots."), True)
        yield parameters.layer_output(
            "OUTPUT_TABLE",
            tr("Scores"),
            tr("Every score, in the fields method, measure, level and value."),
            "table",
        )
        yield parameters.layer_output(
            "OUTPUT_POINTS",
            tr("Residuals"),
            tr(
                "The tested points, with the probabilities p_1, p_2 and so on and the errors of the"
                " model file, or else of the best method. A residual is the value less the mean."
            ),
            "point",
            True,
        )
        yield from score_outputs()
        yield QgsProcessingOutputString("BEST_METHOD", tr("The method with the lowest Brier score"))

    def perform(self, job: Job) -> None:
        search, options = kriging.read_search(job), kriging.read_kriging_options(job)
        given = models.read_given_model(job)
        layer, truth, coding = _read(job, given)
        folds = _folds(job, layer.samples)
        weighted = layer.weighted(job)
        refit = job.flag("REFIT") and truth is None
        end = 0.1 if refit else 0.5
        fitted, fitters = _fitted(job, weighted.samples, coding, job.monitor.part(0.05, end))
        if given is not None:
            fitted[_GIVEN] = models.in_units_of(layer.space, given.completed(weighted.samples))
            if refit:
                job.warn("The model file is kept as it is, and not refitted in each fold.")
        found = validate(
            # Without weights, each fold's fit declusters its own samples.
            (layer if refit else weighted).samples,
            fitted,
            folds=folds,
            truth=truth.samples if truth else None,
            refit=fitters if refit else None,
            search=search,
            options=options,
            monitor=job.monitor.part(end, 0.9),
        )
        design = Design(
            "layer" if truth else job.choice("SCHEME", ("single", "folds")),
            refit and bool(fitters),
            layer,
            options,
        )
        _write(job, found, design, truth or layer)


def _design_parameters() -> list[Parameter]:
    names = [
        tr("Indicator kriging"),
        tr("Median indicator kriging"),
        tr("Indicator principal component kriging"),
        tr("Indicator cokriging"),
        tr("Probability kriging"),
        tr("Multi-Gaussian kriging"),
        tr("The automatic blend"),
    ]
    return [
        parameters.choices(
            "METHODS",
            tr("Methods to compare (none selected: all)"),
            tr("Empty: all but the blend that can take the samples, or else the model file alone."),
            names,
        ),
        parameters.choice(
            "SCHEME",
            tr("Samples to hold back"),
            tr("One at a time, or whole blocks. Not used when there is a validation layer."),
            [tr("Leave one out"), tr("Spatial folds")],
        ),
        parameters.flag(
            "REFIT",
            tr("Refit the models in each fold"),
            tr("Stricter, since a held-back sample then has no say in the model, but far slower."),
        ),
        parameters.source(
            "VALIDATION",
            tr("Validation layer"),
            tr("Separate true values to predict, instead of holding samples back."),
            "table",
            optional=True,
        ),
        *parameters.advanced(
            parameters.field(
                "VALIDATION_FIELD",
                tr("Field of the true values"),
                tr("Empty: the field with the name of the samples' field."),
                "VALIDATION",
            ),
            parameters.number(
                "FOLDS",
                tr("Number of spatial folds"),
                tr("The blocks are dealt to them at random."),
                10,
                2,
                MAX_FOLDS,
                whole=True,
            ),
            parameters.number(
                "BLOCK_SIZE",
                tr("Side of the blocks"),
                tr("In the samples' units. Empty: twice the spacing of the sparse samples."),
            ),
        ),
    ]


def _read(job: Job, given: Model | None) -> tuple[SampleLayer, SampleLayer | None, Coding]:
    """The samples, the separate truths if there are any, and the levels."""
    fixed = given.coding if given else None
    layer = read_samples(job, fixed, job.monitor.part(0, 0.05))
    prior = Prior(job, layer.space) if job.given("PRIOR") else None
    layer = prior.attached_to(layer) if prior else layer
    coding = models.read_coding(job, layer.samples, fixed or (prior.coding if prior else None))
    truth = None
    if job.given("VALIDATION"):
        truth = read_more_samples(job, "VALIDATION", "VALIDATION_FIELD", layer, coding)
        if coding.categorical:
            known = np.isin(truth.samples.values, [*coding.categories, ""])
            if not known.all():
                raise InputError(
                    f"{(~known).sum():,} points of the validation layer have a category that no"
                    f' sample has (first: "{truth.samples.values[~known][0]}"). Correct them, or'
                    " filter them out."
                )
    if prior is not None:
        prior.check(coding)
        truth = prior.attached_to(truth) if truth else None
    return layer, truth, coding


def _folds(job: Job, samples: Samples) -> list[Fold] | None:
    spatial = job.choice("SCHEME", (False, True))
    if job.given("VALIDATION"):
        if spatial or job.flag("REFIT"):
            job.warn("Folds and refitting are ignored, since there is a validation layer.")
        return None
    if spatial:
        count, size = job.integer("FOLDS"), job.number("BLOCK_SIZE")
        return spatial_folds(samples.coordinates, count, size, job.monitor)
    return single_folds(samples.coordinates) if job.flag("REFIT") else None


def _fit(job: Job, method: str, fitter: ModelFitter, monitor: Monitor) -> Model:
    options, fit_options = kriging.read_kriging_options(job), models.read_fit_options(job)
    check_method(method, options)
    if method != "blend":
        return fitter.fit(method, fit_options, monitor)
    data, search = fitter.data, kriging.read_search(job)
    return choose_model(
        data.samples, data.coding, search, options, fit_options=fit_options, monitor=monitor
    ).model


def _refit(job: Job, method: str, coding: Coding, samples: Samples, monitor: Monitor) -> Model:
    return _fit(job, method, ModelFitter(samples, coding, monitor), monitor)


def _fitted(
    job: Job, samples: Samples, coding: Coding, monitor: Monitor
) -> tuple[dict[str, Model], dict[str, Fitter]]:
    """The model of each method that can take the samples, and how to fit it again."""
    asked = job.choices("METHODS", (*METHODS, "blend")) if job.given("METHODS") else []
    if job.given("MODEL") and not asked:
        return {}, {}
    methods, fitter = asked or METHODS, ModelFitter(samples, coding, monitor)
    fitted, errors = {}, {}
    fitters: dict[str, Fitter] = {}
    for number, method in enumerate(methods):
        part = monitor.part(number / len(methods), (number + 1) / len(methods))
        try:
            fitted[_NAMES[method]] = _fit(job, method, fitter, part)
        except InputError as error:
            errors[_NAMES[method]] = error
        else:
            fitters[_NAMES[method]] = functools.partial(_refit, job, method, coding)
    if errors and not fitted:
        raise next(iter(errors.values()))
    for name, reason in errors.items():
        (job.warn if asked else job.log)(f"Left out {name}. {cause(reason)}")
    return fitted, fitters


def _write(job: Job, found: Validation, design: Design, tested: SampleLayer) -> None:
    featured = _GIVEN if _GIVEN in found.scores else found.best
    for name, scores in [*found.scores.items(), ("the flat baseline", found.flat)]:
        job.log(f"Brier score of {name}: {scores.mean_brier:.4f}.")
    say = job.log if found.has_skill(featured) else job.warn
    say(verdict(found, featured, capitalized(featured)))
    job.log(design.refitting())
    report_scores(job, found, featured)
    job.results["BEST_METHOD"] = found.best
    if job.outputs.wants("OUTPUT_TABLE"):
        write_table(job, "OUTPUT_TABLE", score_columns(found))
    if job.outputs.wants("OUTPUT_POINTS"):
        job.log(f"The residuals are those of {featured}.")
        columns = residual_columns(found, featured, len(tested.points))
        write_points(job, "OUTPUT_POINTS", tested.points, columns)
        job.outputs.looks["OUTPUT_POINTS"] = Look(
            tr("Residuals of {}").format(design.layer.variable),
            functools.partial(residual_renderer, found.flat.coding.categorical),
        )
    if job.outputs.wants("REPORT"):
        report = Report(tr("Validation: {}").format(design.layer.variable))
        add_validation_sections(report, found, featured, design)
        report.save(job)
