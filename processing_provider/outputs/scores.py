"""Scores as an algorithm's results, as a table, and as the fields of residual points."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import (
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputDefinition,
    QgsProcessingOutputNumber,
    QgsRendererRange,
)

from ...core.arrays import Array
from ...core.order import OrderStatistics
from ...core.validation.cross import Validation
from ...core.validation.scores import INTERVAL_PROBABILITIES, Scores
from ..job import Job
from ..resources import tr
from .features import Columns
from .styles import CHANGE

Entry = tuple[str, Any, float]  # a measure, its level or None, and its value


def score_outputs() -> list[QgsProcessingOutputDefinition]:
    """The results that a graphical model can branch on."""
    return [
        QgsProcessingOutputNumber("BRIER_SCORE", tr("Brier score")),
        QgsProcessingOutputNumber("SKILL", tr("Skill over the flat baseline")),
        QgsProcessingOutputBoolean("HAS_SKILL", tr("Whether the skill is clear")),
    ]


def report_scores(job: Job, validation: Validation, name: str) -> None:
    """Give one model's scores as those results."""
    skill = validation.skill(name)[0]
    job.results.update(
        BRIER_SCORE=validation.scores[name].mean_brier,
        SKILL=skill if math.isfinite(skill) else None,
        HAS_SKILL=validation.has_skill(name),
    )


def score_columns(validation: Validation) -> Columns:
    """Every score in a long table: method, measure, level and value."""
    rows = []
    for name, scores in [*validation.scores.items(), ("flat baseline", validation.flat)]:
        entries = list(_entries(scores, validation))
        if name in validation.order:
            entries += _order_entries(validation.order[name])
        rows += [(name, *entry) for entry in entries]
    methods, measures, levels, values = zip(*rows)
    return {"method": methods, "measure": measures, "level": levels, "value": np.array(values)}


def _entries(scores: Scores, validation: Validation) -> Iterator[Entry]:
    flat, coding = validation.flat, scores.coding

    def by_level(measure: str, values: Array, levels: Any = coding.labels) -> list[Entry]:
        return [(measure, str(level), value) for level, value in zip(levels, values)]

    yield "places", None, len(scores.weights)
    yield "mean_brier", None, scores.mean_brier
    yield "mean_skill", None, scores.mean_skill(flat)
    yield "skill_standard_error", None, scores.skill_error(flat, validation.blocks)
    yield from by_level("brier", scores.brier)
    yield from by_level("skill", scores.skill(flat))
    if coding.categorical:
        table = scores.confusion()
        yield "right_category", None, np.trace(table)
        for label, row in zip(coding.labels, table):
            yield from by_level("confusion", row, [f"{label} as {one}" for one in coding.labels])
        return
    yield "crps", None, scores.crps
    yield from by_level("coverage", scores.coverage(), INTERVAL_PROBABILITIES)
    for estimate in ("mean", "median"):
        for error, value in zip(("bias", "mae", "rmse"), scores.errors(estimate)):
            yield f"{error}_of_{estimate}", None, value
    yield from by_level("selection_accuracy", scores.selection_accuracy(coding.thresholds))
    yield from by_level("selection_efficiency", scores.selection_efficiency(coding.thresholds))


def _order_entries(order: OrderStatistics) -> list[Entry]:
    return [
        ("corrected_share", None, order.share),
        ("mean_correction", None, order.mean),
        ("largest_correction", None, order.largest),
    ]


def residual_columns(validation: Validation, name: str, count: int) -> Columns:
    """One model's predictions and errors at each of `count` points; NULL where not scored."""
    scores = validation.scores[name]
    found = {f"p_{level}": one for level, one in enumerate(scores.probabilities.T, 1)}
    if scores.coding.categorical:
        likeliest = scores.probabilities.argmax(axis=1)
        found["predicted"] = np.array(scores.coding.labels)[likeliest]
        found["p_true"] = np.nansum(scores.probabilities * scores.indicators, axis=1)
    else:
        found.update(mean=scores.means, median=scores.medians)
        found.update(residual=scores.values - scores.means, rank=scores.ranks.mean(axis=1))
        found["crps"] = scores.crps_values
    found.update(brier=np.nanmean(scores.squared_errors, axis=1), distance=validation.distances)
    if validation.folds.any():
        found["fold"] = validation.folds + 1
    return {field: _spread(values, validation.rows, count) for field, values in found.items()}


def _spread(values: Array, rows: Array, count: int) -> Any:
    numbers = values.dtype.kind == "f"
    spread = np.full(count, np.nan) if numbers else np.full(count, None)
    spread[rows] = values
    return spread if numbers else spread.tolist()


def residual_renderer(categorical: bool) -> QgsGraduatedSymbolRenderer:
    """Red where the value is higher than predicted and blue where lower, or by `p_true`."""
    if categorical:
        field, edges = "p_true", (0, 0.1, 0.3, 0.7, 0.9, 1)
        words = [tr("very unlikely"), tr("unlikely"), tr("uncertain"), tr("likely")]
        labels = [tr("True category was {}").format(one) for one in [*words, tr("very likely")]]
        colors = CHANGE[::-1]
    else:
        # Ranks judge each error by the spread that was predicted there.
        field, edges, colors = "rank", (0, 0.05, 0.25, 0.75, 0.95, 1), CHANGE
        labels = [
            tr("Far lower than predicted (5% expected)"),
            tr("Lower"),
            tr("About as predicted"),
            tr("Higher"),
            tr("Far higher than predicted (5% expected)"),
        ]
    ranges = []
    for low, high, color, label in zip(edges, edges[1:], colors, labels):
        symbol = QgsMarkerSymbol.createSimple({"color": color, "size": "2.6"})
        ranges.append(QgsRendererRange(low, high, symbol, label))
    return QgsGraduatedSymbolRenderer(field, ranges)
