"""Trends learned from the samples, at a cost that is bounded on any layer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import expit

from ..arrays import Array, chunks
from ..data.indicators import IndicatorData
from ..errors import InputError
from ..geometry import compact_order
from ..variography.options import FitOptions
from ..variography.pairs import SUBSAMPLE_SEED
from ..variography.variogram import Separations, Variogram
from .ridge import Ridge
from .terms import AXES, Term
from .trend import Lookup, Trend

_MOST_SAMPLES = 6_000
# Samples whose errors' covariance is taken whole. Under a given penalty the result is a known
# one, kriging with external drift, and is worth the time to be exact.
_BLOCK, _EXACT_BLOCK = 512, 3_000
_MOST_ERRORS = 16
_LEAST_ERROR = 0.05
_DECIMALS = 5


@dataclass(frozen=True)
class Plan:
    """What a trend is learned from: covariates by name, and coordinates by their axes."""

    names: tuple[str, ...] = ()
    axes: tuple[int, ...] = ()
    linear: bool = False
    penalty: float | None = None

    def __bool__(self) -> bool:
        return bool(self.names or self.axes)

    @classmethod
    def asked(cls, data: IndicatorData, options: FitOptions) -> Plan:
        """The plan of a fit."""
        if not set(options.trend_axes) <= set(range(min(data.coordinates.shape[1], len(AXES)))):
            raise InputError("trend_axes: give 0 for x, 1 for y, and 2 only if there is a z.")
        names = tuple(data.samples.covariates.columns) * options.covariates
        return cls(names, tuple(options.trend_axes), options.linear_trend, options.trend_penalty)

    @classmethod
    def of(cls, trend: Trend) -> Plan:
        """The plan that learns a trend again."""
        axes = tuple(term.axis for term in trend.terms if term.axis is not None)
        return cls(tuple(term.name for term in trend.covariates), axes, trend.linear, trend.penalty)


class Design:
    """A plan's shapes at the samples, or at a seeded draw of them, in a compact order."""

    def __init__(self, data: IndicatorData, plan: Plan) -> None:
        self._data, self._plan = data, plan
        coordinates, covariates = data.coordinates, data.covariates
        rows = np.random.default_rng(SUBSAMPLE_SEED).permutation(len(coordinates))[:_MOST_SAMPLES]
        self._rows = rows = rows[compact_order(coordinates[rows])]
        self._terms = [Term.of(name, covariates.column(name)) for name in plan.names]
        self._terms += [Term.of(AXES[axis], coordinates[:, axis], axis) for axis in plan.axes]
        self._bases, columns = [], []
        for term in self._terms:
            lookup = Lookup(term, coordinates, covariates)
            self._bases.append(term.basis(lookup.shares, plan.linear))
            columns.append(lookup.rows(coordinates[rows], lookup.at_samples[rows], self._bases[-1]))
        self._columns, self._sizes = np.hstack(columns), [basis.shape[1] for basis in self._bases]

    def of_scores(self, scores: Array, variogram: Variogram) -> tuple[Trend, float]:
        """The trend of (locations, 1) normal scores, and the sill that their residuals then have.

        It is generalized least squares under the shape of the residuals' `variogram`.
        """
        rows, penalty = self._rows, self._plan.penalty
        table = np.column_stack([np.ones(len(rows)), self._columns, scores[rows]])
        for block in chunks(len(rows), _BLOCK if penalty is None else _EXACT_BLOCK):
            table[block] = _whitened(table[block], self._data.coordinates[rows[block]], variogram)
        ones, table = table[:, 0], table[:, 1:]
        means = ones @ table / (ones @ ones)
        table = table - np.outer(ones, means)
        ridge = Ridge.fit(table[:, :-1], table[:, -1:], self._sizes, penalty)
        intercept = means[-1] - means[:-1] @ ridge.coefficients
        # Each way to be wrong costs a little at every cell, so only the largest are kept.
        _, sizes, ways = np.linalg.svd(np.vstack(self._tables(ridge.root)), full_matrices=False)
        ways = ways[sizes > _LEAST_ERROR][:_MOST_ERRORS] if penalty is None else ways[sizes > 1e-7]
        trend = self._trend("identity", ridge.coefficients, intercept, ridge.root @ ways.T)
        return trend, float(ridge.variances[0])

    def of_indicators(self, scores: Array) -> Trend:
        """Calibrated local means. The `scores` are the categories' indicators, or normal scores.

        A ridge regression of them says where values are high. A logistic curve then turns that into
        probabilities, and is fitted to leave-one-out predictions, so that it claims no more than a
        new place would get.
        """
        columns, scores = self._columns, scores[self._rows]
        scores = scores - scores.mean(axis=0)
        ridge = Ridge.fit(columns, scores, self._sizes, self._plan.penalty)
        leverages = ((columns @ ridge.root) ** 2).sum(axis=1, keepdims=True).clip(max=0.99)
        held_out = scores - (scores - columns @ ridge.coefficients) / (1 - leverages)
        indicators = self._data.indicators[self._rows]
        if self._data.coding.categorical:
            curves = [
                _logistic(one[:, None], score) for one, score in zip(indicators.T, held_out.T)
            ]
            intercepts, slopes = np.transpose(curves)
            return self._trend("categories", ridge.coefficients * slopes, intercepts)
        *intercepts, slope = _logistic(indicators, -held_out[:, 0])
        return self._trend("ordinal", ridge.coefficients * slope, np.maximum.accumulate(intercepts))

    def _tables(self, coefficients: Array) -> list[Array]:
        parts = np.split(coefficients, np.cumsum(self._sizes)[:-1])
        return [basis @ part for basis, part in zip(self._bases, parts)]

    def _trend(
        self, link: str, coefficients: Array, intercepts: Array, errors: Array | None = None
    ) -> Trend:
        plan = self._plan
        decimals = _DECIMALS if plan.penalty is None else 12
        effects, errors_by_term = (
            [] if one is None else [table.round(decimals) + 0.0 for table in self._tables(one)]
            for one in (coefficients, errors)
        )
        intercepts = intercepts.round(decimals)
        return Trend(
            link, self._terms, effects, intercepts, errors_by_term, plan.linear, plan.penalty
        )


