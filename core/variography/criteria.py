"""How well a variogram's shape suits each of several variables, by two criteria."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array, patterns
from ..cholesky import factorize
from ..geometry import direction, distance_tolerance
from ..monitor import SILENT, Monitor
from .experimental import Direction, Lags, experimental_variograms
from .pairs import AMPLE_PAIRS, SUBSAMPLE_SEED
from .variogram import Separations, Variogram

CRITERIA = ("likelihood", "least_squares")
_CONDITIONING = 15
_MOST_TERMS = 2000
_TINY = 1e-12


class Criterion(Protocol):
    """A cost to minimize, on the scale of a negative log-likelihood."""

    def __call__(self, variogram: Variogram) -> tuple[Array, Array]:
        """Each variable's cost under a variogram of sill 1, and its best sill."""


class Likelihood:
    """Vecchia's approximation to the restricted Gaussian likelihood.

    The samples are put in a random order, and each is kriged from the nearest earlier ones.
    Indicators are not Gaussian, so this is a quasi-likelihood: it rewards good kriging.
    """

    def __init__(self, coordinates: Array, values: Array, monitor: Monitor = SILENT) -> None:
        self._count = values.shape[1]
        self._parts = [
            (columns, _Conditionals(coordinates[rows], values[rows][:, columns], monitor))
            for rows, columns in patterns(~np.isnan(values))
        ]
        if len(coordinates) > _MOST_TERMS:
            monitor.log(
                f"The likelihood uses {_MOST_TERMS:,} of {len(coordinates):,} locations, each with"
                f" its neighbors, drawn at random with seed {SUBSAMPLE_SEED}."
            )

    def __call__(self, variogram: Variogram) -> tuple[Array, Array]:
        """See `Criterion`."""
        costs, sills = np.empty((2, self._count))
        for columns, conditionals in self._parts:
            costs[columns], sills[columns] = conditionals.costs(variogram)
        return costs, sills


class _Conditionals:
    """Samples, each last in a set with the earlier samples that it is conditioned on."""

    def __init__(self, coordinates: Array, values: Array, monitor: Monitor) -> None:
        order = np.random.default_rng(SUBSAMPLE_SEED).permutation(len(coordinates))
        # Snapping makes tied distances break the same way wherever the origin is.
        grain = 1000 * distance_tolerance(coordinates - coordinates[0]) or 1.0
        snapped = np.rint((coordinates - coordinates.min(axis=0)) / grain)[order]
        sets = _nearest_earlier(snapped, _term_ranks(len(order)), monitor)
        present = sets >= 0
        points = coordinates[order[sets]].T
        self._separations = Separations([axis[:, None] - axis for axis in points.copy()])
        self._padded = np.flatnonzero(~present.all(axis=1))
        self._mask = (present[self._padded].T[:, None] & present[self._padded].T).astype(float)
        with_ones = np.column_stack([values, np.ones(len(values))])
        self._values = with_ones[order[sets]] * present[..., None]

    def costs(self, variogram: Variogram) -> tuple[Array, Array]:
        terms, size, _ = self._values.shape
        matrices = np.zeros((size, size, terms))
        for part in variogram.structures:
            matrices += part.partial_sill * self._separations.correlation(part.shape)
        matrices[..., self._padded] *= self._mask
        matrices[np.arange(size), np.arange(size)] = 1
        factor, _ = factorize(matrices.transpose(2, 0, 1))
        last = np.zeros((terms, size, 1))
        last[:, -1] = 1
        innovations = np.einsum("bn,bnv->bv", factor.backward(last)[..., 0], self._values)
        data, ones = innovations[:, :-1], innovations[:, -1]
        residuals = data - np.outer(ones, ones @ data / (ones @ ones))
        freedom = max(terms - 1, 1)
        sills = np.maximum((residuals**2).sum(axis=0) / freedom, _TINY)
        shared = np.log(factor.pivots[:, -1]).sum() + np.log(ones @ ones) / 2
        return np.where(sills > _TINY, freedom / 2 * np.log(sills) + shared, 0), sills


def _term_ranks(count: int) -> Array:
    """All ranks, or ranks spread over every scale: the early samples lie far apart."""
    if count <= _MOST_TERMS:
        return np.arange(count)
    spread = np.geomspace(0.2 * _MOST_TERMS, count - _MOST_TERMS, _MOST_TERMS, endpoint=False)
    gaps = (spread - spread[0]).astype(np.intp) if count > 1.2 * _MOST_TERMS else 0
    return np.asarray(np.arange(_MOST_TERMS) + gaps)


def _nearest_earlier(points: Array, ranks: Array, monitor: Monitor) -> Array:
    """For each rank its nearest earlier points, padded with -1, and then itself."""
    size = min(_CONDITIONING, len(points) - 1)
    sets = np.full((len(ranks), size + 1), -1)
    sets[:, -1] = ranks
    start, end = 0, 4 * _CONDITIONING
    while start < len(points) and size:
        monitor.check()
        end = min(end, len(points))
        rows = np.flatnonzero((ranks >= start) & (ranks < end))
        tree = cKDTree(points[:end], balanced_tree=False)
        found = tree.query(points[ranks[rows]], np.arange(1, min(end, 4 * _CONDITIONING) + 1))[1]
        found = np.where(found < ranks[rows, None], found, -1)
        earlier_first = np.argsort(found < 0, axis=1, kind="stable")[:, :size]
        sets[rows, :size] = np.take_along_axis(found, earlier_first, axis=1)
        start, end = end, 2 * end
    return sets


class LeastSquares:
    """Squared misfit to experimental variograms in four directions, weighted by pairs / lag²."""

    def __init__(self, coordinates: Array, values: Array, monitor: Monitor = SILENT) -> None:
        azimuths = (0, 45, 90, 135)
        lags = Lags.suited_to(coordinates)
        found = experimental_variograms(
            coordinates,
            values,
            lags,
            [Direction(azimuth) for azimuth in azimuths],
            most_pairs=AMPLE_PAIRS,
            monitor=monitor,
        )
        pairs, distances, semivariances = (
            np.nan_to_num(array.diagonal(0, 2, 3))
            for array in (found.pairs, found.distances, found.values())
        )
        distance = (pairs * distances).sum(axis=2) / np.maximum(pairs.sum(axis=2), 1)
        units = np.zeros((len(azimuths), coordinates.shape[1]))
        units[:, :2] = [direction(azimuth) for azimuth in azimuths]
        self._vectors = (distance[..., None] * units[:, None]).reshape(-1, units.shape[1])
        weights = pairs / np.maximum(distance / lags.width, 0.5)[..., None] ** 2
        self._weights = weights.reshape(len(self._vectors), -1)
        self._semivariances = semivariances.reshape(self._weights.shape)

    def __call__(self, variogram: Variogram) -> tuple[Array, Array]:
        """See `Criterion`."""
        curve = variogram.semivariance(self._vectors)
        sills = curve @ (self._weights * self._semivariances) / (curve**2 @ self._weights + _TINY)
        misfit = (self._weights * (self._semivariances - np.outer(curve, sills)) ** 2).sum(axis=0)
        # Neighboring lags share their samples, so only about every third is new evidence.
        evidence = np.count_nonzero(self._weights, axis=0) / 3
        return evidence / 2 * np.log(misfit + _TINY), np.maximum(sills, _TINY)
