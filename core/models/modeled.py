"""The variables that a model describes, each with its name, its values and its variogram."""

from __future__ import annotations

import itertools
import operator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..data.declustering import sparse_spacing
from ..data.indicators import IndicatorData
from ..data.samples import Samples
from ..variography.experimental import Lags
from ..variography.variogram import Coregionalization, Shape, Variogram
from .model import Model
from .variables import class_variables, variables

_major_range = operator.attrgetter("major_range")


@dataclass(frozen=True, eq=False)
class Curve:
    """One direct or cross variogram of a model.

    `columns` are its two variables in the group, equal for a direct variogram. It comes from entry
    `source` of the model's `variograms`, or else of its `coregionalizations`, at `entry` of
    `covariance`. `source` is None where the method assumes the curve: IPCK's cross pairs are zero.
    """

    name: str
    columns: tuple[int, int]
    covariance: Coregionalization
    entry: tuple[int, int] = (0, 0)
    source: int | None = None

    @property
    def direct(self) -> bool:
        """Whether it pairs a variable with itself."""
        return self.columns[0] == self.columns[1]

    @property
    def variogram(self) -> Variogram | None:
        """A direct curve's variogram. A cross curve has none, since its sills may be negative."""
        return self.covariance.variogram(self.entry[0]) if self.direct else None

    @property
    def longest(self) -> Shape | None:
        """The structure with the longest range. A pure nugget has none."""
        shapes = (shape for shape, _ in self.covariance.structures)
        return max(shapes, key=_major_range, default=None)

    @property
    def sill(self) -> float:
        """The covariance at distance zero."""
        return float(self.covariance.sill_matrix[self.entry])

    def semivariance(self, separations: Array) -> Array:
        """The curve at separation vectors, whose axes come last."""
        return self.covariance.semivariance(separations)[..., self.entry[0], self.entry[1]]


@dataclass(frozen=True, eq=False)
class ModeledVariables:
    """The variables of one model, or of one member of a blend, at the distinct locations."""

    model: Model  # with its proportions and distribution
    weight: float  # in the blend, or else 1
    data: IndicatorData
    names: list[str]
    values: Array  # (locations, variables), NaN where unknown
    curves: list[Curve]  # the direct ones first

    @property
    def coordinates(self) -> Array:
        """The locations of the rows of `values`."""
        return self.data.coordinates

    @property
    def variances(self) -> Array:
        """Each variable's declustered variance."""
        known = ~np.isnan(self.values)
        weights = known * self.data.weights[:, None]
        shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
        values = np.where(known, self.values, 0)
        return np.asarray((shares * (values - (shares * values).sum(axis=0)) ** 2).sum(axis=0))

    @property
    def main_shape(self) -> Shape | None:
        """The structure that stands for the model: the median of each curve's longest."""
        longest = [curve.longest for curve in self.curves if curve.direct and curve.longest]
        if self.model.factors is not None:
            longest = longest[:1]
        return sorted(longest, key=_major_range)[len(longest) // 2] if longest else None

    def with_model(self, model: Model) -> ModeledVariables:
        """The same variables under a model that differs only in its variograms."""
        return replace(self, model=model, curves=_curves(model, self.names))

    def lags(self, count: int = 15) -> Lags:
        """Lags that show these variograms rise and level off, however large the sampled area."""
        shape = self.main_shape
        reach = 2 * shape.major_range if shape else 0.0
        # Lags much narrower than the gaps between samples would hold few pairs.
        shortest = count * sparse_spacing(self.coordinates) / 3
        return Lags.suited_to(self.coordinates, count, max(reach, shortest))


def modeled_variables(
    model: Model, samples: Samples, variable: str = "value", local_means: bool = False
) -> list[ModeledVariables]:
    """What a model's variograms are variograms of: one group, or one for each member of a blend.

    `variable` is the name to use for the samples' values. With `local_means` the indicators are
    replaced by their residuals from the samples' priors.

    >>> from ..data.coding import Coding
    >>> model = Model("ik", Coding(thresholds=(5,)), [Variogram(0.25)])
    >>> [group] = modeled_variables(model, Samples([[0, 0], [10, 0]], [2, 8]), "zinc")
    >>> group.names, group.values.tolist(), group.curves[0].sill
    (['zinc <= 5'], [[1.0], [0.0]], 0.25)
    """
    model = model.completed(samples)
    data = IndicatorData.of(samples, model.coding)
    weights = [member.weight for member in model.members] or [1.0]
    groups = []
    for weight, one in zip(weights, model.member_models() or [model]):
        values = variables(one.method, data, one.distribution, local_means)
        if one.factors is not None:
            values = values @ one.factors.loadings
        elif one.class_indicators and not one.coding.categorical:
            values = class_variables(values, local_means)
        names = variable_names(one, variable)
        groups.append(ModeledVariables(one, weight, data, names, values, _curves(one, names)))
    return groups


def variable_names(model: Model, variable: str = "value") -> list[str]:
    """The name of each variable that a model other than a blend describes."""
    coding = model.coding
    if model.factors is not None:
        noun = "Component" if model.factors.kind == "principal_components" else "Factor"
        return [f"{noun} {number + 1}" for number in range(len(model.variograms))]
    if model.method == "multigaussian":
        return [f"Normal score of {variable}"]
    if model.class_indicators and not coding.categorical:
        return coding.class_events(variable)
    return coding.events(variable) + [f"Rank of {variable}"] * (model.method == "pk")


def pair_name(names: list[str], first: int, second: int) -> str:
    """The name of a direct or a cross variogram."""
    return names[first] if first == second else f"{names[first]} with {names[second]}"


def _curves(model: Model, names: list[str]) -> list[Curve]:
    def curve(
        first: int, second: int, of: Coregionalization, entry: tuple[int, int], source: int | None
    ) -> Curve:
        return Curve(pair_name(names, first, second), (first, second), of, entry, source)

    columns = range(len(names))
    crossed = list(itertools.combinations(columns, 2))
    if model.method == "coik":
        pairs = [*zip(columns, columns), *crossed]
        return [curve(*pair, model.coregionalizations[0], pair, 0) for pair in pairs]
    if model.method == "pk":
        # Each threshold's system has a variogram of the rank of its own.
        rank, systems = len(names) - 1, list(enumerate(model.coregionalizations))
        return [
            *(curve(level, level, one, (0, 0), level) for level, one in systems),
            *(
                Curve(f"{names[rank]}, for {names[level]}", (rank, rank), one, (1, 1), level)
                for level, one in systems
            ),
            *(curve(level, rank, one, (0, 1), level) for level, one in systems),
        ]
    sourced = list(enumerate(model.variograms))
    if model.method == "median_ik":
        factors = np.ones(len(names)) if model.sill_factors is None else model.sill_factors
        sourced = [(0, model.variograms[0].scaled(float(factor))) for factor in factors]
    curves = [
        curve(column, column, Coregionalization.of(variogram), (0, 0), source)
        for column, (source, variogram) in enumerate(sourced)
    ]
    if model.factors is not None:
        zero = Coregionalization.of(Variogram(0.0))
        curves += [curve(*pair, zero, (0, 0), None) for pair in crossed]
    return curves