def _whitened(table: Array, coordinates: Array, variogram: Variogram) -> Array:
    """Rows made independent, and of variance 1 for a sill of 1."""
    separations = Separations.between(coordinates, coordinates)
    matrix = np.zeros((len(table), len(table)))
    for part in variogram.structures:
        matrix += part.partial_sill / (variogram.sill or 1) * separations.correlation(part.shape)
    smooth = any(part.type == "gaussian" for part in variogram.structures)
    np.fill_diagonal(matrix, 1 + (1e-8 if smooth else 1e-11))
    return np.asarray(solve_triangular(np.linalg.cholesky(matrix), table, lower=True))


def _logistic(indicators: Array, score: Array) -> Array:
    """An intercept for each of the (n, K) indicators, and then their common slope, 0 or more."""
    known, observed = ~np.isnan(indicators), np.nan_to_num(indicators)
    deviation = score.std() + 0.01
    score = score / deviation
    # Faint priors keep a level that all samples lie below, or a perfect split, finite.
    priors = np.append(np.full(indicators.shape[1], 0.01), 0.1)
    found = np.zeros(len(priors))
    for _ in range(25):
        fitted = expit(found[:-1] + found[-1] * score[:, None])
        misses, weights = known * (observed - fitted), known * fitted * (1 - fitted)
        curvature = np.diag(np.append(weights.sum(axis=0), score**2 @ weights.sum(axis=1)) + priors)
        curvature[-1, :-1] = curvature[:-1, -1] = score @ weights
        pull = np.append(misses.sum(axis=0), score @ misses.sum(axis=1)) - priors * found
        step = np.linalg.solve(curvature, pull)
        found += step / max(np.abs(step).max() / 2, 1)
        if np.abs(step).max() < 1e-7:
            break
    if found[-1] < 0:
        return _logistic(indicators, 0 * score)
    return np.append(found[:-1], found[-1] / deviation)
