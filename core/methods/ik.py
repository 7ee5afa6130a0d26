"""Indicator kriging: each indicator by itself, with its own variogram."""

from __future__ import annotations

from typing import Any

from ..models.fit import Fit
from .base import Method


class IndicatorKriging(Method):
    """Its model has `variograms`, one for each level."""

    key, name, label, algorithm = "ik", "indicator kriging", "Indicator kriging", "ik"

    @classmethod
    def fit(cls, fit: Fit) -> dict[str, Any]:
        table = fit.cost_table(fit.pooled_indicators())
        ordered = not fit.data.coding.categorical
        return {"variograms": table.smooth(fit.proportions) if ordered else table.independent()}
