"""A kriging reference case as samples, a model, a search and options."""

from dataclasses import dataclass

import numpy as np

from indicator_kriging.core import Block, Coding, KrigingOptions, Model, Samples, Search
from indicator_kriging.core.variography.variogram import (
    Coregionalization,
    Shape,
    Structure,
    Variogram,
)
from support.shared import columns, data_set, reference_case

IK_CASES = [
    "ik_simple_global",
    "ik_simple_nearest16",
    "ik_ordinary_global",
    "ik_ordinary_nearest16",
    "ik_ordinary_radius_meuse",
]
BLOCK_CASES = ["block_ik_ordinary_nearest16", "block_ik_simple_global"]
IK3D_CASES = [
    "ik3d_ordinary_ellipse",
    "ik3d_simple_ellipse",
    "ik3d_ordinary_octant",
    "ik3d_categorical_ordinary",
    "ik3d_categorical_simple",
]
COIK_CASES = [
    "coik_simple_global",
    "coik_simple_nearest16",
    "coik_ordinary_global",
    "coik_ordinary_nearest16",
]
PK_CASES = ["pk_ordinary_global", "pk_ordinary_nearest16", "pk_simple_nearest16"]
CV_CASES = ["cv_ik_ordinary_global", "cv_ik_ordinary_nearest16", "cv_ik_simple_nearest16"]


@dataclass(frozen=True)
class KrigingCase:
    """`raw`, `variances` and `corrected` are (targets, K), or None where the case has none."""

    parameters: dict
    samples: Samples  # with equal weights: the programs do not decluster
    model: Model
    search: Search
    options: KrigingOptions
    targets: np.ndarray
    raw: np.ndarray
    variances: np.ndarray
    corrected: np.ndarray
    tolerance: float


def kriging_case(name):
    case, expected = reference_case(name)
    source = case["data"]
    table = data_set(source["file"])
    samples = Samples(
        columns(table, source["x_column"], source["y_column"]),
        table[source["value_column"]],
        weights=np.ones(len(table)),
        categorical="categories" in case,
    )
    model = _model(case)

    def results(prefix):
        names = [f"{prefix}_{level + 1}" for level in range(len(model.coding))]
        return columns(expected, *names).astype(float) if names[0] in expected.dtype.names else None

    corrected, block = results("corrected"), case.get("block")
    options = KrigingOptions(
        case["kriging_type"],
        "none" if corrected is None else "average",
        block and Block(block["width_x"], block["height_y"], block["points_x"]),
    )
    return KrigingCase(
        case,
        samples,
        model,
        _search(case["search"]),
        options,
        columns(expected, "x", "y").astype(float),
        results("estimate" if corrected is None else "raw"),
        results("variance"),
        corrected,
        case["tolerance"]["absolute"],
    )


def _model(case):
    coding = Coding(case.get("thresholds", ()), case.get("categories", ()))
    means = case.get("means")
    if "variogram_models" in case:
        variograms = [
            Variogram(entry["nugget"], [Structure(**part) for part in entry["structures"]])
            for entry in case["variogram_models"]
        ]
        return Model("ik", coding, variograms, proportions=means)
    entries = case.get("coregionalisation_models") or [case["coregionalisation_model"]]
    return Model(
        "pk" if "uniform_transform" in case else "coik",
        coding,
        coregionalizations=[_coregionalization(entry) for entry in entries],
        proportions=means,
    )


def _coregionalization(entry):
    keys = ("type", "major_range", "minor_range", "azimuth_degrees")
    return Coregionalization(
        entry["nugget_matrix"],
        [(Shape(*map(part.get, keys)), part["sill_matrix"]) for part in entry["structures"]],
    )


def _search(search):
    return Search(
        max_neighbors=search.get("max_neighbours", 0),
        min_neighbors=search.get("min_neighbours", 1),
        max_per_quadrant=search.get("max_per_quadrant", 0),
        radius=search.get("radius", search.get("major_radius")),
        ratio=search.get("minor_radius", 1) / search.get("major_radius", 1),
        azimuth_degrees=search.get("azimuth_degrees", 0),
    )
