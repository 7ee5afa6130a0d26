"""A stand-in for QGIS's window, and a user's ways with widgets."""

import time

from qgis.core import QgsApplication
from qgis.gui import QgsMapCanvas, QgsMessageBar
from qgis.PyQt.QtCore import QObject, Qt, pyqtSignal
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QMainWindow

# ruff: noqa: N802, N815


class Window(QObject):
    """The part of QgisInterface that the plugin uses, on real widgets."""

    currentLayerChanged = pyqtSignal(object)

    def __init__(self):
        super().__init__()
        self._window, self._layer = QMainWindow(), None
        self._canvas, self._bar = QgsMapCanvas(self._window), QgsMessageBar(self._window)
        self._menu = self._window.menuBar().addMenu("Plugins")
        self._window.setCentralWidget(self._canvas)
        self._window.resize(900, 600)
        self._window.show()

    def mainWindow(self):
        return self._window

    def mapCanvas(self):
        return self._canvas

    def messageBar(self):
        return self._bar

    def pluginMenu(self):
        return self._menu

    def addToolBar(self, name):
        return self._window.addToolBar(name)

    def addTabifiedDockWidget(self, area, dock, others, raised):
        self._window.addDockWidget(area, dock)

    def removeDockWidget(self, dock):
        self._window.removeDockWidget(dock)

    def activeLayer(self):
        return self._layer

    def setActiveLayer(self, layer):
        self._layer = layer
        self.currentLayerChanged.emit(layer)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    QTest.qWait(1)
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(5)


def tasks_are_done():
    return not QgsApplication.taskManager().countActiveTasks()


def type_into(box, text):
    box.selectAll()
    QTest.keyClicks(box, text)
    QTest.keyClick(box, Qt.Key.Key_Return)


def drawn(plot):
    """The axes of what a plot shows."""
    from matplotlib.figure import Figure

    figure = Figure()
    plot.draw(figure)
    return figure.axes[0]


def line(axes, label):
    [found] = [one for one in axes.lines if one.get_label() == label]
    return found.get_data()
