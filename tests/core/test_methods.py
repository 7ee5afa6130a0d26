"""A method is one file: a new one needs no other edit, and no other code tests a method's name."""

import ast

import numpy as np
import pytest
from scipy.special import ndtr

from indicator_kriging.core import (
    Estimator,
    InputError,
    KrigingOptions,
    Samples,
    Search,
    choose_model,
    fit_model,
    read_model,
    validate,
    write_model,
)
from indicator_kriging.core.models.model import METHODS
from indicator_kriging.core.models.modeled import modeled_variables
from support.fields import gaussian_field, scattered
from support.release import source_files
from support.toy_method import RootKriging

POINTS = scattered(150)
SAMPLES = Samples(POINTS, gaussian_field(POINTS, 30, nugget=0.05))
LEVELS = [-0.5, 0, 0.5]
TARGETS = POINTS[:20] + 1


@pytest.fixture
def toy():
    RootKriging.register()
    yield fit_model(SAMPLES, LEVELS, "root")
    del METHODS["root"]


def test_a_method_is_unknown_until_it_is_registered():
    with pytest.raises(InputError, match='Unknown method "root"'):
        fit_model(SAMPLES, LEVELS, "root")


def test_a_new_method_is_fitted_and_kriges_as_a_direct_solve_does(toy):
    [variogram] = toy.variograms
    within = variogram.sill - variogram.semivariance(POINTS[:, None] - POINTS)
    between = variogram.sill - variogram.semivariance(POINTS[:, None] - TARGETS)
    weights = np.linalg.solve(within, between)
    means = 2 / 3 + (np.sqrt(toy.distribution.rank(SAMPLES.values)) - 2 / 3) @ weights
    deviations = np.sqrt(variogram.sill - (weights * between).sum(axis=0))
    expected = ndtr((np.sqrt(toy.proportions) - means[:, None]) / deviations[:, None])
    estimator = Estimator(SAMPLES, toy, Search(0), KrigingOptions("simple"))
    assert estimator.predict(TARGETS).probabilities == pytest.approx(expected, abs=1e-9)
    [group] = modeled_variables(toy, SAMPLES, "z")
    assert [curve.name for curve in group.curves] == ["Root of the rank of z"]


def test_a_new_method_is_saved_read_back_and_validated(toy, tmp_path):
    write_model(toy, tmp_path / "model.json")
    found = read_model(tmp_path / "model.json")
    assert (found.method, found.variograms) == ("root", toy.variograms)
    assert found.extras == {"power": 0.5}
    assert validate(SAMPLES, {"toy": found}).has_skill("toy")


def test_a_new_method_is_blended(toy, tmp_path, monkeypatch):
    for rival in set(METHODS) - {"ik", "median_ik", "blend", "root"}:
        monkeypatch.setattr(METHODS[rival], "candidates", lambda *_: [])
    choice = choose_model(SAMPLES, LEVELS)
    assert any("root kriging" in name for name in choice.weights)
    write_model(choice.model, tmp_path / "blend.json")
    before, after = (
        Estimator(SAMPLES, model).predict(TARGETS).probabilities
        for model in (choice.model, read_model(tmp_path / "blend.json"))
    )
    assert np.array_equal(before, after)


def test_nothing_outside_the_methods_compares_with_a_name_of_one():
    assert [
        f"{path.name}, line {node.lineno}"
        for path in source_files()
        if path.parent.name != "methods"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, (ast.Compare, ast.Dict))
        for operand in (node.keys if isinstance(node, ast.Dict) else [node.left, *node.comparators])
        for constant in (ast.walk(operand) if operand else ())
        if isinstance(constant, ast.Constant) and constant.value in METHODS
    ] == []
