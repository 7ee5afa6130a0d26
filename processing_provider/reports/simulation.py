"""The report of a simulation: the realizations' statistics beside their targets."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.simulation import Reproduction
from ..framework import RasterWriter, tr
from .document import Report
from .plots import COLORS, draw_map, panel_size, panels, plain, tidy

_MOST_LINES = 30
_MOST_PANELS = 15
_NOTABLE_SHIFT = 0.05


def add_simulation_sections(
    report: Report,
    found: Reproduction,
    raster: RasterWriter | None,
    variable: str,
    conditional: bool,
    local_means: bool = False,
) -> None:
    """The verdict, the first realizations, their histograms and their indicator variograms.

    `local_means`, of a trend or of hard zones, add variation that the model's variograms lack.
    """
    shift, error = found.misfits()
    verdict = tr("Over {:,} realizations, the mean proportions lie within {:.3f} of their targets.")
    verdict = verdict.format(len(found.proportions), shift)
    if not (np.isnan(error) or local_means):
        more = tr(
            "The indicator variograms differ from the model by {:.0%} of the sill on average."
        )
        verdict += " " + more.format(error)
    report.conclusion(verdict, warning=shift > _NOTABLE_SHIFT)
    report.paragraph(
        tr(
            "Realizations follow the samples before the model. They depart from the targets where"
            " the samples do not represent the mapped area evenly, or follow a trend that the model"
            " lacks. To see what the method alone does, run it without honoring the samples."
        )
        if conditional
        else tr(
            "Without samples to follow, realizations should scatter around the targets, and the"
            " more so the longer the ranges are."
        )
    )
    if raster is not None:
        report.heading(tr("Realizations"))
        caption = tr("Each is one map that could be true. What they share is what is known.")
        report.figure(functools.partial(_draw_maps, raster), caption, (9, 3.6))
    report.heading(tr("Histograms"))
    caption = tr(
        "The target is the model's distribution, by default that of the declustered samples."
    )
    report.figure(functools.partial(_draw_histograms, found, variable), caption, (9, 3.6))
    _add_proportions(report, found, variable)
    report.heading(tr("Indicator variograms"))
    if local_means:
        report.paragraph(
            tr(
                "The model's variograms are of what the trend or the zones leave. The realizations"
                " hold those too, so their dots need not follow the lines."
            )
        )
    count = len(found.model.coding)
    levels = np.unique(np.linspace(0, count - 1, min(count, _MOST_PANELS)).round()).astype(int)
    caption = tr(
        "Lines: the model, scaled to the sill p (1 - p) that an indicator with the target"
        " proportion must have. Dots: the realizations' mean. Bands: the middle 90% of them."
    )
    draw = functools.partial(_draw_variograms, found, variable, levels.tolist())
    in_plan = {0: tr("East-west"), 1: tr("North-south")}
    report.figure(functools.partial(draw, in_plan), caption, panel_size(len(levels)))
    if len(found.spacings) > 2:
        down = functools.partial(draw, {2: tr("Vertical")})
        report.figure(down, tr("The same from level to level."), panel_size(len(levels)))


def _add_proportions(report: Report, found: Reproduction, variable: str) -> None:
    names, targets = found.model.coding.names(variable), found.model.means
    values = np.array(found.proportions)
    if found.means:
        names, targets = [*names, tr("Mean")], np.append(targets, found.target_mean)
        values = np.column_stack([values, found.means])
    table = np.array([targets, values.mean(axis=0), *np.quantile(values, [0.05, 0.95], axis=0)]).T
    shares = len(found.model.coding)
    rows = [*([f"{share:.3f}" for share in row] for row in table[:shares]), *table[shares:]]
    report.table(
        ["", tr("Target"), tr("Realizations' mean"), tr("5% lie below"), tr("5% lie above")],
        ([name, *row] for name, row in zip(names, rows)),
    )


def _draw_maps(raster: RasterWriter, figure: Any) -> None:
    shown = panels(figure, min(len(raster.band_names), 3))
    for band, axes in enumerate(shown):
        draw_map(axes, raster, replace(raster.style, band=band))
        if axes is not shown[-1]:
            axes.get_legend().remove()


def _draw_histograms(found: Reproduction, variable: str, figure: Any) -> None:
    coding = found.model.coding
    shares = np.vstack([found.model.means, found.proportions])
    labels, bars = coding.labels, panels(figure, 2 - coding.categorical)
    if not coding.categorical:
        shares = np.diff(shares, axis=1, prepend=0, append=1)
        between = (f"{low} to {high}" for low, high in zip(labels, labels[1:]))
        labels = [f"≤ {labels[0]}", *between, f"> {labels[-1]}"]
        _draw_cumulative(bars.pop(), found, variable)
    axes, places = tidy(bars[0], variable, tr("Share of the cells")), np.arange(len(labels))
    axes.bar(places, shares[0], color="#cccccc", label=tr("Target"))
    low, middle, high = np.quantile(shares[1:], [0.05, 0.5, 0.95], axis=0)
    label = tr("Realizations: median and middle 90%")
    axes.errorbar(places, middle, [middle - low, high - middle], fmt="o", markersize=4, label=label)
    ticks = places[:: -(-len(places) // 20)]
    axes.set_xticks(ticks)
    axes.set_xticklabels([plain(labels[tick], 16) for tick in ticks], rotation=45, ha="right")
    axes.margins(y=0.3)
    axes.legend(fontsize=8, frameon=False, loc="upper left")


def _draw_cumulative(axes: Any, found: Reproduction, variable: str) -> None:
    tidy(axes, variable, tr("Share up to that value"))
    curves = np.transpose(found.cumulative[:_MOST_LINES])
    lines = axes.plot(found.values, curves, color=COLORS[0], alpha=0.3, linewidth=0.8)
    lines[0].set_label(tr("Realizations"))
    axes.plot(found.values, found.target_cumulative, color="black", label=tr("Target"))
    axes.legend(fontsize=8, frameon=False, loc="lower right")


def _draw_variograms(
    found: Reproduction, variable: str, levels: list[int], directions: dict[int, str], figure: Any
) -> None:
    values = np.array(found.variograms)
    longest = found.lags[~np.isnan(values[0, [*directions]]).all(axis=(0, 2))].max(initial=1)
    lags = np.linspace(1e-6, longest, 80)
    targets = found.target_variograms(lags)
    low, high = np.quantile(np.nan_to_num(values), [0.05, 0.95], axis=0)
    titles, units = found.model.coding.events(variable), found.model.distance_units
    for level, axes in zip(levels, panels(figure, len(levels))):
        tidy(axes, tr("Distance") + f" ({units})" * bool(units), "", titles[level])
        for axis, name in directions.items():
            spacing, color = found.spacings[axis], COLORS[axis]
            means = values[:, axis, :, level].mean(axis=0)
            paired, distances = ~np.isnan(means), found.lags * spacing
            band = low[axis, :, level], high[axis, :, level]
            axes.fill_between(distances, *band, where=paired, color=color, alpha=0.15, linewidth=0)
            axes.plot(lags * spacing, targets[axis, :, level], color=color, label=name)
            axes.plot(distances, means, "o", color=color, markersize=3)
        axes.set_ylim(bottom=0)
        if level == levels[0]:
            axes.legend(fontsize=7, frameon=False, loc="lower right")
