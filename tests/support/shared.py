"""The data sets and reference results in ../shared, read in place."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"


def shared_path(*parts):
    path = SHARED.joinpath(*parts)
    if not path.exists():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{path} is absent")
    return path


def read_table(path):
    """A CSV file as a structured array, with NaN for empty numbers."""
    return np.genfromtxt(
        path,
        delimiter=",",
        names=True,
        dtype=None,
        encoding="utf-8",
        missing_values="",
        filling_values=np.nan,
        deletechars="",
    )


def data_set(name):
    return read_table(shared_path("data", name))


def reference_case(name):
    """A case's parameters and its expected table."""
    folder = shared_path("reference", name)
    return json.loads((folder / "case.json").read_text()), read_table(folder / "expected.csv")


def boreholes(name):
    """A case of ../shared/data/boreholes, and the rows of its table that have a value."""
    case = json.loads(shared_path("data", "boreholes", "cases.json").read_text())[name]
    table = data_set(f"boreholes/{case['file']}")
    return case, table[~np.isnan(table[case["value"]])]


def columns(table, *names):
    return np.column_stack([table[name] for name in names])
