#!/usr/bin/env python3
"""Follows docs/tutorial.md in the real QGIS desktop, and takes its pictures.

Usage: scripts/screenshots.py [FOLDER], by default docs/images. It needs xvfb and xauth.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from desktop_driver import (
    arrange,
    click_map,
    fill_limits,
    is_idle,
    launch,
    press,
    run_dialog,
    save_picture,
)


def steps(folder: Path) -> Iterator[Any]:
    """The tutorial."""
    from qgis.core import QgsProject
    from qgis.utils import iface, plugins

    window, desktop = iface.mainWindow(), plugins["indicator_kriging"].desktop
    project = QgsProject.instance()

    def picture(widget: Any, name: str) -> Iterator[Any]:
        yield 0.5
        yield is_idle
        iface.messageBar().clearWidgets()
        yield 0.3
        save_picture(widget, folder / f"tutorial-{name}.png")

    def run(name: str, parameters: dict[str, Any], output: str) -> Iterator[Any]:
        dialog = desktop.open_algorithm(name, parameters)
        dialog.setGeometry(0, 0, 760, 640)
        yield from picture(dialog, name)
        yield from run_dialog(dialog)
        layers = {layer.source(): layer for layer in project.mapLayers().values()}
        result = layers[dialog.results()[output]]
        dialog.close()
        plugins["processing"].resultsDock.hide()
        return result

    yield from arrange(window, desktop.toolbar)
    press("sampledata")
    samples = iface.activeLayer()
    toolbox = plugins["processing"].toolbox
    toolbox.show()
    toolbox.searchBox.setText("kriging")
    yield from picture(window, "samples")
    toolbox.hide()

    [plain] = project.mapLayersByName("Meuse flood plain")
    dialog = desktop.open_algorithm("assess", {"INPUT": samples, "MASK": plain})
    dialog.setGeometry(0, 0, 820, 700)
    fill_limits(dialog, {"zinc": 500, "lead": 200}, "mg/kg")
    yield from picture(dialog, "assess")
    yield from run_dialog(dialog)
    dialog.close()
    yield from picture(window, "ground")
    plugins["processing"].resultsDock.hide()
    project.layerTreeRoot().findGroups()[0].setItemVisibilityChecked(False)
    project.layerTreeRoot().findGroups()[0].setExpanded(False)

    asked = {"INPUT": samples, "FIELD": "zinc", "LIMIT": 500}
    chances = yield from run("autokrige", asked, "OUTPUT_EXCEEDANCE")
    press("inspector")
    window.resizeDocks([desktop.inspector], [370], 1)
    yield 0.3
    press("sampledata")  # zooms to them again
    iface.setActiveLayer(chances)
    click_map(179_400, 331_200)
    yield from picture(window, "inspector")
    desktop.inspector.close()

    yield from run("summarize", {"INPUT": chances, "MISS_COST": 4}, "OUTPUT_DECISION")
    yield from picture(window, "decision")

    press("editor")
    editor = desktop.editor
    editor.form.set_values(INPUT=samples, FIELD="zinc", THRESHOLDS="200, 500, 1000")
    editor.fit_button.click()
    yield lambda: not editor.fitter.busy
    editor.bench.curves.setCurrentText("zinc <= 500")
    editor.bench.table.rows[0]["sill"].setValue(0.2)
    editor.bench.table.rows[0]["major_range"].setValue(800)
    yield lambda: not editor.bench.scores.pending
    yield from picture(editor, "editor")


if __name__ == "__main__":
    script = Path(__file__).resolve()
    launch(script, Path(sys.argv[1]) if sys.argv[1:] else script.parents[1] / "docs" / "images")
