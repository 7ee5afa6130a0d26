"""Small models and grids for the simulation's tests."""

import numpy as np

from indicator_kriging.core import Coding, GlobalDistribution, Model, Samples, Structure, Variogram
from indicator_kriging.core.models.factors import Factors
from indicator_kriging.core.variography.variogram import Coregionalization, Shape

THRESHOLDS = (2.5, 5.0, 8.0)
SHARES = np.array([0.25, 0.5, 0.8])
CATEGORIES = ("clay", "loam", "sand")
CATEGORY_SHARES = np.array([0.2, 0.3, 0.5])


def variogram(sill, reach=8.0, nugget=0.25, kind="exponential"):
    return Variogram(nugget * sill, [Structure(kind, (1 - nugget) * sill, reach, reach / 2, 90)])


def small_model(method, categorical=False):
    """A model with its proportions and its distribution."""
    if categorical:
        coding, shares = Coding(categories=CATEGORIES), CATEGORY_SHARES
        at_zero, distribution = np.diag(shares) - np.outer(shares, shares), None
    else:
        coding, shares = Coding(thresholds=THRESHOLDS), SHARES
        at_zero = np.minimum.outer(shares, shares) - np.outer(shares, shares)
        distribution = GlobalDistribution(np.linspace(0, 10, 101), np.arange(1, 102) / 101)
    reaches = [9, 8, 7]
    if method == "ik":
        parts = {"variograms": list(map(variogram, at_zero.diagonal(), reaches))}
    elif method == "median_ik":
        parts = {"variograms": [variogram(0.25)]}
    elif method == "multigaussian":
        parts = {"variograms": [variogram(1.0)]}
    elif method == "ipck":
        sills, vectors = (
            found[..., ::-1][..., : 3 - categorical] for found in np.linalg.eigh(at_zero)
        )
        parts = {
            "factors": Factors("principal_components", vectors),
            "variograms": list(map(variogram, sills, reaches)),
        }
    else:
        # Two structures with unrelated matrices, so that no rotation separates the system.
        tilts = [np.outer(at_zero[:, k], at_zero[:, k]) / at_zero[k, k] * 0.1 for k in (0, 1)]
        structures = [
            (Shape("exponential", 8, 4, 90), 0.55 * at_zero + tilts[0] - tilts[1]),
            (Shape("spherical", 5, 5), 0.2 * at_zero + tilts[1]),
        ]
        parts = {"coregionalizations": [Coregionalization(0.25 * at_zero - tilts[0], structures)]}
    return Model(method, coding, proportions=shares, distribution=distribution, **parts)


def scattered(count, side, categorical=False, seed=0):
    random = np.random.default_rng(seed)
    coordinates = random.uniform(0, side, (count, 2))
    values = random.choice(CATEGORIES, count) if categorical else random.uniform(0, 10, count)
    return Samples(coordinates, values)


def indicators(fields, model):
    """(..., K) indicators of realizations."""
    if model.coding.categorical:
        return fields[..., None] == np.arange(1, len(model.coding) + 1)
    return fields[..., None] <= np.array(model.coding.thresholds)
