"""The report on declustering weights."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...core import Coding, GlobalDistribution, Samples
from ...core.data import Declustering, global_distribution, global_proportions, sorted_categories
from ..framework import tr
from .document import Report, cell_text
from .plots import COLORS, panels, tidy

_PERCENTILES = (10, 25, 50, 75, 90)
_MOST_POINTS = 20_000


def means_of(samples: Samples) -> tuple[float | None, float | None]:
    """The plain and the weighted mean of the measured values. Censored ones leave both unknown."""
    if samples.categorical or samples.censored.any() or global_distribution(samples) is None:
        return None, None
    measured = samples.take(samples.measured)
    values = measured.values
    return float(values.mean()), float(np.average(values, weights=measured.weights))


def declustering_report(samples: Samples, variable: str, scan: Declustering | None) -> Report:
    """What the samples' weights change, where they are large, and how the cell size was chosen."""
    report = Report(tr("Declustering of {}").format(variable) if variable else tr("Declustering"))
    weights = np.asarray(samples.weights)
    plain_mean, mean = means_of(samples)
    method = tr("Cells of {:g}").format(scan.cell_size) if scan else tr("Polygons of influence")
    finding = tr(
        "{} give weights from {:.2g} to {:.3g}. The {:,} samples count as {:,.0f} of equal weight."
    ).format(
        method, weights.min(), weights.max(), len(weights), weights.sum() ** 2 / (weights @ weights)
    )
    if mean is not None:
        change = tr("The mean goes from {} to {}.").format(cell_text(plain_mean), cell_text(mean))
        finding = f"{change} {finding}"
    report.conclusion(finding)
    both = (replace(samples, weights=np.ones(len(samples))), samples)
    if samples.categorical and samples.measured.any():
        _add_proportions(report, both)
    distributions = [found for one in both if (found := global_distribution(one))]
    if len(distributions) == 2:
        _add_statistics(report, distributions, None if mean is None else (plain_mean, mean))
        _add_plots(report, variable, distributions, scan)
    _add_map(report, samples)
    return report


def _add_proportions(report: Report, both: tuple[Samples, Samples]) -> None:
    both = (replace(both[0], soft=None), replace(both[1], soft=None))
    coding = Coding(categories=sorted_categories(np.unique(both[0].values)))
    shares = ([f"{share:.1%}" for share in global_proportions(one, coding)] for one in both)
    report.heading(tr("Proportions"))
    report.table([tr("Category"), tr("Samples"), tr("Declustered")], zip(coding.labels, *shares))


def _add_statistics(
    report: Report, distributions: list[GlobalDistribution], means: tuple[Any, Any] | None
) -> None:
    report.heading(tr("Statistics"))
    rows = []
    if means is None:
        report.paragraph(
            tr("With censored samples there is no mean, and a percentile may be only a bound.")
        )
    else:
        deviations = (
            np.sqrt(np.diff(one.cumulative, prepend=0) @ (one.values - mean) ** 2)
            for one, mean in zip(distributions, means)
        )
        rows += [[tr("Mean"), *means], [tr("Standard deviation"), *deviations]]
    for percent in _PERCENTILES:
        quantiles = (one.quantile(np.array(percent / 100)) for one in distributions)
        rows.append([tr("Percentile {}").format(percent), *quantiles])
    report.table(["", tr("Samples"), tr("Declustered")], rows)


def _add_plots(
    report: Report,
    variable: str,
    distributions: list[GlobalDistribution],
    scan: Declustering | None,
) -> None:
    scanned = scan if scan and np.isfinite(scan.scanned_means).sum() > 1 else None

    def draw(figure: Any) -> None:
        all_axes = panels(figure, 2 if scanned else 1)
        axes = tidy(all_axes[0], variable, tr("Cumulative probability"), tr("Distribution"))
        for one, color, label in zip(
            distributions, ("#999999", COLORS[0]), (tr("Samples"), tr("Declustered"))
        ):
            thin = one.thinned()
            axes.step(thin.values, thin.cumulative, where="post", color=color, label=label)
        axes.legend(fontsize=8, frameon=False, loc="lower right")
        if scanned:
            axes = tidy(
                all_axes[1], tr("Cell size"), tr("Declustered mean"), tr("Scan of cell sizes")
            )
            axes.plot(scanned.scanned_sizes, scanned.scanned_means, ".-", color=COLORS[0])
            axes.axvline(scanned.cell_size, color=COLORS[1], label=tr("Chosen"))
            axes.legend(fontsize=8, frameon=False)

    caption = tr("The distribution before and after.")
    if scanned:
        caption += " " + tr("Where the scan is level, the cell size matters little.")
    report.figure(draw, caption, (9 if scanned else 5.5, 3.2))


def _add_map(report: Report, samples: Samples) -> None:
    rows = np.random.default_rng(0).permutation(len(samples))[:_MOST_POINTS]
    points, weights = samples.coordinates[rows, :2], np.asarray(samples.weights)[rows]

    def draw(figure: Any) -> None:
        axes = tidy(figure.add_subplot(), tr("East"), tr("North"))
        size = float(np.clip(12_000 / len(points), 1, 30))
        dots = axes.scatter(
            *points.T,
            size,
            np.log2(weights.clip(1e-9)),
            cmap="RdBu_r",
            vmin=-2,
            vmax=2,
            edgecolors="#555555",
            linewidths=0.3 * (size > 5),
        )
        axes.set_aspect("equal", adjustable="datalim")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=5)
        bar = figure.colorbar(dots, ticks=range(-2, 3), extend="both", shrink=0.8)
        bar.set_ticklabels(["0.25", "0.5", "1", "2", "4"])
        bar.set_label(tr("Weight"), fontsize=9)
        bar.ax.tick_params(labelsize=8)

    report.heading(tr("Weights"))
    caption = tr("Crowded samples are blue, and isolated ones red.")
    if len(rows) < len(samples):
        caption += " " + tr("{:,} of them are drawn, at random.").format(len(rows))
    report.figure(draw, caption, (6.5, 5.2))
