"""The automatic fit of each method's model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, check_choice, significant
from ..data.coding import Coding
from ..data.indicators import (
    IndicatorData,
    choose_coding,
    global_distribution,
    global_proportions,
    with_weights,
)
from ..data.samples import Samples
from ..errors import InputError
from ..monitor import SILENT, Monitor
from ..parallel import single_threaded_blas
from ..variography.coregionalization import fit_coregionalizations
from ..variography.individual import CostTable, sized
from ..variography.options import FitOptions
from ..variography.pooled import PooledFit
from ..variography.variogram import Variogram
from .factors import find_factors
from .model import Model
from .variables import class_variables, variables

_FEWEST_LOCATIONS = 4
_FEW_LOCATIONS = 30


def fit_model(
    samples: Samples,
    thresholds: str | Sequence[float] | Coding | None = None,
    method: str = "ik",
    options: FitOptions | None = None,
    monitor: Monitor = SILENT,
) -> Model:
    """Fit a model to the samples.

    `thresholds` are numbers, text such as "p50 p90 500", or another model's `coding`; without
    them the declustered deciles are used. `method` is "ik", "median_ik", "ipck", "coik", "pk" or
    "multigaussian".
    """
    check_choice(method, tuple(_FITS), "method")
    return ModelFitter(samples, thresholds, monitor).fit(method, options, monitor)


class ModelFitter:
    """Fits several models to the same samples. What they have in common is found once."""

    @single_threaded_blas
    def __init__(
        self,
        samples: Samples,
        thresholds: str | Sequence[float] | Coding | None = None,
        monitor: Monitor = SILENT,
    ) -> None:
        samples = with_weights(samples, monitor)
        if isinstance(thresholds, Coding):
            coding = thresholds
        else:
            coding = choose_coding(samples, thresholds, monitor)
        self.data = IndicatorData.of(samples, coding)
        count = len(self.data.coordinates)
        if count < _FEWEST_LOCATIONS:
            raise InputError(
                f"There are {count} sample locations, and a fit needs at least {_FEWEST_LOCATIONS}."
                " Add samples, or give a model file."
            )
        if count < _FEW_LOCATIONS:
            monitor.warn(
                f"{count} locations say little about a variogram. Treat the map as a sketch."
            )
        distribution = global_distribution(samples)
        self._distribution = distribution and distribution.thinned()
        self._proportions = global_proportions(samples, coding)
        self._pooled: dict[FitOptions, PooledFit] = {}

    @single_threaded_blas
    def fit(
        self, method: str, options: FitOptions | None = None, monitor: Monitor = SILENT
    ) -> Model:
        """The same model as `fit_model` gives."""
        check_choice(method, tuple(_FITS), "method")
        options, data, proportions = options or FitOptions(), self.data, self._proportions
        monitor.advance(0.05)
        values = variables(method, data, self._distribution, options.local_means)
        steps = _Fit(data, values, proportions, options, monitor.part(0.05, 1), self._pooled)
        parts = _FITS[method](steps)
        return Model(
            method, data.coding, proportions=proportions, distribution=self._distribution, **parts
        )


@dataclass(frozen=True, eq=False)
class _Fit:
    """The steps of the fits. Each method returns its own fields of the model."""

    data: IndicatorData
    values: Array
    proportions: Array
    options: FitOptions
    monitor: Monitor
    earlier: dict[FitOptions, PooledFit]  # of the indicators

    def pooled(self, values: Array, leading: int | None = None) -> PooledFit:
        monitor = self.monitor.part(0, 0.75)
        return PooledFit(self.data.coordinates, values, self.options, monitor, leading)

    def pooled_indicators(self) -> PooledFit:
        key = replace(self.options, class_indicators=False)
        if key not in self.earlier:
            indicators = np.ascontiguousarray(self.values[:, : len(self.data.coding)])
            self.earlier[key] = self.pooled(indicators)
        return self.earlier[key]

    def ik(self) -> dict[str, Any]:
        table = CostTable(self.pooled_indicators(), self.monitor.part(0.75, 1))
        ordered = not self.data.coding.categorical
        return {"variograms": table.smooth(self.proportions) if ordered else table.independent()}

    def median_ik(self) -> dict[str, Any]:
        pooled = self.pooled_indicators()
        middle = int(np.abs(self.proportions - 0.5).argmin())
        sills = pooled.criterion(pooled.template.variogram(self.options))[1]
        return {
            "variograms": [sized(pooled, pooled.template, middle)],
            "sill_factors": [significant(sill / sills[middle]) for sill in sills],
        }

    def multigaussian(self) -> dict[str, Any]:
        pooled = self.pooled(self.values)
        return {"variograms": [sized(pooled, pooled.template, 0)]}

    def ipck(self) -> dict[str, Any]:
        data, options = self.data, self.options
        factors = find_factors(
            data.coordinates,
            self.values,
            data.weights,
            data.coding.categorical,
            options,
            self.monitor.part(0, 0),
        )
        scores = self.values @ factors.loadings
        # The largest factor carries the structure; the noisy ones would only blur its shape.
        largest = int((scores.var(axis=0) * (factors.back_transform**2).sum(axis=1)).argmax())
        pooled = self.pooled(scores, None if data.coding.categorical else largest)
        table = CostTable(pooled, self.monitor.part(0.75, 1))
        correlated = table.correlated
        if options.correlated_factors is not None:
            correlated = np.arange(len(correlated)) < options.correlated_factors
        self.monitor.log(
            f"{correlated.sum()} of {len(correlated)} factors are modeled as spatially correlated."
        )
        variograms = [
            variogram if structured else Variogram(significant(variance))
            for variogram, structured, variance in zip(
                table.independent(freedom=2), correlated, np.round(scores.var(axis=0), 14)
            )
        ]
        return {"factors": factors, "variograms": variograms}

    def coik(self) -> dict[str, Any]:
        classes = self.options.class_indicators and not self.data.coding.categorical
        values = class_variables(self.values, self.options.local_means) if classes else self.values
        if np.isnan(values).all(axis=0).any():
            raise InputError("A class has no sample known to be in or out. Use cumulative coding.")
        fitted = self._coregionalizations(values, [list(range(values.shape[1]))])
        return {**fitted, "class_indicators": classes}

    def pk(self) -> dict[str, Any]:
        levels = len(self.data.coding)
        return self._coregionalizations(self.values, [[level, levels] for level in range(levels)])

    def _coregionalizations(self, values: Array, subsets: list[list[int]]) -> dict[str, Any]:
        pooled = self.pooled_indicators()
        fitted = fit_coregionalizations(
            self.data.coordinates,
            values,
            pooled.template.variogram(self.options, rounded=True),
            subsets,
            self.options.nugget_share is not None,
            self.monitor.part(0.75, 1),
        )
        return {"coregionalizations": fitted}


_FITS = {
    "ik": _Fit.ik,
    "median_ik": _Fit.median_ik,
    "ipck": _Fit.ipck,
    "coik": _Fit.coik,
    "pk": _Fit.pk,
    "multigaussian": _Fit.multigaussian,
}
