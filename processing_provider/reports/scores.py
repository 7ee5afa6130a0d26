"""The sections of a report that show how well models predict, and the sentences that sum it up."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.validation import FLAT, INTERVAL_PROBABILITIES, Scores, Validation
from ..framework import tr
from .document import Report, cell_text
from .plots import COLORS, plain, tidy

# Coverage this far from 80% is worth a remark, unless chance explains it.
_COVERAGE_MARGIN = 0.05
_HARDER = 1.5  # from this reach, a test is clearly harder than the map


def percent(share: float, decimals: int = 0) -> str | None:
    """A share as a table shows it."""
    return f"{round(share, decimals + 2) + 0.0:.{decimals}%}" if math.isfinite(share) else None


def capitalized(name: str) -> str:
    """A method's name at the start of a sentence or a row."""
    return name[:1].upper() + name[1:]


def with_flat(validation: Validation, names: Sequence[str]) -> dict[str, Scores]:
    """The scores of some models by their titles, and last the baseline's."""
    titled = {capitalized(name): validation.scores[name] for name in names}
    return {**titled, tr("Flat baseline"): validation.flat}


def ranked(validation: Validation) -> list[str]:
    """The models, the best first."""
    return sorted(validation.scores, key=lambda name: validation.scores[name].mean_brier)


def is_trusted(validation: Validation, name: str, band: int | None = None) -> bool:
    """Whether a model has skill over all levels, and at the limit's `band` if there is one."""
    return validation.has_skill(name) and validation.has_skill(name, band)


def verdict(validation: Validation, name: str, subject: str, band: int | None = None) -> str:
    """Whether a model has skill, in plain words. The `subject` begins the sentence.

    The limit's `band` comes first: skill at other thresholds does not decide anything there.
    """
    found = _skill_in_words(validation, name, subject, band)
    if validation.sites > 1:
        return found + tr(
            " The samples lie in {} tight groups far apart, such as sites or revisited wells, so"
            " the baseline has each group's own proportions. Nothing tests the ground between them."
        ).format(validation.sites)
    if validation.reach > _HARDER and not validation.has_skill(name, band):
        return found + tr(
            " The test predicts from {:.1f} times as far as a map's cells are from a sample, so it"
            " can miss a pattern that is finer than the samples' spacing."
        ).format(validation.reach)
    return found


def _skill_in_words(validation: Validation, name: str, subject: str, band: int | None) -> str:
    if band is None:
        return _judged(validation, name, subject)
    limit, overall = validation.flat.coding.labels[band], validation.skill(name)[0]
    below = validation.flat.indicators[:, band]
    above, total = int((below < 0.5).sum()), int(np.isfinite(below).sum())
    if 0 < above < total:
        found = _judged(validation, name, subject, band, tr(" at the limit of {}").format(limit))
        found += tr(" Of the {:,} tested samples, {:,} exceed it.").format(total, above)
    else:
        found = tr("{} cannot be judged at the limit of {}: {} tested sample exceeds it.").format(
            subject, limit, tr("every") if above else tr("no")
        )
    if len(validation.flat.coding) == 1 or not math.isfinite(overall):
        return found
    if validation.has_skill(name):
        return found + tr(" Over all thresholds, its skill is {}.").format(percent(overall))
    return found + tr(" Over all thresholds, it has no clear skill.")


def _judged(
    validation: Validation, name: str, subject: str, band: int | None = None, where: str = ""
) -> str:
    scores, flat = validation.scores[name].at_level(band), validation.flat.at_level(band)
    skill, error = scores.mean_skill(flat), scores.skill_error(flat, validation.blocks)
    margin = tr(" (give or take {})").format(percent(2 * error)) if math.isfinite(error) else ""
    if not math.isfinite(skill) and validation.sites > 1:
        return tr("{} has no clear skill{}: within each group, all samples agree.").format(
            subject, where
        )
    if not math.isfinite(skill):
        return tr(
            "{} cannot be judged: all true values lie on one side of every threshold. Choose"
            " thresholds within the range of the values."
        ).format(subject)
    if validation.has_skill(name, band):
        return tr(
            "{} has skill{}: at places that it did not predict from, its error (Brier score) is"
            " {}{} lower than that of the flat baseline, which gives the same probabilities"
            " everywhere."
        ).format(subject, where, percent(skill), margin)
    side = tr("lower") if skill >= 0 else tr("higher")
    return tr(
        "{} has no clear skill{}: its error (Brier score) is {}{} {} than that of the flat"
        " baseline, which gives the same probabilities everywhere. Its pattern may be chance: add"
        " samples before you act on it."
    ).format(subject, where, percent(abs(skill)), margin, side)


