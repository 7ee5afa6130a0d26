import json
import shutil
import sys
import zipfile

import pytest

from support.release import SOURCE_FOLDERS, call, source_files
from support.shared import ROOT

PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--no-cache-dir")
OFFLINE = ("--no-index", "--no-deps", "--no-build-isolation")

JOB = """
import json, pathlib, sys
sys.modules.update(dict.fromkeys(["qgis", "osgeo", "PyQt5", "matplotlib"]))
sys.path.insert(0, sys.argv[1])
import numpy as np
from indicator_kriging import core

data = pathlib.Path(core.__file__).parents[1] / "sample_data" / "meuse.csv"
table = np.loadtxt(data, delimiter=",", skiprows=1, usecols=(0, 1, 5))
samples = core.Samples(table[:, :2], table[:, 2])
model = core.fit_model(samples, thresholds=[200, 500, 1000], method="ipck")
local = core.Estimator(samples, model, core.Search(max_neighbors=24)).predict(table[:, :2])
print(json.dumps([core.__file__, local.exceedance(500).tolist(), (table[:, 2] > 500).tolist()]))
"""


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree, committed somewhere else: a build litters its source."""
    folder = tmp_path_factory.mktemp("any-name")
    for path in ROOT.iterdir():
        if path.name in (*SOURCE_FOLDERS, "icons", "sample_data", "scripts", "tests"):
            shutil.copytree(path, folder / path.name, ignore=shutil.ignore_patterns("__pycache__"))
        elif path.is_file() and path.name != ".git":
            shutil.copy(path, folder)
    author = ("-c", "user.name=test", "-c", "user.email=", "-c", "commit.gpgsign=false")
    for command in (("init",), ("add", "."), (*author, "commit", "--message", "Everything")):
        call("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, repository)
    (built,) = folder.glob("indicator_kriging-*-py3-none-any.whl")
    return built


def check_installation(requirement, folder):
    call(*PIP, "install", *OFFLINE, "--target", folder / "site", requirement, cwd=folder)
    output = call(sys.executable, "-I", "-c", JOB, folder / "site", cwd=folder)
    location, estimated, true = json.loads(output)
    assert location.startswith(str(folder))
    assert estimated == pytest.approx([float(exceeds) for exceeds in true], abs=1e-6)


def test_the_package_list_is_complete(wheel):
    with zipfile.ZipFile(wheel) as opened:
        packed = {name for name in opened.namelist() if name.endswith((".py", ".svg"))}
    files = [*source_files(), *ROOT.glob("icons/*.svg")]
    assert packed == {f"indicator_kriging/{path.relative_to(ROOT).as_posix()}" for path in files}


def test_the_core_runs_without_qgis_from_a_wheel(wheel, tmp_path):
    check_installation(wheel, tmp_path)


def test_the_core_runs_without_qgis_from_a_git_url(repository, tmp_path):
    check_installation(f"git+{repository.as_uri()}", tmp_path)
