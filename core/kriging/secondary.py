"""Collocated prior probabilities under the Markov-Bayes model (Zhu and Journel)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..data.indicators import IndicatorData
from ..models.model import Model


@dataclass(frozen=True, eq=False)
class Calibration:
    """At each level, the prior is `mean_where_0 + accuracy * indicator` plus unrelated noise.

    `accuracy` is the model's B: the prior's mean where the indicator is 1, less its mean where it
    is 0. A perfect prior has 1, and a useless one 0. Under multi-Gaussian kriging the one level is
    the normal score, and the prior is the score that it expects.
    """

    mean_where_0: Array
    accuracy: Array
    noise_variance: Array

    @classmethod
    def of(cls, data: IndicatorData, model: Model) -> Calibration:
        """Regress the priors on the indicators at the samples, with declustering weights."""
        rules, levels = model.rules, slice(len(data.coding))
        priors, sampled = rules.expected(data.priors)[:, levels], rules.sampled(data)[:, levels]
        weights, indicators = data.weights[:, None] * ~np.isnan(sampled), np.nan_to_num(sampled)
        weights /= np.maximum(weights.sum(axis=0), 1e-300)

        def mean(values: Array) -> Array:
            return np.asarray((weights * values).sum(axis=0))

        centered = indicators - mean(indicators)
        variance = mean(centered**2)
        accuracy = (variance > 1e-12) * mean(centered * priors) / np.maximum(variance, 1e-12)
        accuracy[np.abs(accuracy) < 1e-9] = 0
        base = mean(priors) - accuracy * mean(indicators)
        return cls(base, accuracy, mean((priors - base - accuracy * indicators) ** 2))

    def update(self, estimates: Array, variances: Array, priors: Array) -> tuple[Array, Array]:
        """Add the prior at the targets to (K, targets) estimates: collocated cokriging."""
        accuracy = self.accuracy[:, None]
        spread = accuracy**2 * variances + self.noise_variance[:, None]
        gain = accuracy * variances / np.maximum(spread, 1e-300)
        surprise = priors - self.mean_where_0[:, None] - accuracy * estimates
        return estimates + gain * surprise, variances * (1 - gain * accuracy)
