"""Every method as a list of kriging systems, with linear maps into and out of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import eigh

from ..arrays import Array
from ..models.model import Model
from ..variography.variogram import Coregionalization, Variogram
from .options import KrigingOptions

_TINY_SILL = 1e-12


@dataclass(frozen=True, eq=False)
class System:
    """V variables that are kriged together, in R replicates that share one matrix.

    Centered sample variables times `inputs` give the system's data, and its results times
    `outputs` add to the centered estimates. Replicate r has the covariance times `scales[r]`.
    """

    covariance: Coregionalization
    inputs: Array  # (sample variables, V, R)
    outputs: Array  # (V, R, estimates)
    scales: Array  # (R,)

    def data(self, centered: Array) -> Array:
        """The (n, V, R) data, NaN where a variable that goes into them is unknown."""
        needed = np.flatnonzero(self.inputs.any(axis=(1, 2)))
        values, inputs = centered[:, needed], self.inputs[needed]
        unknown = np.isnan(values)
        data = np.tensordot(np.where(unknown, 0, values), inputs, 1)
        if unknown.any():
            data[np.tensordot(unknown, inputs != 0, 1)] = np.nan
        return data


def plan_systems(model: Model, known: Array, options: KrigingOptions) -> list[System]:
    """The systems of a model, given which (locations, sample variables) are known."""
    identity = np.eye(known.shape[1])
    if model.method == "pk":
        levels = len(model.coding)
        return [
            system
            for level, covariance in enumerate(model.coregionalizations)
            for system in _joint(
                covariance,
                identity[:, [level, levels]],
                np.outer([1, 0], identity[level, :levels]),
                known,
                options,
            )
        ]
    if model.method == "coik":
        return _cokriging(model, known, options)
    variograms, inputs, outputs = list(model.variograms), identity, identity
    if model.method == "median_ik":
        factors = np.ones(len(identity)) if model.sill_factors is None else model.sill_factors
        variograms = [variograms[0].scaled(factor) for factor in factors]
    if model.factors is not None:
        inputs, outputs = model.factors.loadings, model.factors.back_transform
    return _separate(variograms, inputs, outputs, known)


def _separate(
    variograms: list[Variogram], inputs: Array, outputs: Array, known: Array
) -> list[System]:
    """A system for each variogram. Proportional ones on the same samples share theirs."""
    groups: dict[Any, tuple[Variogram, list[int]]] = {}
    for number, variogram in enumerate(variograms):
        unit = Variogram(1.0)
        if structures := [part for part in variogram.structures if part.partial_sill > 0]:
            unit = replace(variogram, structures=structures).scaled(1 / variogram.sill)
        usable = known[:, inputs[:, number] != 0].all(axis=1)
        shares = tuple((part.shape, round(part.partial_sill, 13)) for part in unit.structures)
        groups.setdefault((shares, np.packbits(usable).tobytes()), (unit, []))[1].append(number)
    sills = np.maximum([variogram.sill for variogram in variograms], _TINY_SILL)
    return [
        System(Coregionalization.of(unit), inputs[:, None, rows], outputs[None, rows], sills[rows])
        for unit, rows in groups.values()
    ]


def independent_levels(model: Model) -> tuple[Coregionalization, Array, Array]:
    """A CoIK model without its redundant class, with the maps from and to all the levels.

    Classes sum to one, so their full covariance matrix is singular.
    """
    covariance, levels = model.coregionalizations[0], len(model.coding)
    if model.coding.categorical:
        inputs = np.eye(levels, levels - 1)
        outputs = np.hstack([np.eye(levels - 1), -np.ones((levels - 1, 1))])
        return covariance.transformed(inputs), inputs, outputs
    if model.class_indicators:
        covariance = covariance.transformed(np.triu(np.ones((levels + 1, levels))))
    return covariance, np.eye(levels), np.eye(levels)


def _cokriging(model: Model, known: Array, options: KrigingOptions) -> list[System]:
    covariance, inputs, outputs = independent_levels(model)
    if options.min_correlation == 0:
        return _joint(covariance, inputs, outputs, known, options)
    if model.coding.categorical:
        covariance, inputs = model.coregionalizations[0], np.eye(len(model.coding))
    identity = np.eye(len(covariance))
    deviations = np.sqrt(np.maximum(covariance.sill_matrix.diagonal(), _TINY_SILL))
    correlations = np.abs(covariance.sill_matrix) / np.outer(deviations, deviations) + identity
    systems = []
    for level, row in enumerate(correlations):
        most = len(row) - model.coding.categorical
        ranked = np.argsort(-row, kind="stable")[:most]
        chosen = identity[:, np.sort(ranked[row[ranked] >= options.min_correlation])]
        own = np.outer(chosen[level], identity[level])
        systems += _joint(covariance.transformed(chosen), inputs @ chosen, own, known, options)
    return systems


def _joint(
    covariance: Coregionalization,
    inputs: Array,
    outputs: Array,
    known: Array,
    options: KrigingOptions,
) -> list[System]:
    """One block system, or the separate krigings that equal it exactly."""
    needed = known[:, inputs.any(axis=1)]
    complete = (needed.all(axis=1) == needed.any(axis=1)).all()
    if options.solver == "automatic" and complete:
        loadings = _diagonalizing(covariance)
        if loadings is not None:
            factors = covariance.transformed(loadings)
            variograms = [factors.variogram(number) for number in range(len(factors))]
            return _separate(
                variograms, inputs @ loadings, np.linalg.solve(loadings, outputs), known
            )
    # A variable without variance would make every matrix singular.
    lift = np.diag(np.maximum(_TINY_SILL - covariance.sill_matrix.diagonal(), 0))
    lifted = replace(covariance, nugget_matrix=covariance.nugget_matrix + lift)
    return [System(lifted, inputs[:, :, None], outputs[:, None], np.ones(1))]


def _diagonalizing(covariance: Coregionalization) -> Array | None:
    """Loadings that make all the matrices diagonal. A nugget and one structure have them."""
    total = covariance.sill_matrix
    deviations = np.sqrt(np.maximum(total.diagonal(), 1e-300))
    scale = np.outer(deviations, deviations)
    if np.linalg.eigvalsh(total / scale)[0] < 1e-7:
        return None
    matrices = [sills / scale for _, sills in covariance.structures]
    # Irrational weights keep the eigenvalues of the mixture apart.
    mixture = sum((np.pi**-number * sills for number, sills in enumerate(matrices)), 0 * total)
    vectors = eigh(mixture, total / scale)[1]
    for sills in matrices:
        turned = vectors.T @ sills @ vectors
        if np.abs(turned - np.diag(turned.diagonal())).max() > 1e-10:
            return None
    return np.asarray(vectors / deviations[:, None])


def order_weight_sources(systems: list[System]) -> Array | None:
    """Which replicates' xi add up to each level's, as a (replicates, K) matrix of 0 and 1.

    You's xi is the quadratic form of the data that a level is estimated from. When all levels are
    estimated from the same data, as in IPCK and full cokriging, the weights are equal: None.
    """
    sources = np.vstack([system.outputs.any(axis=0) for system in systems])
    return None if sources.all() else sources.astype(float)
