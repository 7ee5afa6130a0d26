"""How much more or less the samples scatter in one part of the area than overall."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Array
from ..geometry import compact_order, distance_tolerance
from ..monitor import Monitor
from ..nearby import nearby_weights
from ..variography.pairs import SUBSAMPLE_SEED
from .equations import Support
from .local import LocalKriging
from .options import KrigingOptions, Search
from .systems import System

_MOST_PROBES = 10_000
_KRIGED_FROM = 12
_AVERAGED = 24
_PRIOR_WEIGHT = 2  # of the overall variance, in errors at the place itself


def log_spread(
    coordinates: Array, system: System, data: Array, search: Search, monitor: Monitor
) -> Array:
    """At each sample, the logarithm of the local variance over the model's: with it, and without.

    It is a local mean of the squared leave-one-out errors, each over its kriging variance.
    `data` is the (n, 1, 1) data of the `system`.
    """
    known = np.flatnonzero(~np.isnan(data[:, 0, 0]))
    if len(known) <= _KRIGED_FROM:
        return np.zeros((len(coordinates), 2))
    probes = np.random.default_rng(SUBSAMPLE_SEED).permutation(known)[:_MOST_PROBES]
    probes = probes[compact_order(coordinates[probes])]
    near = replace(search, max_neighbors=_KRIGED_FROM, min_neighbors=1, radius=None)
    support = Support(None, coordinates.shape[1], distance_tolerance(coordinates))
    engine = LocalKriging(coordinates, [system], [data], near, KrigingOptions(), support)
    [found] = engine.krige(coordinates[probes], True, monitor, probes)
    variances = np.maximum(np.ravel(found.errors if found.errors is not None else 1), 1e-9)
    squares = (data[probes, 0, 0] - found.values[0]) ** 2 / variances
    squares /= squares.mean() or 1
    tree = cKDTree(coordinates[probes], balanced_tree=False)
    rows, weights = nearby_weights(tree, coordinates[probes], _AVERAGED)
    total = (weights * squares[rows]).sum(axis=1) + _PRIOR_WEIGHT
    count = weights.sum(axis=1) + _PRIOR_WEIGHT
    ratios = np.column_stack([total / count, (total - squares) / (count - 1)])
    return np.asarray(np.log(ratios)[tree.query(coordinates)[1]])
