#!/usr/bin/env python3
"""Goes from the zip to the PDF in the real QGIS desktop, as a new user would, for three sites.

Usage: scripts/walkthrough.py FOLDER [meuse] [jura] [boreholes]

The folder gets each site's report and pictures of its dialog, its window and its print layout, to
be looked at. It needs xvfb and xauth, and for the Jura ../shared/data.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from desktop_driver import fill_limits, is_idle, launch, press, run_dialog

SCRIPTS = Path(__file__).resolve().parent
JURA = SCRIPTS.parents[1] / "shared" / "data" / "jura_prediction.csv"
JURA_LIMITS = {"Cd": 0.8, "Co": 25, "Cr": 75, "Cu": 50, "Ni": 50, "Pb": 50, "Zn": 200}


def steps(folder: Path) -> Iterator[Any]:
    """Install the plugin, and assess each site in a project of its own."""
    import pyplugin_installer
    from qgis.core import QgsProject
    from qgis.utils import iface, plugins

    pyplugin_installer.instance().installFromZipFile(str(next(folder.glob("*.zip"))))
    yield lambda: "indicator_kriging" in plugins
    iface.mainWindow().setGeometry(0, 0, 1380, 860)
    for site in os.environ["SITES"].split():
        QgsProject.instance().clear()
        settings, limits = yield from {"meuse": meuse, "jura": jura, "boreholes": boreholes}[site]()
        yield from assess(folder / site, settings, limits)


def layer(name: str) -> Any:
    """One of the project's."""
    from qgis.core import QgsProject

    return QgsProject.instance().mapLayersByName(name)[0]


def meuse() -> Iterator[Any]:
    """The sample data, with its mask and its two covariates."""
    press("sampledata")
    yield is_idle
    settings = {
        "MASK": layer("Meuse flood plain"),
        "COVARIATES": [layer("River distance").id()],
        "CLASS_COVARIATES": [layer("Flood frequency").id()],
    }
    return settings, {"zinc": 500, "lead": 200}


def jura() -> Iterator[Any]:
    """Seven metals at longitudes and latitudes, from a text file."""
    from qgis.utils import iface

    address = f"{JURA.as_uri()}?type=csv&xField=long&yField=lat&crs=EPSG:4326"
    iface.addVectorLayer(address, "Jura", "delimitedtext")
    yield is_idle
    return {}, JURA_LIMITS


def boreholes() -> Iterator[Any]:
    """The made-up holes, from their three tables."""
    from qgis.core import QgsProject
    from qgis.utils import iface, plugins

    desktop = plugins["indicator_kriging"].desktop
    desktop.load_made_up_holes()
    tables = {
        name.upper(): layer(f"Made-up {name}") for name in ("collars", "surveys", "intervals")
    }
    dialog = desktop.open_algorithm("drillholes", tables)
    yield from run_dialog(dialog)
    composites = dialog.results()["OUTPUT"]
    dialog.close()
    iface.setActiveLayer(QgsProject.instance().mapLayer(composites))
    settings = {"USE_GEOMETRY_Z": True, "HOLE_FIELD": "hole", "SURFACE": layer("Made-up ground")}
    return settings, {"lead": 300, "arsenic": 30}


def assess(stem: Path, settings: dict[str, Any], limits: dict[str, float]) -> Iterator[Any]:
    """Fill in the dialog, which starts at the selected layer, run it, and keep what it gives."""
    from processing.tools.dataobjects import createContext
    from qgis.core import QgsLayoutExporter, QgsProject
    from qgis.utils import iface, plugins

    dialog = plugins["indicator_kriging"].desktop.open_algorithm("assess")
    dialog.setGeometry(0, 0, 900, 860)
    context = createContext()
    for name, value in settings.items():
        dialog.mainWidget().wrappers[name].setParameterValue(value, context)
    fill_limits(dialog, limits, "mg/kg")
    yield 0.5
    dialog.grab().save(f"{stem}-dialog.png")
    yield from run_dialog(dialog)
    for name, suffix in (("REPORT", ".html"), ("OUTPUT_PDF", ".pdf")):
        shutil.copy(dialog.results()[name], stem.with_suffix(suffix))
    dialog.close()
    yield 0.5
    yield is_idle
    iface.mainWindow().grab().save(f"{stem}-window.png")
    [layout] = QgsProject.instance().layoutManager().printLayouts()
    designer = iface.openLayoutDesigner(layout)
    yield 1
    designer.close()
    QgsLayoutExporter(layout).renderPageToImage(0, dpi=110).save(f"{stem}-layout.png")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    results = Path(sys.argv[1])
    subprocess.run([SCRIPTS / "package", results], check=True)
    os.environ["SITES"] = " ".join(sys.argv[2:] or ["meuse", "jura", "boreholes"])
    launch(Path(__file__), results, timeout=900, installed=False)