def reliability(scores: Scores) -> str:
    """How far the intervals or the likeliest categories can be trusted, in plain words."""
    if scores.coding.categorical:
        right = percent(float(np.trace(scores.confusion())))
        return tr("The most likely category is the true one at {} of the places.").format(right)
    [covered] = scores.coverage([0.8])
    if not math.isfinite(covered):
        return ""
    chance = 2 * math.sqrt(0.8 * 0.2 * (scores.weights**2).sum()) / scores.weights.sum()
    if abs(covered - 0.8) <= max(_COVERAGE_MARGIN, chance):
        remark = tr("which agrees with their claim")
    elif covered < 0.8:
        remark = tr("so they are too narrow, and the map is surer than it should be")
    else:
        remark = tr("so they are wider than they need be")
    return tr("Its 80% intervals hold {} of the true values, {}.").format(percent(covered), remark)


def add_ranking(
    report: Report, validation: Validation, weights: dict[str, float] | None = None
) -> None:
    """The main scores of every model, the best first, and perhaps its weight in a blend."""
    names, categorical = ranked(validation), validation.flat.coding.categorical
    header = [tr("Method"), tr("Brier score"), tr("Skill"), tr("Its standard error")]
    header += [tr("Right category")] if categorical else ["CRPS", tr("In the 80% interval")]
    rows = []
    for name, (title, scores) in zip([*names, None], with_flat(validation, names).items()):
        skill = validation.skill(name) if name else (0.0, math.nan)
        row: list[Any] = [title, f"{scores.mean_brier:.4f}", *(percent(one, 1) for one in skill)]
        if categorical:
            row.append(percent(float(np.trace(scores.confusion()))))
        else:
            row += [*_alike([scores.crps], validation), percent(scores.coverage([0.8])[0])]
        rows.append(row)
    if weights is not None:
        header.insert(1, tr("Weight"))
        for row, share in zip(rows, [*map(weights.get, names), weights.get(FLAT)]):
            row.insert(1, percent(share) if share else "")
    report.table(header, rows)
    notes = tr(
        "The Brier score is the mean squared difference between a probability and what happened (0"
        " or 1); lower is better. Skill is the share of the flat baseline's score that is removed."
    )
    crps = tr(" CRPS is the error of the whole distribution, in the variable's units.")
    report.paragraph(notes + crps * (not categorical))


def add_plots(report: Report, validation: Validation, names: Sequence[str], variable: str) -> None:
    """Skill at each level, and for a continuous variable the coverage of the intervals."""
    intervals = bool(np.isfinite(validation.flat.coverage()).all())
    caption = tr("Skill over the flat baseline: above 0 is better than no map.")
    if intervals:
        caption = tr(
            "Left: skill over the flat baseline, where above 0 is better than no map. Right: the"
            " share of the true values in central intervals. Below the diagonal, the intervals are"
            " too narrow."
        )
    draw = functools.partial(_draw, validation, names, variable, intervals)
    report.figure(draw, caption, (9, 3.8 + 0.2 * len(names)))


