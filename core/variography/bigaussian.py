"""The indicator covariances that a Gaussian field implies."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from ..arrays import Array
from .variogram import Variogram


def bigaussian_covariance(correlations: Array, first: Array, second: Array) -> Array:
    """The covariance of indicators with two proportions (Suro-Pérez and Journel, equation 22).

    The three arguments broadcast against each other.

    >>> float(bigaussian_covariance(1.0, 0.5, 0.5).round(12))
    0.25
    """
    nodes, weights = np.polynomial.legendre.leggauss(64)
    limit = np.arcsin(np.clip(correlations, -1, 1))
    angles = limit[..., None] * (nodes + 1) / 2
    y, z = (ndtri(np.clip(share, 1e-15, 1 - 1e-15))[..., None] for share in (first, second))
    # The paper's exponent, rearranged so that it keeps its digits as the correlation nears 1.
    exponent = (y - z) ** 2 / (2 * np.cos(angles) ** 2) + y * z / (1 + np.sin(angles))
    return np.asarray(np.exp(-exponent) @ weights * limit / (4 * np.pi))


def bigaussian_variograms(
    normal_scores: Variogram, proportions: Array, separations: Array
) -> Array:
    """The (n, K) indicator variograms under a model of the normal scores, at (n, d) vectors."""
    correlations = 1 - normal_scores.semivariance(separations)[:, None] / normal_scores.sill
    proportions = np.asarray(proportions, dtype=float)
    covariances = bigaussian_covariance(correlations, proportions, proportions)
    return np.asarray(proportions * (1 - proportions) - covariances)
