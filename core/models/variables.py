"""The variables that each method reads from the samples, before any factoring."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..arrays import Array
from ..data.coding import class_indicators
from ..data.global_distribution import GlobalDistribution
from ..data.indicators import IndicatorData
from ..errors import InputError
from .model import METHOD_NAMES


def check_suitable(method: str, data: IndicatorData) -> None:
    """Refuse samples that the method cannot take, and name one that can."""
    name = METHOD_NAMES[method][0].upper() + METHOD_NAMES[method][1:]
    remedy = "Use indicator kriging or indicator cokriging, which take them."
    if method in ("pk", "multigaussian"):
        if data.coding.categorical:
            raise InputError(f"{name} needs ranks, which categories do not have. {remedy}")
        if inexact := np.isnan(data.samples.values[data.rows >= 0]).sum():
            raise InputError(
                f"{name} needs every sample's rank, but {inexact:,} are censored or soft. {remedy}"
            )
    if method == "ipck" and (partial := np.isnan(data.indicators).any(axis=1).sum()):
        raise InputError(
            f"{name} needs every indicator of every sample, but {partial:,} are censored across a"
            f" threshold. {remedy}"
        )


def variables(
    method: str,
    data: IndicatorData,
    distribution: GlobalDistribution | None,
    local_means: bool = False,
) -> Array:
    """The indicators; for "pk" the rank after them; for "multigaussian" the normal score alone."""
    check_suitable(method, data)
    indicators = data.indicators
    if local_means:
        if method == "multigaussian":
            raise InputError("Multi-Gaussian kriging takes no local means. Use indicator kriging.")
        indicators = indicators - sample_priors(data)
    if distribution is None or method not in ("pk", "multigaussian"):
        return indicators
    ranks = distribution.rank(data.samples.values)[:, None]
    if method == "pk":
        return np.hstack([indicators, data.merged(ranks)])
    return data.merged(ndtri(ranks.clip(1e-9, 1 - 1e-9)))


def class_variables(cumulative: Array, local_means: bool = False) -> Array:
    """From cumulative indicators, or their residuals from local means, to those of the classes."""
    if local_means:
        return np.diff(cumulative, axis=1, prepend=0, append=0)
    return class_indicators(cumulative)


def sample_priors(data: IndicatorData) -> Array:
    """The prior probabilities at the distinct locations."""
    priors = data.samples.priors
    if priors is None or priors.shape[1] != len(data.coding):
        raise InputError(
            f"Secondary information needs {len(data.coding)} prior probabilities at each sample,"
            f" one for each of the {data.coding.noun} ({', '.join(data.coding.labels)})."
        )
    merged = data.merged(priors)
    if lacking := np.isnan(merged).any(axis=1).sum():
        raise InputError(
            f"{lacking:,} samples have no prior probability. Extend the prior over them, or leave"
            " them out."
        )
    return merged
