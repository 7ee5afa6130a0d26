"""The samples' indicators, as every estimator codes them."""

from __future__ import annotations

import numpy as np

from ...core.data import class_indicators, class_probabilities, global_proportions
from ..framework import (
    Algorithm,
    Declarations,
    Job,
    declare,
    tr,
    write_points,
    write_table,
)
from ..parameters.models import read_coding, thresholds_parameter
from ..parameters.samples import read_samples, sample_parameters


class IndicatorCoding(Algorithm):
    """Copies the samples with a field for each indicator."""

    identifier = "indicatorcoding"
    group_identifier = "prepare"
    keywords = "coding transform threshold class category censored detection limit soft"
    title = tr("Indicator coding")
    explanation = tr(
        "Turns each sample's value into indicators, in the fields i_1, i_2 and so on. An"
        " indicator is 1 where the value is at most the threshold, or in the class or category,"
        " and 0 where it is not.\n\n"
        'For a value such as "<0.5", or one between two bounds, the indicator is known outside'
        " that interval and NULL inside it. Nothing is substituted. Soft probabilities fill the"
        " indicators that are not known.\n\n"
        "Every estimator codes its samples in this way by itself. Run this to see what it works"
        " with, or to take the indicators to another program."
    )

    def declare(self) -> Declarations:
        yield from sample_parameters()
        yield thresholds_parameter()
        yield declare.flag(
            "CLASS_INDICATORS",
            tr("Class indicators"),
            tr("Code the classes between the thresholds, of which there is one more."),
        )
        yield declare.point_output(
            "OUTPUT",
            tr("Indicators"),
            tr("The samples with the fields i_1, i_2 and so on."),
            by_default=True,
        )
        yield declare.table_output(
            "OUTPUT_TABLE",
            tr("Key to the indicators"),
            tr("Each field's meaning, its known and unknown samples, and its declustered mean."),
        )

    def perform(self, job: Job) -> None:
        layer = read_samples(job, monitor=job.monitor.part(0, 0.4)).weighted(job)
        samples = layer.samples
        coding = read_coding(job, samples)
        indicators, proportions = coding.indicators(samples), global_proportions(samples, coding)
        meanings = coding.events(layer.variable)
        if job.flag("CLASS_INDICATORS") and not coding.categorical:
            indicators, proportions = class_indicators(indicators), class_probabilities(proportions)
            meanings = coding.class_events(layer.variable)
        fields = [f"i_{number + 1}" for number in range(len(meanings))]
        unknown = np.isnan(indicators).sum(axis=0)
        for field, meaning, count in zip(fields, meanings, unknown):
            job.log(f"{field}: {meaning}" + f", unknown in {count:,} samples" * bool(count) + ".")
        job.monitor.advance(0.5)
        if job.outputs.wants("OUTPUT"):
            write_points(job, "OUTPUT", layer.points, dict(zip(fields, indicators.T)))
        if job.outputs.wants("OUTPUT_TABLE"):
            key = {"field": fields, "meaning": meanings}
            counts = {"known": len(samples) - unknown, "unknown": unknown}
            write_table(job, "OUTPUT_TABLE", {**key, **counts, "proportion": proportions})
