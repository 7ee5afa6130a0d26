"""The statistics of the order-relation correction, as outputs and in the log."""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber

from ...core.order import OrderStatistics
from ..job import Job
from ..resources import tr

_LARGE_CORRECTION = 0.05


def order_outputs() -> list[QgsProcessingOutputNumber]:
    """The three numbers."""
    return [
        QgsProcessingOutputNumber("CORRECTED_SHARE", tr("Share of the cells that were corrected")),
        QgsProcessingOutputNumber("MEAN_CORRECTION", tr("Mean correction in those cells")),
        QgsProcessingOutputNumber("LARGEST_CORRECTION", tr("Largest correction")),
    ]


def report_order(
    job: Job, statistics: OrderStatistics, correction: str, noun: str = "cells"
) -> None:
    """Log the statistics, and give them as results."""
    job.results.update(
        CORRECTED_SHARE=statistics.share,
        MEAN_CORRECTION=statistics.mean,
        LARGEST_CORRECTION=statistics.largest,
    )
    if correction == "none":
        job.log("Order relations were not corrected: estimates may leave 0 to 1, or cross.")
        return
    verdict = "Many small corrections are usual."
    if statistics.mean > _LARGE_CORRECTION:
        verdict = "That is much: see with Validate whether another method or model predicts better."
    job.log(
        f"Order relations were corrected in {statistics.share:.1%} of {statistics.cells:,} {noun},"
        f" by {statistics.mean:.4f} on average and {statistics.largest:.4f} at most. {verdict}"
    )
