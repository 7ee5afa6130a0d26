"""Some installers of QGIS leave out scipy or matplotlib, and pip can leave them broken."""

import sys

import numpy as np
import pytest

from support.processing import read_raster
from support.release import call


def absent(package, folder):
    (folder / "sitecustomize.py").write_text(f"import sys\nsys.modules['{package}'] = None\n")


def broken(package, folder):
    (folder / f"{package}.py").write_text("raise ValueError('numpy.dtype size changed')\n")


@pytest.mark.parametrize("make", [absent, broken])
def test_without_scipy_the_plugin_loads_and_says_what_to_install(make, profile, tmp_path):
    make("scipy", tmp_path)
    parameters = profile.zinc(OUTPUT=tmp_path / "zinc.tif")
    log = profile.run("indicatorkriging:ik", parameters, python_path=tmp_path, succeeds=False)
    assert "cannot run without scipy" in log
    assert "apt install python3-scipy" in log
    assert "Traceback" not in log


def test_the_menu_loads_without_any_of_them(profile):
    missing = 'import sys; sys.modules.update(dict.fromkeys(["numpy", "scipy", "matplotlib"]))'
    script = f"{missing}; import indicator_kriging.ui.desktop"
    call(sys.executable, "-c", script, cwd=profile.plugin.parent, env=profile.environment)


@pytest.mark.parametrize("make", [absent, broken])
def test_without_matplotlib_the_map_and_the_report_are_still_written(make, profile, tmp_path):
    make("matplotlib", tmp_path)
    parameters = profile.zinc(OUTPUT=tmp_path / "zinc.tif", REPORT=tmp_path / "zinc.html")
    log = profile.run("indicatorkriging:ik", parameters, python_path=tmp_path)
    assert "Traceback" not in log
    assert np.nanmax(read_raster(parameters["OUTPUT"]).values) > 0.9
    report = parameters["REPORT"].read_text(encoding="utf-8")
    assert "apt install python3-matplotlib" in report
    assert "<table" in report
    assert "<img" not in report
