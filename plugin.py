"""What QGIS loads: the Processing provider, and on the desktop a menu and a toolbar."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .processing_provider.gis.resources import ROOT
from .processing_provider.provider import IndicatorKrigingProvider

TRANSLATIONS = ROOT / "i18n"


class IndicatorKrigingPlugin:
    """Adds everything, and takes it away again. Under qgis_process, `iface` is None."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: IndicatorKrigingProvider | None = None
        self._translator = QTranslator()
        self.desktop: Any = None

    def initProcessing(self) -> None:
        """Register the algorithms, in the user's language if there is a translation."""
        if self._provider is None:
            # Qt tries pt_BR.qm, then pt.qm.
            if self._translator.load(QgsApplication.locale(), str(TRANSLATIONS)):
                QCoreApplication.installTranslator(self._translator)
            self._provider = IndicatorKrigingProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)
            if advice := self._provider.warningMessage():
                # qgis_process prints only critical messages.
                levels = Qgis.MessageLevel
                level = levels.Warning if self._provider.usable else levels.Critical
                QgsMessageLog.logMessage(advice, self._provider.name(), level)

    def initGui(self) -> None:
        """Register the algorithms, and add the menu and the toolbar."""
        self.initProcessing()  # first, since titles are translated on import
        from .ui.desktop import Desktop

        if self.desktop is None and self._provider is not None:
            self.desktop = Desktop(self._iface, self._provider)

    def unload(self) -> None:
        """Leave nothing behind."""
        if self.desktop is not None:
            self.desktop.remove()
            self.desktop = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
        QCoreApplication.removeTranslator(self._translator)
        # QGIS forgets only the modules that it saw __import__ name. The others, such as parent
        # packages and the algorithms, would run their old code after a reload or an upgrade.
        for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
            __import__(name, fromlist=["__name__"])
