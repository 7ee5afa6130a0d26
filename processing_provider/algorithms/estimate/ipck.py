"""Indicator principal component kriging."""

from __future__ import annotations

from ...framework import Parameter, tr
from ...parameters.models import factor_parameters
from .base import EstimatorAlgorithm


class PrincipalComponentKriging(EstimatorAlgorithm):
    """`ipck`."""

    identifier = "ipck"
    keywords = "IPCK principal components correspondence factors probability"
    title = tr("Indicator principal component kriging (IPCK)")
    explanation = tr(
        "Maps the same probabilities as indicator kriging, but lets each threshold learn from"
        " the others. The indicators are turned into uncorrelated factors, and only the factors"
        " with spatial correlation are kriged, which also makes it fast.\n\n"
        "The report says whether the factors stay uncorrelated at all distances, which the"
        " method assumes. Samples that are censored across a threshold need indicator kriging"
        " or cokriging instead."
    )
    methods = ("ipck",)

    def own_parameters(self) -> list[Parameter]:
        return factor_parameters()
