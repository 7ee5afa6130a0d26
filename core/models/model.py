"""A fitted or hand-written model: all that an estimator needs besides samples and a search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, as_numbers, check_choice
from ..data.coding import Coding
from ..data.global_distribution import GlobalDistribution
from ..data.indicators import global_distribution, global_proportions, with_weights
from ..data.samples import Samples
from ..errors import InputError
from ..monitor import SILENT, Monitor
from ..variography.variogram import Coregionalization, Variogram
from .factors import Factors

METHOD_NAMES = {
    "ik": "indicator kriging",
    "median_ik": "median indicator kriging",
    "ipck": "indicator principal component kriging",
    "coik": "indicator cokriging",
    "pk": "probability kriging",
    "multigaussian": "multi-Gaussian kriging",
    "blend": "a blend of methods",
}
KRIGING_TYPES = ("ordinary", "simple")


@dataclass(frozen=True, eq=False)
class Member:
    """One of the models that a blend averages."""

    model: Model
    weight: float
    kriging_type: str = "ordinary"

    def __post_init__(self) -> None:
        check_choice(self.kriging_type, KRIGING_TYPES, "kriging type")
        if not 0 < self.weight <= 1 or self.model.method == "blend":
            raise InputError("A member needs a weight above 0 and up to 1, and cannot be a blend.")


@dataclass(frozen=True, eq=False)
class Model:
    """An immutable model. What it holds depends on its `method`:

    - "ik": `variograms`, one for each level.
    - "median_ik": one variogram, and optionally `sill_factors` that scale it for each level.
    - "ipck": `factors`, and `variograms` with one for each factor.
    - "coik": one of `coregionalizations`, of the levels or of their `class_indicators`.
    - "pk": `coregionalizations`, of each indicator with the rank transform.
    - "multigaussian": one variogram, of the normal scores.
    - "blend": `members`.

    `proportions` are the means of simple kriging. They and the global `distribution` come from
    the samples when the model has none.
    """

    method: str
    coding: Coding
    variograms: Sequence[Variogram] = ()
    coregionalizations: Sequence[Coregionalization] = ()
    factors: Factors | None = None
    sill_factors: Array | None = None
    class_indicators: bool = False
    members: Sequence[Member] = ()
    proportions: Array | None = None
    distribution: GlobalDistribution | None = None
    distance_units: str = ""

    def __post_init__(self) -> None:
        check_choice(self.method, tuple(METHOD_NAMES), "method")
        for name in ("variograms", "coregionalizations", "members"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for name in ("proportions", "sill_factors"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, as_numbers(getattr(self, name), name))
                self._expect(name, getattr(self, name).size, len(self.coding))
        if self.coding.categorical and self.method in ("pk", "multigaussian"):
            raise InputError(
                f"Categories have no rank, which {self.name} needs. Use indicator kriging or"
                " indicator cokriging."
            )
        self._check_counts()
        self._check_values()

    def _expect(self, name: str, found: int, expected: int) -> None:
        if found != expected:
            raise InputError(
                f'{name}: found {found}, but method "{self.method}" with {len(self.coding)}'
                f" {self.coding.noun} needs {expected}. Add or remove entries."
            )

    def _check_counts(self) -> None:
        levels, categorical = len(self.coding), self.coding.categorical
        factors = levels - categorical
        counts = {"ik": levels, "median_ik": 1, "multigaussian": 1, "ipck": factors}
        self._expect("variograms", len(self.variograms), counts.get(self.method, 0))
        counts = {"coik": 1, "pk": levels}
        self._expect("coregionalizations", len(self.coregionalizations), counts.get(self.method, 0))
        size = 2 if self.method == "pk" else levels + (self.class_indicators and not categorical)
        for coregionalization in self.coregionalizations:
            self._expect("rows of nugget_matrix", len(coregionalization), size)
        self._expect("factors", int(self.factors is not None), int(self.method == "ipck"))
        if self.factors is not None:
            self._expect("rows of loadings", self.factors.loadings.shape[0], levels)
            self._expect("columns of loadings", self.factors.loadings.shape[1], factors)
        if (self.method == "blend") != bool(self.members):
            raise InputError('members: method "blend" needs some, and no other method takes any.')

    def _check_values(self) -> None:
        if self.members:
            if abs(sum(member.weight for member in self.members) - 1) > 1e-6:
                raise InputError("members: the weights must sum to 1.")
            if any(member.model.coding != self.coding for member in self.members):
                raise InputError(f"members: all must have the blend's {self.coding.noun}.")
        if self.sill_factors is not None and not (self.sill_factors > 0).all():
            raise InputError("sill_factors: all must be positive.")
        if self.proportions is not None:
            shares = self.proportions
            if self.coding.categorical:
                valid, rule = abs(shares.sum() - 1) <= 0.02, "sum to 1"
            else:
                valid, rule = (np.diff(shares) >= 0).all(), "never fall"
            if not (valid and ((shares >= 0) & (shares <= 1)).all()):
                raise InputError(f"proportions: they must lie within 0 to 1, and {rule}.")

    @property
    def name(self) -> str:
        """The method in words."""
        return METHOD_NAMES[self.method]

    @property
    def means(self) -> Array:
        """The proportions of a model that is known to have them."""
        if self.proportions is None:
            raise InputError('The model has no "proportions". Add them, or give samples.')
        return self.proportions

    def completed(self, samples: Samples, monitor: Monitor = SILENT) -> Model:
        """The model with the samples' proportions and distribution wherever it lacks its own."""
        model = self
        lacks_distribution = self.distribution is None and not self.coding.categorical
        if self.proportions is None or lacks_distribution:
            samples = with_weights(samples, monitor)
        if self.proportions is None:
            model = replace(model, proportions=global_proportions(samples, self.coding))
        if lacks_distribution and (distribution := global_distribution(samples)):
            model = replace(model, distribution=distribution.thinned())
        return model

    def member_models(self) -> list[Model]:
        """A blend's members, each with the blend's proportions and distribution."""
        return [
            replace(member.model, proportions=self.proportions, distribution=self.distribution)
            for member in self.members
        ]
