"""Anisotropy, coincidence and spatial order of points."""

from __future__ import annotations

import functools
import math

import numpy as np

from .arrays import Array

_CURVE_SIDE = 256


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


def direction(azimuth_degrees: float) -> Array:
    """The unit vector of an azimuth, clockwise from north."""
    angle = math.radians(azimuth_degrees)
    return np.array([math.sin(angle), math.cos(angle)])


def diagonal(coordinates: Array) -> float:
    """The diagonal of the points' bounding box."""
    return float(np.linalg.norm(np.ptp(coordinates, axis=0))) if len(coordinates) else 0.0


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
