"""The plugin's icons and translated strings."""

from __future__ import annotations

import configparser
from pathlib import Path

from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

ROOT = Path(__file__).parents[2]


def tr(text: str) -> str:
    """The text in the user's language."""
    # pylupdate files every bare tr() under this context.
    return str(QCoreApplication.translate("@default", text))


def version() -> str:
    """The plugin's."""
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def icon_path(name: str) -> str:
    """The file of an algorithm's or a tool's icon."""
    return str(ROOT / "icons" / f"{name}.svg")


def icon(name: str) -> QIcon:
    """An algorithm's or a tool's icon."""
    return QIcon(icon_path(name))
