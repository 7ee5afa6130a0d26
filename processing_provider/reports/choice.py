"""The sections of a report that say what the automatic choice was, and why."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core import Model
from ...core.models.model import Member
from ...core.validation.choice import CHOSEN, Choice, described
from ..resources import tr
from .document import Report, cell_text
from .scores import add_details, add_plots, add_ranking, capitalized, ranked, reliability, verdict


def add_conclusion(report: Report, choice: Choice, remarks: list[str]) -> None:
    """What the map is worth, and what it was made with."""
    validation = choice.validation
    sentences = [verdict(validation, CHOSEN, tr("The map")), reliability(validation.scores[CHOSEN])]
    report.conclusion(" ".join(sentences), warning=not validation.has_skill(CHOSEN))
    for remark in remarks:
        report.conclusion(remark, warning=True)
    report.paragraph(tr("It was made with {}.").format(described(choice.weights)))


def add_reasons(report: Report, choice: Choice, variable: str) -> None:
    """Every candidate's scores, and the chosen model's in detail."""
    validation = choice.validation
    candidates = [name for name in ranked(validation) if name != CHOSEN]
    report.heading(tr("What was chosen, and why") if candidates else tr("Cross-validation"))
    report.paragraph(
        tr(
            "{:,} samples were held out, in {} folds, and predicted from the others. Samples very"
            " near them were hidden too, so the nearest was typically {} away, and crowded samples"
            " count less. The model was not refitted in each fold, which flatters it a little."
        ).format(
            len(validation.rows),
            len(np.unique(validation.folds)),
            f"{np.median(validation.distances):.3g} {choice.model.distance_units}".strip(),
        )
    )
    if candidates:
        report.paragraph(
            tr(
                "The weights are those whose blend has the lowest Brier score. The best single"
                " method was {}. A method that errs in other places than the rest can earn a weight"
                " despite a worse score, and a weight on the flat baseline tempers a map that would"
                " claim too much."
            ).format(candidates[0])
        )
    add_ranking(report, validation, choice.weights if candidates else None)
    notes = [
        tr("{} was not tried. {}").format(capitalized(n), r) for n, r in choice.dropped.items()
    ]
    if choice.sill_factor != 1:
        notes.append(
            tr(
                "The multi-Gaussian sill is {} times the fitted one, which gives the spread that"
                " validates best. The model's curve therefore lies {} the experimental points."
            ).format(
                cell_text(choice.sill_factor),
                tr("below") if choice.sill_factor < 1 else tr("above"),
            )
        )
    if notes:
        report.bullets(notes)
    add_plots(report, validation, [CHOSEN], variable)
    with report.folded(tr("All scores of the chosen model")):
        add_details(report, validation, [CHOSEN], variable)


def distinct_members(model: Model) -> Model:
    """A blend in which the ordinary and the simple kriging of one model are one member."""
    merged: dict[object, Member] = {}
    for member in model.members:
        one = member.model
        # Coregionalizations hold arrays, and are told apart by identity alone.
        key = (one.method, repr(one.variograms), tuple(map(id, one.coregionalizations)))
        earlier = merged[key].weight if key in merged else 0
        merged[key] = replace(member, weight=min(earlier + member.weight, 1))
    return replace(model, members=list(merged.values()))
