"""Variogram models of one variable, and coregionalizations of several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, as_numbers, check_choice
from ..errors import InputError
from ..geometry import anisotropy_map

STRUCTURE_TYPES = ("spherical", "exponential", "gaussian")


@dataclass(frozen=True)
class Shape:
    """A correlation function with its practical ranges.

    With r the distance in ranges, the correlation is (Deutsch and Journel, GSLIB):

    - spherical: 1 - 1.5 r + 0.5 r³ up to r = 1, then 0
    - exponential: exp(-3 r)
    - gaussian: exp(-3 r²)
    """

    type: str
    major_range: float
    minor_range: float
    azimuth_degrees: float = 0.0

    def __post_init__(self) -> None:
        check_choice(self.type, STRUCTURE_TYPES, "structure type")
        if not 1e-30 < self.minor_range <= self.major_range < 1e30:
            raise InputError(
                f"The ranges are {self.major_range:g} (major) and {self.minor_range:g} (minor)."
                " Both must be positive and finite, and the minor no larger than the major."
            )
        if not math.isfinite(self.azimuth_degrees):
            raise InputError("The azimuth is not finite. Give degrees clockwise from north.")

    @property
    def ratio(self) -> float:
        """The minor range over the major."""
        return self.minor_range / self.major_range

    def correlation(self, distances: Array) -> Array:
        """The correlation at distances that are already stretched to the major axis."""
        reach = self.major_range
        if self.type == "spherical":
            # numpy has a vectorized minimum for two arrays, but none for an array and a number.
            capped = np.minimum(distances, np.full(distances.shape[-1:], reach))
            result = capped * capped
            result *= 0.5 / reach**3
            result -= 1.5 / reach
            result *= capped
            result += 1
            return np.asarray(result)
        if self.type == "exponential":
            result = distances * (-3 / reach)
        else:
            result = distances * distances
            result *= -3 / reach**2
        return np.asarray(np.exp(result, out=result))


class Separations:
    """Vectors between points, one array for each axis. Structures share the distances."""

    def __init__(self, components: Sequence[Array]) -> None:
        self.components = components
        self._distances: dict[tuple[float, float], Array] = {}
        self._latest: tuple[Shape, Array] | None = None

    @classmethod
    def of(cls, vectors: Array) -> Separations:
        """From vectors with the axes last."""
        return cls(list(np.moveaxis(np.atleast_2d(as_numbers(vectors, "separations")), -1, 0)))

    @classmethod
    def between(cls, first: Array, second: Array) -> Separations:
        """From each of (m, d) points to each of (n, d) points."""
        return cls([ours[:, None] - theirs for ours, theirs in zip(first.T, second.T)])

    def distances(self, ratio: float = 1.0, azimuth_degrees: float = 0.0) -> Array:
        """Their lengths, with the minor axis stretched to match the major."""
        key = (ratio, azimuth_degrees if ratio != 1 else 0.0)
        if key not in self._distances:
            x, y, *others = self.components
            if ratio != 1:
                matrix = anisotropy_map(*key)
                x, y = x * matrix[0, 0] + y * matrix[1, 0], x * matrix[0, 1] + y * matrix[1, 1]
            squares = x * x
            for component in (y, *others):
                squares += component * component
            if len(self._distances) > 2:
                self._distances.clear()
            self._distances[key] = np.sqrt(squares, out=squares)
        return self._distances[key]

    def correlation(self, shape: Shape) -> Array:
        """Their correlation. The array is shared: do not write to it."""
        if self._latest is None or self._latest[0] != shape:
            # Ranges rounded one by one would give each threshold a ratio of its own.
            distances = self.distances(round(shape.ratio, 13) or shape.ratio, shape.azimuth_degrees)
            self._latest = (shape, shape.correlation(distances))
        return self._latest[1]


@dataclass(frozen=True)
class Structure:
    """One of a variogram's nested structures. Without a minor range it is isotropic."""

    type: str
    partial_sill: float
    major_range: float
    minor_range: float | None = None
    azimuth_degrees: float = 0.0

    def __post_init__(self) -> None:
        _check_sill(self.partial_sill, "partial sill")
        object.__setattr__(self, "minor_range", self.shape.minor_range)

    @classmethod
    def of(cls, shape: Shape, partial_sill: float) -> Structure:
        """A structure of a given shape."""
        return cls(
            shape.type, partial_sill, shape.major_range, shape.minor_range, shape.azimuth_degrees
        )

    @property
    def shape(self) -> Shape:
        """All but the sill."""
        minor = self.major_range if self.minor_range is None else self.minor_range
        return Shape(self.type, self.major_range, minor, self.azimuth_degrees)


