"""The map tool that picks a place, and marks it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY
from qgis.gui import QgsMapTool, QgsVertexMarker
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor


class Picker(QgsMapTool):
    """Announces the place of a click, and every place of a drag, in the canvas's CRS."""

    picked = pyqtSignal(QgsPointXY)

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        # A white rim keeps the mark visible on any color.
        self._marks = [_mark(canvas, "#ffffff", 5), _mark(canvas, "#000000", 2)]

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint())

    def canvasMoveEvent(self, event: Any) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint())

    def mark(self, place: QgsPointXY | None) -> None:
        """Mark a place on the canvas, or none."""
        for mark in self._marks:
            mark.setVisible(place is not None)
            if place is not None:
                mark.setCenter(place)

    def remove(self) -> None:
        """Take the tool and its mark off the canvas."""
        self.canvas().unsetMapTool(self)
        while self._marks:
            sip.delete(self._marks.pop())
        sip.delete(self)


def _mark(canvas: Any, color: str, width: int) -> QgsVertexMarker:
    mark = QgsVertexMarker(canvas)
    mark.setIconType(QgsVertexMarker.IconType.ICON_BOX)
    mark.setIconSize(12)
    mark.setColor(QColor(color))
    mark.setPenWidth(width)
    mark.hide()
    return mark
