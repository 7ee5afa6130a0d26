"""The settings of an estimator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from .. import limits
from ..arrays import Array, check_choice
from ..errors import InputError
from ..models.model import KRIGING_TYPES
from ..order import CORRECTIONS

SOLVERS = ("automatic", "simultaneous", "successive_by_samples", "successive_by_threshold")
PRIOR_USES = ("local_means", "markov_bayes")


def _make_whole(settings: object, *names: str) -> None:
    """Store counts as integers, so that 16.0 will do and 16.5 is refused."""
    for name in names:
        value = getattr(settings, name)
        if not (isinstance(value, Real) and float(value).is_integer()):
            raise InputError(f"{name} is {value!r}. Give a whole number.")
        object.__setattr__(settings, name, int(float(value)))


@dataclass(frozen=True)
class Search:
    """Which samples a target is estimated from.

    Samples are ranked by distance in the search ellipse, whose major `radius` points to
    `azimuth_degrees` and whose minor one is `ratio` times as long. `max_neighbors` 0 takes all.
    The quadrants are those of the map's axes. Ties go to the sample with the lower x, then y.
    """

    max_neighbors: int = 24
    min_neighbors: int = 1
    max_per_quadrant: int = 0
    radius: float | None = None
    ratio: float = 1.0
    azimuth_degrees: float = 0.0

    def __post_init__(self) -> None:
        _make_whole(self, "max_neighbors", "min_neighbors", "max_per_quadrant")
        if not 0 <= self.max_neighbors <= limits.MAX_NEIGHBORS:
            raise InputError(
                f"{self.max_neighbors:,} neighbors were asked for, and the limit is"
                f" {limits.MAX_NEIGHBORS:,}. Use 16 to 48, or 0 for all samples."
            )
        if not 0 <= 4 * self.max_per_quadrant <= limits.MAX_NEIGHBORS:
            raise InputError(
                f"{self.max_per_quadrant:,} neighbors in each quadrant were asked for. Use 1 to"
                f" {limits.MAX_NEIGHBORS // 4}, or 0 for no limit."
            )
        if not 0 <= self.min_neighbors <= self.capacity:
            raise InputError(
                f"The minimum of {self.min_neighbors} neighbors does not lie between 0 and the"
                f" {self.capacity} that the search can find. Lower it, or allow more neighbors."
            )
        if self.radius is not None and not self.radius > 0:
            raise InputError(f"The search radius is {self.radius:g}. Give a positive one, or none.")
        if not (1e-6 <= self.ratio <= 1 and math.isfinite(self.azimuth_degrees)):
            raise InputError(
                f"The search ratio is {self.ratio:g} at azimuth {self.azimuth_degrees:g}. Give the"
                " minor radius over the major, above 0 and up to 1."
            )

    @property
    def capacity(self) -> float:
        """The most neighbors that a target can have."""
        return min(self.max_neighbors or math.inf, 4 * self.max_per_quadrant or math.inf)

    def takes_all(self, count: int) -> bool:
        """Whether every target has all of this many samples as its neighbors."""
        unlimited = self.radius in (None, math.inf) and not self.max_per_quadrant
        return unlimited and self.capacity >= count


@dataclass(frozen=True)
class Block:
    """A rectangle around each target, averaged over `points` by `points` evenly spaced points."""

    width: float
    height: float
    points: int = 4

    def __post_init__(self) -> None:
        _make_whole(self, "points")
        if not (0 < self.width < math.inf and 0 < self.height < math.inf and 1 < self.points <= 20):
            raise InputError(
                f"A block of {self.width:g} by {self.height:g} with {self.points} points a side"
                " cannot be used. Give a positive size and 2 to 20 points."
            )

    def offsets(self, dimensions: int = 2) -> Array:
        """The points, relative to the center."""
        steps = (np.arange(self.points) + 0.5) / self.points - 0.5
        offsets = np.zeros((self.points**2, dimensions))
        offsets[:, 0] = np.tile(steps, self.points) * self.width
        offsets[:, 1] = np.repeat(steps, self.points) * self.height
        return offsets


@dataclass(frozen=True)
class KrigingOptions:
    """How the systems are set up, solved and corrected.

    - `kriging_type`: "ordinary", or "simple" with the model's proportions as means.
    - `correction`: "minimum_variance", "average", "least_squares" or "none".
    - `block`: estimate the share of a block, instead of the probability at a point.
    - `solver`: for cokriging, "automatic", "simultaneous", "successive_by_samples" (in groups of
      `group_size`) or "successive_by_threshold".
    - `min_correlation`: cokrige each level only with those at least this correlated with it.
    - `prior_use`: "local_means" or "markov_bayes", to use the priors of samples and targets.
    """

    kriging_type: str = "ordinary"
    correction: str = "minimum_variance"
    block: Block | None = None
    solver: str = "automatic"
    group_size: int = 4
    min_correlation: float = 0.0
    prior_use: str | None = None

    def __post_init__(self) -> None:
        _make_whole(self, "group_size")
        check_choice(self.kriging_type, KRIGING_TYPES, "kriging type")
        check_choice(self.correction, CORRECTIONS, "correction")
        check_choice(self.solver, SOLVERS, "solver")
        if self.prior_use is not None:
            check_choice(self.prior_use, PRIOR_USES, "use of priors")
        if self.group_size < 1 or not 0 <= self.min_correlation <= 1:
            raise InputError(
                f"Groups of {self.group_size} samples and a least correlation of"
                f" {self.min_correlation:g} cannot be used. Give 1 or more, and 0 to 1."
            )
        if self.block is not None and self.prior_use == "markov_bayes":
            raise InputError(
                "The Markov-Bayes model is calibrated at points. Use local means with blocks."
            )

    @property
    def ordinary(self) -> bool:
        """Whether the means are estimated from the neighbors."""
        return self.kriging_type == "ordinary"
