import runpy
import shutil
from pathlib import Path

import pytest

from support.shared import ROOT


@pytest.mark.skipif(not (shutil.which("xvfb-run") and shutil.which("qgis")), reason="needs Xvfb")
def test_a_session_in_the_real_desktop(tmp_path):
    launch = runpy.run_path(str(ROOT / "scripts" / "desktop_driver.py"))["launch"]
    launch(Path(__file__).with_name("desktop_scenario.py"), tmp_path)
    assert (tmp_path / "model.png").exists()
