"""The Meuse samples, as styled layers."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProject,
    QgsRendererRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ..processing_provider.framework import tr
from ..processing_provider.gis.resources import ROOT

_FOLDER = ROOT / "sample_data"
# Each class's limits, color and size in millimeters. 500 is the tutorial's limit.
_CLASSES = (
    (100, 200, "#4575b4", 1.6),
    (200, 500, "#e0f3f8", 2.0),
    (500, 1000, "#fc8d59", 2.6),
    (1000, 2000, "#a50026", 3.2),
)


def credit() -> str:
    """Whose data these are."""
    return tr(
        "Metals in the topsoil of the Meuse flood plain, in mg/kg. Fieldwork by M. Rikken and"
        " R. van Rijn (Utrecht University, 1993), prepared for the R package sp by E. Pebesma."
    )


def load_sample_data(canvas: Any) -> QgsVectorLayer:
    """Add the layers that the project lacks, zoom to them, and return the samples."""
    table = QUrl.fromLocalFile(str(_FOLDER / "meuse.csv")).toEncoded().data().decode()
    plain = _added(str(_FOLDER / "meuse_area.geojson"), tr("Meuse flood plain"), "ogr")
    samples = _added(
        f"{table}?type=csv&xField=x&yField=y&crs=EPSG:28992", tr("Meuse samples"), "delimitedtext"
    )
    if not canvas.mapSettings().destinationCrs().isValid():
        QgsProject.instance().setCrs(samples.crs())
    extent = plain.extent().buffered(150)
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(plain, extent))
    canvas.refresh()
    return samples


def _added(source: str, name: str, provider: str) -> QgsVectorLayer:
    project, layer = QgsProject.instance(), QgsVectorLayer(source, name, provider)
    for present in project.mapLayers().values():
        if present.source() == layer.source():
            return present
    metadata = layer.metadata()
    metadata.setAbstract(credit())
    metadata.setLicenses(["GPL-2.0-or-later"])
    layer.setMetadata(metadata)
    layer.setReadOnly(True)
    if "zinc" in layer.fields().names():
        layer.setRenderer(QgsGraduatedSymbolRenderer("zinc", [_class(*one) for one in _CLASSES]))
    else:
        outline = {"style": "no", "outline_color": "#555555", "outline_width": "0.3"}
        layer.renderer().setSymbol(QgsFillSymbol.createSimple(outline))
    project.addMapLayer(layer, False)
    project.layerTreeRoot().insertLayer(0, layer)
    return layer


def _class(low: int, high: int, color: str, size: float) -> QgsRendererRange:
    symbol = QgsMarkerSymbol.createSimple(
        {"color": color, "size": str(size), "outline_color": "#222222", "outline_width": "0.15"}
    )
    return QgsRendererRange(low, high, symbol, tr("zinc {} to {} mg/kg").format(low, high))