@dataclass(frozen=True)
class Variogram:
    """A nugget and nested structures, with absolute sills.

    >>> variogram = Variogram(0.05, [Structure("spherical", 0.2, 100)])
    >>> variogram.semivariance([[0, 0], [0, 50], [300, 0]]).round(4).tolist()
    [0.0, 0.1875, 0.25]
    """

    nugget: float
    structures: Sequence[Structure] = ()

    def __post_init__(self) -> None:
        _check_sill(self.nugget, "nugget")
        object.__setattr__(self, "structures", tuple(self.structures))

    @property
    def sill(self) -> float:
        """The nugget plus the partial sills."""
        return self.nugget + sum(structure.partial_sill for structure in self.structures)

    def scaled(self, factor: float) -> Variogram:
        """The same shape with every sill multiplied."""
        return Variogram(
            self.nugget * factor,
            [replace(part, partial_sill=part.partial_sill * factor) for part in self.structures],
        )

    def semivariance(self, separations: Array) -> Array:
        """The variogram at (n, d) separation vectors."""
        return Coregionalization.of(self).semivariance(separations)[..., 0, 0]


@dataclass(frozen=True, eq=False)
class Coregionalization:
    """A linear model of coregionalization: a nugget matrix, and a sill matrix for each shape."""

    nugget_matrix: Array
    structures: Sequence[tuple[Shape, Array]] = ()

    def __post_init__(self) -> None:
        nugget = checked_sill_matrix(self.nugget_matrix)
        structures = tuple((shape, checked_sill_matrix(sills)) for shape, sills in self.structures)
        if any(sills.shape != nugget.shape for _, sills in structures):
            raise InputError("The sill matrices differ in size from the nugget matrix. Match them.")
        object.__setattr__(self, "nugget_matrix", nugget)
        object.__setattr__(self, "structures", structures)

    @classmethod
    def of(cls, variogram: Variogram) -> Coregionalization:
        """A variogram as the model of a single variable."""
        structures = [
            (part.shape, np.array([[part.partial_sill]])) for part in variogram.structures
        ]
        return cls(np.array([[variogram.nugget]]), structures)

    def __len__(self) -> int:
        return len(self.nugget_matrix)

    @property
    def sill_matrix(self) -> Array:
        """The covariance matrix at distance zero."""
        return np.asarray(self.nugget_matrix + sum(sills for _, sills in self.structures))

    def transformed(self, loadings: Array) -> Coregionalization:
        """The model of the variables `values @ loadings`."""

        def turn(matrix: Array) -> Array:
            return nearest_valid(loadings.T @ matrix @ loadings)

        structures = [(shape, turn(sills)) for shape, sills in self.structures]
        return Coregionalization(turn(self.nugget_matrix), structures)

    def variogram(self, variable: int) -> Variogram:
        """One variable's direct variogram."""
        entry = (variable, variable)
        return Variogram(
            float(self.nugget_matrix[entry]),
            [Structure.of(shape, float(sills[entry])) for shape, sills in self.structures],
        )

    def semivariance(self, separations: Array) -> Array:
        """All direct and cross variograms, (n, V, V), at (n, d) separation vectors."""
        vectors = Separations.of(separations)
        result = np.multiply.outer(vectors.distances() > 0, self.nugget_matrix)
        for shape, sills in self.structures:
            result += np.multiply.outer(1 - vectors.correlation(shape), sills)
        return np.asarray(result)


def _check_sill(value: float, name: str) -> None:
    if not 0 <= value < 1e100:
        raise InputError(f"The {name} is {value:g}. It must be zero or positive, and finite.")


def nearest_valid(matrix: Array, floor: float = 0.0) -> Array:
    """The nearest symmetric matrix with no eigenvalue under the floor."""
    symmetric = (matrix + matrix.T) / 2
    values, vectors = np.linalg.eigh(symmetric)
    if values[0] >= floor:
        return np.asarray(symmetric)
    repaired = (vectors * np.maximum(values, floor)) @ vectors.T
    return np.asarray((repaired + repaired.T) / 2)


def checked_sill_matrix(values: Array) -> Array:
    """A symmetric positive semi-definite matrix, or an error that says how it falls short."""
    matrix = as_numbers(values, "entries of a matrix")
    square = matrix.ndim == 2 and matrix.shape[0] == matrix.shape[1] > 0
    if not square or not (np.abs(matrix) < 1e100).all():
        raise InputError(f"The matrix has shape {matrix.shape}. It must be square and finite.")
    allowance = 1e-9 * np.abs(matrix).max()
    if (asymmetry := np.abs(matrix - matrix.T)).max() > allowance:
        row, column = np.unravel_index(asymmetry.argmax(), matrix.shape)
        raise InputError(
            f"The matrix is not symmetric: row {row + 1}, column {column + 1} differs from its"
            " mirror image. Make them equal."
        )
    if (smallest := np.linalg.eigvalsh(matrix)[0]) < -allowance:
        raise InputError(
            f"The matrix is not positive semi-definite (smallest eigenvalue {smallest:.3g})."
            " Raise its diagonal, or lower the cross sills."
        )
    return nearest_valid(matrix) if smallest < -1e-4 * allowance else (matrix + matrix.T) / 2
