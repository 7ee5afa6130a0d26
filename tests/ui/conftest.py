import sys

import pytest
from qgis.core import QgsProject

from indicator_kriging.ui.desktop import Desktop
from support.desktop import Window, tasks_are_done, wait_for


@pytest.fixture
def window(qgis_app, monkeypatch):
    """Stands in for QGIS's window. An error in a slot fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    made = Window()
    yield made
    wait_for(tasks_are_done)
    made.mapCanvas().setLayers([])
    QgsProject.instance().clear()
    if errors:
        raise errors[0]


@pytest.fixture
def desktop(window, provider):
    made = Desktop(window, provider)
    yield made
    made.remove()