def _draw(
    validation: Validation, names: Sequence[str], variable: str, intervals: bool, figure: Any
) -> None:
    grid = figure.add_gridspec(2, 2, height_ratios=[16, len(names) + 1], width_ratios=[3, 2])
    coding = validation.flat.coding
    left = figure.add_subplot(grid[0, 0] if intervals else grid[0, :])
    tidy(left, variable if coding.categorical else tr("Threshold"), tr("Skill (%)"))
    step = math.ceil(len(coding) / 12)
    left.set_xticks(range(0, len(coding), step))
    labels = list(coding.categories) or [cell_text(one) for one in coding.thresholds]
    left.set_xticklabels([plain(label, 14) for label in labels[::step]])
    look = {"marker": "o", "markersize": 4, "linewidth": 0 if coding.categorical else 1.4}
    for number, (name, color) in enumerate(zip(names, COLORS)):
        skills = 100 * validation.scores[name].skill(validation.flat)
        # Categories have no lines to tell points apart that coincide.
        places = (
            np.arange(len(coding)) + 0.06 * (number - (len(names) - 1) / 2) * coding.categorical
        )
        left.plot(places, skills, color=color, label=plain(capitalized(name), 90), **look)
    left.axhline(0, color="#777777", linestyle=":", label=tr("Flat baseline"))
    if intervals:
        right = tidy(figure.add_subplot(grid[0, 1]), tr("Predicted (%)"), tr("Actual (%)"))
        predicted = 100 * np.array(INTERVAL_PROBABILITIES)
        right.plot([0, 100], [0, 100], color="#bbbbbb", linewidth=1)
        right.plot(predicted, 100 * validation.flat.coverage(), color="#777777", linestyle=":")
        for name, color in zip(names, COLORS):
            right.plot(predicted, 100 * validation.scores[name].coverage(), color=color, **look)
        right.set(xlim=(0, 100), ylim=(0, 100))
    key = figure.add_subplot(grid[1, :])
    key.set_axis_off()
    key.legend(*left.get_legend_handles_labels(), loc="center", ncol=2, frameon=False, fontsize=8)


def add_details(
    report: Report, validation: Validation, names: Sequence[str], variable: str
) -> None:
    """Every score of some models and of the baseline."""
    models, coding = with_flat(validation, names), validation.flat.coding
    levels = list(coding.categories) or [cell_text(one) for one in coding.thresholds]

    def section(title: str, words: str, header: Sequence[str], entries: Any) -> None:
        report.heading(title, 3)
        report.paragraph(words)
        rows = ([name, *entries(scores)] for name, scores in models.items())
        report.table([tr("Method"), *header], rows)

    section(
        tr("Brier score at each level"),
        tr("The columns are the {} of {}. Lower is better.").format(coding.noun, variable),
        levels,
        lambda scores: [f"{one:.4f}" if math.isfinite(one) else None for one in scores.brier],
    )
    section(
        tr("Skill at each level"),
        tr("100% is perfect. At 0 or below, the map tells nothing about that level."),
        levels,
        lambda scores: map(percent, scores.skill(validation.flat)),
    )
    if coding.categorical:
        _add_confusion(report, validation, names)
    elif np.isfinite(validation.flat.coverage()).all():
        section(
            tr("Coverage of intervals"),
            tr("The share of the true values inside the central interval of each probability."),
            [f"{one:.0%}" for one in INTERVAL_PROBABILITIES],
            lambda scores: map(percent, scores.coverage()),
        )
    if not math.isfinite(validation.flat.crps):
        return
    section(
        tr("Errors of the mean and the median"),
        tr(
            "Bias is the estimate less the true value, MAE the mean absolute error and RMSE the"
            " root mean squared error. From here on, censored values are left out."
        ),
        [tr("Mean: bias"), "MAE", "RMSE", tr("Median: bias"), "MAE", "RMSE"],
        lambda scores: _alike([*scores.errors("mean"), *scores.errors("median")], validation),
    )
    section(
        tr("Accuracy of a selection"),
        tr("The bias of the median where it lies below each cutoff. Best is 0."),
        levels,
        lambda scores: _alike(scores.selection_accuracy(coding.thresholds), validation),
    )
    section(
        tr("Efficiency of a selection"),
        tr(
            "The mean true value where it exceeds each cutoff, less that where the median does:"
            " what is lost by selecting on the map. Best is 0. A dash: nothing is selected."
        ),
        levels,
        lambda scores: _alike(scores.selection_efficiency(coding.thresholds), validation),
    )


def _alike(values: Any, validation: Validation) -> list[str | None]:
    """Amounts with one number of decimals, which suits the size of the errors."""
    size = validation.flat.crps
    decimals = max(3 - math.floor(math.log10(size)), 0) if size > 0 else 0
    rounded = np.round(values, decimals) + 0.0
    return [f"{one:,.{decimals}f}" if math.isfinite(one) else None for one in rounded]


def _add_confusion(report: Report, validation: Validation, names: Sequence[str]) -> None:
    labels = validation.flat.coding.labels
    report.heading(tr("Confusion matrices"), 3)
    report.paragraph(
        tr("Shares of all places: the true category by row, and the most likely one by column.")
    )
    for name in names:
        table = validation.scores[name].confusion()
        rows = ([label, *(percent(one, 1) for one in row)] for label, row in zip(labels, table))
        report.table([capitalized(name), *labels], rows)
