"""The report of a change of support."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import LocalDistributions
from ...core.arrays import Array, format_number
from ...core.distributions.recovery import ClassTotals
from ..description import Description
from ..resources import tr
from ..summaries.areas import CellSizes
from ..summaries.tables import Inventory, draw_curves
from .document import Report, cell_text


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a correction did. Outcomes of tiles add up."""

    points: ClassTotals
    blocks: ClassTotals
    variances: Array  # summed over the cells, before and after
    largest_shift: float  # of a cell's mean

    @classmethod
    def of(
        cls, points: LocalDistributions, blocks: LocalDistributions, areas: Array | float
    ) -> Outcome:
        """Compare some cells before and after."""
        return cls(
            ClassTotals.of(points, areas),
            ClassTotals.of(blocks, areas),
            np.nansum([points.variance(), blocks.variance()], axis=1),
            float(np.fmax.reduce(np.abs(blocks.mean() - points.mean()), initial=0)),
        )

    def __add__(self, other: Outcome) -> Outcome:
        return Outcome(
            self.points + other.points,
            self.blocks + other.blocks,
            self.variances + other.variances,
            max(self.largest_shift, other.largest_shift),
        )

    @property
    def variance_ratio(self) -> float:
        """The reduction that was achieved."""
        before, after = self.variances
        return float(after / before) if before > 0 else 1.0


def support_report(
    description: Description,
    factor: float,
    outcome: Outcome,
    templates: Sequence[LocalDistributions],
    cutoffs: Sequence[float],
    sizes: CellSizes,
) -> Report:
    """Points beside blocks. The `templates` hold the levels and tails of the two."""
    variable = description.variable
    points, blocks = (
        Inventory(totals, template, variable, sizes.area_units, None)
        for totals, template in zip((outcome.points, outcome.blocks), templates)
    )
    before, after = (one.columns(cutoffs) for one in (points, blocks))
    middle = len(cutoffs) // 2
    report = Report(tr("Change of support: {}").format(variable))
    report.conclusion(
        tr(
            "{:.1%} of the blocks are expected to average more than {}, against {:.1%} of the"
            " points. The mean is {} for points and {} for blocks. The variance reduction factor is"
            " {:.3f}, and the cells' variances fell to {:.3f} of what they were."
        ).format(
            after["share"][middle],
            format_number(cutoffs[middle]),
            before["share"][middle],
            cell_text(points.mean),
            cell_text(blocks.mean),
            factor,
            outcome.variance_ratio,
        )
    )
    report.heading(tr("Area and grade against cutoff"))

    def draw(figure: Any) -> None:
        draw_curves(figure, {tr("Points"): points, tr("Blocks"): blocks})

    report.figure(
        draw,
        tr("Averaging mixes high values with low ones, so fewer blocks than points are extreme."),
        (9, 3.4),
    )
    report.table(
        [
            tr("Cutoff"),
            tr("Points above"),
            tr("Blocks above"),
            tr("Mean of those points"),
            tr("Mean of those blocks"),
        ],
        zip(
            map(format_number, cutoffs),
            *([f"{share:.1%}" for share in table["share"]] for table in (before, after)),
            before["grade"],
            after["grade"],
        ),
    )
    return report
