"""The model file. docs/model-file.md describes it for users."""

from __future__ import annotations

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..arrays import Array, check_choice
from ..data.coding import Coding
from ..data.global_distribution import GlobalDistribution
from ..errors import InputError
from ..variography.variogram import (
    Coregionalization,
    Shape,
    Structure,
    Variogram,
    checked_sill_matrix,
)
from .documents import Node, format_document, parse_document
from .factors import Factors
from .model import METHOD_NAMES, Member, Model

FORMAT = "indicator-kriging-model"
VERSION = 1

# Each method's required and optional keys.
_METHOD_KEYS = {
    "ik": (["variograms"], []),
    "median_ik": (["variograms"], ["sill_factors"]),
    "ipck": (["factors", "variograms"], []),
    "coik": (["coregionalization"], ["class_indicators"]),
    "pk": (["coregionalizations"], []),
    "multigaussian": (["variograms"], []),
    "blend": (["members"], []),
}
_SHARED_KEYS = ["thresholds", "categories", "proportions", "distribution", "distance_units"]


def read_model(path: str | os.PathLike[str]) -> Model:
    """Read a model file, or refuse it with the place and the reason."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limits.MAX_MODEL_BYTES + 1)
        if len(content) > limits.MAX_MODEL_BYTES:
            raise InputError(
                f"it has {Path(path).stat().st_size / 2**20:,.0f} MB, and the limit is"
                f" {limits.MAX_MODEL_BYTES // 2**20} MB. Choose a model file: they are far smaller."
            )
        return model_from_text(content.decode(json.detect_encoding(content)))
    except OSError as error:
        reason = f"it cannot be read ({error.strerror}). Check the path."
    except UnicodeDecodeError:
        reason = "it is not UTF-8 text. Save it with the UTF-8 encoding."
    except InputError as error:
        reason = str(error)
    raise InputError(f'Model file "{os.fspath(path)}": {reason}')


def write_model(model: Model, path: str | os.PathLike[str]) -> None:
    """Write a model file."""
    Path(path).write_text(model_to_text(model), encoding="utf-8")


def model_from_text(text: str) -> Model:
    """The model in a model file's text."""
    root = parse_document(text)
    if root.get("format").value != FORMAT:
        root.keys(["format"], root.value)
        root.get("format").fail(f'expected "{FORMAT}". Check that this is a model file.')
    root.keys(["version"], root.value)
    version = root.get("version").number()
    if version != VERSION:
        remedy = "Update the plugin to read it." if version > VERSION else f"Write {VERSION}."
        root.get("version").fail(f"it is {version:g}, and this release reads {VERSION}. {remedy}")
    _check_keys(root, ["format", "version"], _SHARED_KEYS)
    thresholds = root.get("thresholds", []).numbers()
    categories = [
        entry.text() if isinstance(entry.value, str) else f"{entry.number():.15g}"
        for entry in root.get("categories", []).items()
    ]
    with root.get("categories" if categories else "thresholds").checking():
        coding = Coding(tuple(thresholds), tuple(categories))
    shared: dict[str, Any] = {"distance_units": root.get("distance_units", "").text()}
    if "proportions" in root:
        shared["proportions"] = root.get("proportions").numbers()
    if "distribution" in root:
        shared["distribution"] = read_distribution(root.get("distribution"))
    return _read_method(root, coding, shared)


def _check_keys(node: Node, required: list[str], optional: list[str]) -> None:
    if "method" not in node:
        of_any_method = [key for keys in _METHOD_KEYS.values() for key in keys[0] + keys[1]]
        node.keys(["method"], [*required, *optional, *of_any_method])
    method = node.get("method").text()
    with node.get("method").checking():
        check_choice(method, tuple(METHOD_NAMES), "method")
    own_required, own_optional = _METHOD_KEYS[method]
    node.keys([*required, "method", *own_required], [*optional, *own_optional])


def _read_method(node: Node, coding: Coding, shared: dict[str, Any]) -> Model:
    parts: dict[str, Any] = {
        "variograms": [_read_variogram(entry) for entry in node.get("variograms", []).items()],
        "class_indicators": node.get("class_indicators", False).flag(),
        "members": [_read_member(entry, coding) for entry in node.get("members", []).items()],
    }
    entries = node.get("coregionalizations", []).items()
    if "coregionalization" in node:
        entries = [node.get("coregionalization")]
    parts["coregionalizations"] = [_read_coregionalization(entry) for entry in entries]
    if "sill_factors" in node:
        parts["sill_factors"] = node.get("sill_factors").numbers()
    if "factors" in node:
        factors = node.get("factors")
        factors.keys(["loadings"], ["kind", "lag"])
        kind, lag = (
            factors.get("kind", "principal_components").text(),
            factors.get("lag", 0).number(),
        )
        loadings = np.array(factors.get("loadings").matrix())
        with factors.checking():
            parts["factors"] = Factors(kind, loadings, lag)
    with node.checking():
        return Model(node.get("method").value, coding, **parts, **shared)


