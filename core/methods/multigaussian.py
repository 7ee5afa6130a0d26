"""Multi-Gaussian kriging: the normal score's estimate and variance give every probability."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Array
from ..data.global_distribution import GlobalDistribution
from ..data.indicators import IndicatorData
from ..errors import InputError
from ..kriging.options import KrigingOptions
from ..models.fit import Fit
from ..models.model import Model
from ..variography.bigaussian import bigaussian_covariance
from ..variography.dispersion import mean_correlation
from ..variography.individual import sized
from ..variography.options import FitOptions
from ..variography.variogram import Variogram
from .base import Method


class MultiGaussianKriging(Method):
    """Its model has one variogram, of the normal scores."""

    key, name, label = "multigaussian", "multi-Gaussian kriging", "Multi-Gaussian kriging"
    algorithm = "mgk"
    ranked = gaussian = True

    @classmethod
    def check_options(cls, options: KrigingOptions) -> None:
        if options.block or options.prior_use:
            raise InputError(
                "Multi-Gaussian kriging takes neither blocks nor priors. Use indicator kriging."
            )

    @classmethod
    def variables(
        cls, data: IndicatorData, distribution: GlobalDistribution | None, local_means: bool
    ) -> Array:
        cls.check_samples(data)
        if local_means:
            raise InputError("Multi-Gaussian kriging takes no local means. Use indicator kriging.")
        return data.merged(ndtri(data.ranks(distribution).clip(1e-9, 1 - 1e-9)))

    @classmethod
    def fit(cls, fit: Fit) -> dict[str, Any]:
        pooled = fit.pooled(fit.values)
        return {"variograms": [sized(pooled, pooled.template, 0)]}

    @classmethod
    def candidates(cls, options: FitOptions, unknowns: int) -> list[FitOptions]:
        # Unlike an indicator, a normal score can vary smoothly, as elevations and heads do.
        smooth = replace(options, structure_type="gaussian")
        return [options] if options.structure_type else [options, smooth]

    def means(self, local_means: bool) -> Array:
        return np.zeros(1)

    def probabilities(self, values: Array, errors: Array, means: Array) -> tuple[Array, Array]:
        found = ndtr((ndtri(means) - values) / np.sqrt(np.maximum(errors, 1e-300)))
        return found, found * (1 - found)

    def weighs_levels_alike(self, options: KrigingOptions) -> bool:
        return True

    def indicator_correlations(self, separations: Array) -> Array:
        [gaussian] = super().indicator_correlations(separations).T
        shares = self.model.means.clip(1e-9, 1 - 1e-9)
        covariances = [bigaussian_covariance(gaussian, share, share) for share in shares]
        return np.asarray(np.column_stack(covariances) / (shares * (1 - shares)))

    def for_simulation(self, data: IndicatorData | None) -> Model:
        """Normal scores have the variance 1, and so has the sill.

        It may stay higher as far as the ranges reach beyond the samples, among which the variance
        is then still 1.
        """
        variogram, sill = self.model.variograms[0], 1.0
        if not variogram.sill > 0:
            raise InputError("The variogram of the normal scores has no sill. Give it one near 1.")
        if data is not None and variogram.sill > 1:
            sill = min(variogram.sill, 1 / max(1 - mean_correlation(data, variogram), 1e-9))
        return replace(self.model, variograms=[variogram.scaled(sill / variogram.sill)])

    def class_variables(self) -> None:
        return None

    def pooled_variogram(self) -> Variogram:
        return self.model.variograms[0]

    def described(self, kriging_type: str) -> str:
        smooth = any(part.type == "gaussian" for part in self.model.variograms[0].structures)
        return super().described(kriging_type) + " with a smooth variogram" * smooth

    def variable_names(self, variable: str) -> list[str]:
        return [f"Normal score of {variable}"]
