"""Anisotropy, coincidence and spatial order of points."""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Array

_CURVE_SIDE = 256
_SIEVE_SIDE = 512


def anisotropy_map(ratio: float, azimuth_degrees: float, dimensions: int = 2) -> Array:
    """The matrix M for which `offsets @ M` turns an ellipse into the circle of its major axis.

    `ratio` is minor over major axis. Dimensions past the second are left as they are.
    """
    matrix = np.eye(dimensions)
    if ratio != 1:
        angle = math.radians(azimuth_degrees)
        sine, cosine = math.sin(angle), math.cos(angle)
        matrix[:2, :2] = [[sine, cosine / ratio], [cosine, -sine / ratio]]
    return matrix


def axes(azimuth_degrees: float, dip_degrees: float = 0.0, roll_degrees: float = 0.0) -> Array:
    """An ellipsoid's major, minor and vertical axes as rows, from the three angles of GSLIB.

    The major axis points to the azimuth, and rises by the dip. The others roll about it.
    """
    azimuth, dip, roll = map(math.radians, (azimuth_degrees, dip_degrees, roll_degrees))
    east, north, level, up = math.sin(azimuth), math.cos(azimuth), math.cos(dip), math.sin(dip)
    left, above = np.array([[-north, east, 0], [-east * up, -north * up, level]])
    cosine, sine = math.cos(roll), math.sin(roll)
    major = [east * level, north * level, up]
    return np.array([major, left * cosine + above * sine, above * cosine - left * sine])


def angles(major: Array, vertical: Array) -> tuple[float, float, float]:
    """The azimuth, dip and roll that give these two of the `axes`, up to their signs."""
    azimuth = math.degrees(math.atan2(major[0], major[1])) % 360
    dip = math.degrees(math.atan2(major[2], math.hypot(major[0], major[1])))
    _, left, above = axes(azimuth, dip)
    roll = math.degrees(math.atan2(-(vertical @ left), vertical @ above))
    return azimuth, dip, (roll + 90) % 180 - 90


class Anisotropy(NamedTuple):
    """An ellipse or an ellipsoid of any size. The ratios are to its major axis."""

    ratio: float = 1.0
    azimuth_degrees: float = 0.0
    vertical_ratio: float = 1.0
    dip_degrees: float = 0.0
    roll_degrees: float = 0.0

    @property
    def tilted(self) -> bool:
        """Whether the major or the minor axis leaves the horizontal."""
        return bool(self.dip_degrees or self.roll_degrees)

    @property
    def axes(self) -> Array:
        """The major, minor and vertical axes, as rows."""
        return axes(self.azimuth_degrees, self.dip_degrees, self.roll_degrees)

    @property
    def slope(self) -> tuple[float, float]:
        """How steeply the plane of the major and the minor axis falls, and toward which azimuth.

        >>> [round(angle) for angle in Anisotropy(1, 120, 0.1, 30).slope]
        [30, 300]
        """
        east, north, up = self.axes[2] * np.sign(self.axes[2, 2] or 1)
        return math.degrees(math.acos(min(up, 1))), math.degrees(math.atan2(east, north)) % 360

    def map(self, dimensions: int) -> Array:
        """The matrix M for which `offsets @ M` turns it into the sphere of its major axis.

        In two dimensions it is the ellipsoid's horizontal section that becomes a circle.
        """
        matrix = anisotropy_map(self.ratio, self.azimuth_degrees, max(dimensions, 3))
        matrix[2, 2] = 1 / self.vertical_ratio
        if self.tilted:
            matrix[:3, :3] = self.axes.T / [1, self.ratio, self.vertical_ratio]
            # Distances allow any rotation of the result. A triangular one takes fewer products.
            return np.asarray(np.linalg.qr(matrix[:dimensions].T, mode="r")).T
        return matrix[:dimensions, :dimensions]


ISOTROPIC = Anisotropy()


