"""Cell declustering: weights that undo the crowding of samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, as_coordinates, as_numbers, check_choice, significant
from ..errors import InputError
from ..geometry import diagonal
from ..monitor import SILENT, Monitor

CELL_SIZE_RULES = ("spacing", "lowest_mean", "highest_mean")
DEFAULT_OFFSETS = 8
DEFAULT_SIZES = 24


@dataclass(frozen=True, eq=False)
class Declustering:
    """The weights, which average 1, their cell size, and the scan that it was chosen from."""

    weights: Array
    cell_size: float
    scanned_sizes: Array
    scanned_means: Array


def cell_weights(
    coordinates: Array, width: float, aspect: float = 1.0, offsets: int = DEFAULT_OFFSETS
) -> Array:
    """Weights inverse to the count in each sample's cell, averaged over shifted origins.

    The origins are those of GSLIB's declus, so that the two give the same weights.
    """
    if not (0 < width * aspect < np.inf and width > 0 and offsets >= 1):
        raise InputError(
            f"Cell size {width:g}, height over width {aspect:g} and {offsets} origins cannot be"
            " used. All three must be positive."
        )
    size = np.array([width, width * aspect])
    local = coordinates[:, :2] - coordinates[:, :2].min(axis=0)
    step = np.minimum(size / offsets, local.max(axis=0) / 2)
    weights = np.zeros(len(local))
    for offset in range(offsets):
        # The allowance keeps a sample on a cell's edge in one cell, wherever the origin is.
        cells = np.floor((local + 0.01 + offset * step) / size + 1e-7)
        keys = cells[:, 0] * (cells[:, 1].max() + 1) + cells[:, 1]
        if keys.max() > 16 * len(keys):
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys.astype(np.intp)
        counts = np.bincount(keys)
        weights += 1 / (counts[keys] * np.count_nonzero(counts))
    return weights / weights.mean()


def sparse_spacing(coordinates: Array) -> float:
    """The distance between samples where they are sparse.

    It is the side of the square that each sample would have in an even network that leaves gaps
    as wide as the real ones. It reads no values, so it cannot chase a low or a high mean.
    """
    local = coordinates[:, :2] - coordinates[:, :2].min(axis=0)
    local = local[np.lexsort(local.T[::-1])]
    if not local.any():
        return 1.0
    tree = cKDTree(local, balanced_tree=False)
    probes = local[:: max(len(local) // 5000, 1)]
    # In a square network the fourth neighbor is one spacing away.
    distances = tree.query(probes, [min(5, len(local))])[0][:, 0]
    spacing = float(np.quantile(distances, 0.9))
    return significant(spacing if spacing > 0 else diagonal(local) / np.sqrt(len(local)), 3)


def sizes_to_scan(
    coordinates: Array,
    smallest: float | None = None,
    largest: float | None = None,
    count: int = DEFAULT_SIZES,
) -> list[float]:
    """Evenly spaced cell sizes, by default from a sixth of the spacing to four times it."""
    spacing = sparse_spacing(coordinates)
    smallest = spacing / 6 if smallest is None else smallest
    largest = 4 * spacing if largest is None else largest
    if not 0 < smallest < largest:
        raise InputError(
            f"The scan would run from cells of {smallest:g} to {largest:g}. Give a smallest size"
            " above 0, and a largest above that."
        )
    return [significant(size, 12) for size in np.linspace(smallest, largest, count)]


def decluster(
    coordinates: Array,
    values: Array | None = None,
    *,
    rule: str = "spacing",
    sizes: Sequence[float] | None = None,
    aspect: float = 1.0,
    offsets: int = DEFAULT_OFFSETS,
    monitor: Monitor = SILENT,
) -> Declustering:
    """Choose a cell size and return its weights.

    `rule` takes the size nearest the "spacing" of the sparse samples, or the one with the
    "lowest_mean" or "highest_mean" of the values, for samples that crowd in highs or in lows.

    >>> decluster([[0, 0], [0.1, 0], [10, 10]], sizes=[5], offsets=1).weights.tolist()
    [0.75, 0.75, 1.5]
    """
    check_choice(rule, CELL_SIZE_RULES, "rule for the cell size")
    coordinates = as_coordinates(coordinates)
    if not len(coordinates):
        raise InputError("There are no samples to decluster. Give at least one.")
    numbers = np.full(len(coordinates), np.nan) if values is None else as_numbers(values, "values")
    if numbers.shape != (len(coordinates),):
        raise InputError(f"The values have shape {numbers.shape}. Give one for each location.")
    known = np.isfinite(numbers)
    if rule != "spacing" and not known.any():
        raise InputError(
            "The lowest or highest mean needs numeric values. Choose the size by sample spacing."
        )
    spacing = sparse_spacing(coordinates)
    if sizes is None:
        sizes = sizes_to_scan(coordinates) if known.any() else [spacing]
    scanned = as_numbers(sizes, "cell sizes")
    if scanned.ndim != 1 or not scanned.size:
        raise InputError("The cell sizes are no list of numbers. Give at least one, or none.")
    means = np.full(len(scanned), np.nan)
    for index, size in enumerate(scanned if known.any() else []):
        monitor.advance(index / len(scanned))
        weights = cell_weights(coordinates, size, aspect, offsets)[known]
        means[index] = weights @ numbers[known] / weights.sum()
    costs = {"spacing": np.abs(scanned - spacing), "lowest_mean": means, "highest_mean": -means}
    chosen = float(scanned[np.argmin(costs[rule])])
    return Declustering(cell_weights(coordinates, chosen, aspect, offsets), chosen, scanned, means)