def _read_member(node: Node, coding: Coding) -> Member:
    _check_keys(node, ["weight"], ["kriging_type"])
    model = _read_method(node, coding, {})
    weight, kriging_type = node.get("weight").number(), node.get("kriging_type", "ordinary").text()
    with node.checking():
        return Member(model, weight, kriging_type)


def _structures(node: Node, sill_key: str) -> list[tuple[Shape, Node]]:
    entries = node.get("structures", []).items()
    if len(entries) > limits.MAX_STRUCTURES:
        node.fail(f"{len(entries)} structures exceed the limit of {limits.MAX_STRUCTURES}.")
    found = []
    for entry in entries:
        entry.keys(["type", sill_key, "major_range"], ["minor_range", "azimuth_degrees"])
        kind, major = entry.get("type").text(), entry.get("major_range").number()
        minor = entry.get("minor_range", major).number()
        azimuth = entry.get("azimuth_degrees", 0).number()
        with entry.checking():
            found.append((Shape(kind, major, minor, azimuth), entry.get(sill_key)))
    return found


def _read_variogram(node: Node) -> Variogram:
    node.keys([], ["nugget", "structures"])
    structures = []
    for shape, sill in _structures(node, "partial_sill"):
        value = sill.number()
        with sill.checking():
            structures.append(Structure.of(shape, value))
    nugget = node.get("nugget", 0).number()
    with node.get("nugget").checking():
        return Variogram(nugget, structures)


def _read_sill_matrix(node: Node) -> Array:
    rows = np.array(node.matrix())
    if len(rows) > limits.MAX_LEVELS + 1:
        node.fail(f"{len(rows):,} rows exceed the limit of {limits.MAX_LEVELS + 1}.")
    with node.checking():
        return checked_sill_matrix(rows)


def _read_coregionalization(node: Node) -> Coregionalization:
    node.keys(["nugget_matrix"], ["structures"])
    nugget = _read_sill_matrix(node.get("nugget_matrix"))
    parts = [(shape, _read_sill_matrix(sills)) for shape, sills in _structures(node, "sill_matrix")]
    with node.checking():
        return Coregionalization(nugget, parts)


def read_distribution(node: Node) -> GlobalDistribution:
    """A global distribution, as model files and rasters store it."""
    node.keys(["values", "cumulative"])
    values, cumulative = (np.array(node.get(key).numbers()) for key in ("values", "cumulative"))
    with node.checking():
        return GlobalDistribution(values, cumulative)


def distribution_entry(distribution: GlobalDistribution) -> dict[str, list[float]]:
    """The inverse of `read_distribution`."""
    return {"values": distribution.values.tolist(), "cumulative": distribution.cumulative.tolist()}


def model_to_text(model: Model) -> str:
    """A model file's text. Reading it gives the same model, to the last bit."""
    document: dict[str, Any] = {"format": FORMAT, "version": VERSION, "method": model.method}
    document[model.coding.noun] = list(model.coding.categories or model.coding.thresholds)
    if model.distance_units:
        document["distance_units"] = model.distance_units
    if model.proportions is not None:
        document["proportions"] = model.proportions.tolist()
    document.update(_method_entries(model))
    if model.distribution is not None:
        document["distribution"] = distribution_entry(model.distribution)
    return format_document(document) + "\n"


def _method_entries(model: Model) -> dict[str, Any]:
    entries: dict[str, Any] = {"method": model.method}
    if model.factors is not None:
        entries["factors"] = {**asdict(model.factors), "loadings": model.factors.loadings.tolist()}
    if model.variograms:
        entries["variograms"] = [
            {"nugget": one.nugget, "structures": [asdict(part) for part in one.structures]}
            for one in model.variograms
        ]
    if model.method == "median_ik" and model.sill_factors is not None:
        entries["sill_factors"] = model.sill_factors.tolist()
    coregionalizations = [
        {
            "nugget_matrix": one.nugget_matrix.tolist(),
            "structures": [
                {**asdict(shape), "sill_matrix": sills.tolist()} for shape, sills in one.structures
            ],
        }
        for one in model.coregionalizations
    ]
    if model.method == "coik":
        entries["class_indicators"] = model.class_indicators
        entries["coregionalization"] = coregionalizations[0]
    elif coregionalizations:
        entries["coregionalizations"] = coregionalizations
    if model.members:
        entries["members"] = [
            {"weight": one.weight, "kriging_type": one.kriging_type, **_method_entries(one.model)}
            for one in model.members
        ]
    return entries