def has_depth(coordinates: Array) -> bool:
    """Whether points have a third coordinate, and do not all lie on one level."""
    if coordinates.shape[1] < 3 or not len(coordinates):
        return False
    return bool(np.ptp(coordinates[:, 2]) > distance_tolerance(coordinates))


def direction(azimuth_degrees: float) -> Array:
    """The unit vector of an azimuth, clockwise from north."""
    angle = math.radians(azimuth_degrees)
    return np.array([math.sin(angle), math.cos(angle)])


def diagonal(coordinates: Array) -> float:
    """The diagonal of the points' bounding box."""
    # numpy is many times slower to reduce all columns at once.
    sides = [np.ptp(axis) for axis in coordinates.T] if len(coordinates) else []
    return float(np.linalg.norm(sides))


def distance_tolerance(coordinates: Array) -> float:
    """Lengths that differ by less than this are equal: it covers the coordinates' rounding."""
    magnitude = float(np.abs(coordinates).max(initial=1e-300))
    return 1e-9 * diagonal(coordinates) + 16 * float(np.spacing(magnitude))


def location_numbers(coordinates: Array) -> Array:
    """Number the distinct locations by x, then y, whatever the order of the points."""
    tolerance = distance_tolerance(coordinates)
    numbers = np.zeros(len(coordinates), dtype=np.int64)
    for axis in coordinates.T:
        distinct, inverse = np.unique(axis, return_inverse=True)
        ranks = np.cumsum(np.diff(distinct, prepend=distinct[:1]) > tolerance)
        numbers = np.unique(numbers * len(distinct) + ranks[inverse], return_inverse=True)[1]
    return numbers


class Locations:
    """Finds the points that lie on given locations. A coarse raster first rules out most."""

    def __init__(self, coordinates: Array) -> None:
        self._tree = cKDTree(coordinates, balanced_tree=False)
        self._tolerance = distance_tolerance(coordinates)
        self._corner = coordinates[:, :2].min(axis=0) - 2 * self._tolerance
        self._side = np.ptp(coordinates[:, :2], axis=0) + 4 * self._tolerance
        self._occupied = np.zeros(_SIEVE_SIDE**2, dtype=bool)
        for shift in itertools.product((-self._tolerance, self._tolerance), repeat=2):
            self._occupied[self._boxes(coordinates[:, :2] + shift)] = True
        self._occupied[self._boxes(coordinates)] = True

    def _boxes(self, points: Array) -> Array:
        column, row = (
            ((axis - corner).clip(0, side) * ((_SIEVE_SIDE - 1) / side)).astype(np.intp)
            for axis, corner, side in zip(points.T, self._corner, np.maximum(self._side, 1e-300))
        )
        return np.asarray(column * _SIEVE_SIDE + row)

    def matches(self, points: Array) -> tuple[Array, Array]:
        """The numbers of the points that lie on a location, and of those locations."""
        close = np.flatnonzero(self._occupied.take(self._boxes(points)))
        found = self._tree.query(points[close], distance_upper_bound=self._tolerance)[1]
        return close[found < self._tree.n], found[found < self._tree.n]


@functools.cache
def _hilbert_curve() -> Array:
    curve = np.zeros((1, 1), dtype=np.uint16)
    while len(curve) < _CURVE_SIDE:
        size = curve.size
        curve = np.block(
            [[curve.T, curve + size], [curve[::-1, ::-1].T + 3 * size, curve + 2 * size]]
        ).astype(np.uint16)
    return curve.ravel()


def compact_order(points: Array) -> Array:
    """An order along a Hilbert curve, in which every run of points is a compact patch."""
    if not len(points):
        return np.arange(0)
    x, y = points[:, 0] - points[:, 0].min(), points[:, 1] - points[:, 1].min()
    scale = (_CURVE_SIDE - 1e-6) / max(x.max(), y.max(), 1e-300)
    cells = (x * scale).astype(np.intp) * _CURVE_SIDE + (y * scale).astype(np.intp)
    return np.argsort(_hilbert_curve()[cells], kind="stable")
