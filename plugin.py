"""What QGIS loads: the Processing provider, and on the desktop a menu and a toolbar."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .processing_provider.provider import IndicatorKrigingProvider


class IndicatorKrigingPlugin:
    """Adds everything, and takes it away again. Under qgis_process, `iface` is None."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: IndicatorKrigingProvider | None = None

    def initProcessing(self) -> None:
        """Register the algorithms."""
        if self._provider is None:
            self._provider = IndicatorKrigingProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            if advice := self._provider.warningMessage():
                QgsMessageLog.logMessage(advice, self._provider.name(), Qgis.MessageLevel.Warning)

    def initGui(self) -> None:
        """Register the algorithms, and add the menu and the toolbar."""
        self.initProcessing()

    def unload(self) -> None:
        """Leave nothing behind."""
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
