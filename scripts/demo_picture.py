"""Has QGIS draw the demo's raster in its own style, with its legend and the samples.

python3 scripts/demo_picture.py RASTER PICTURE
"""

from __future__ import annotations

import sys
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsRuleBasedRenderer,
    QgsUnitTypes,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QRectF, QUrl
from qgis.PyQt.QtGui import QFont

DATA = Path(__file__).resolve().parents[1] / "sample_data"
LIMIT = 500  # that of the demo's raster, which its style shows


def sample_layer() -> QgsVectorLayer:
    """The samples, filled where they exceed the limit."""
    address = QUrl.fromLocalFile(str(DATA / "meuse.csv")).toString()
    layer = QgsVectorLayer(
        f"{address}?xField=x&yField=y&crs=EPSG:28992", "Samples", "delimitedtext"
    )
    rules = QgsRuleBasedRenderer.Rule(None)
    for sign, color in (("<=", "white"), (">", "#222222")):
        symbol = QgsMarkerSymbol.createSimple(
            {"color": color, "size": "1.3", "outline_color": "#222222", "outline_width": "0.15"}
        )
        test = f"zinc {sign} {LIMIT}"
        rules.appendChild(QgsRuleBasedRenderer.Rule(symbol, filterExp=test, label=test))
    layer.setRenderer(QgsRuleBasedRenderer(rules))
    return layer


def font(points: int, bold: bool = False) -> QFont:
    """A typeface that scripts/setup installs."""
    chosen = QFont("DejaVu Sans", points)
    chosen.setBold(bold)
    return chosen


def place(item: QgsLayoutItem, *rectangle: float) -> None:
    """Put an item on its page at left, top, width and height, in millimeters."""
    item.layout().addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*rectangle))


def add_text(layout: QgsPrintLayout, text: str, top: float, typeface: QFont) -> None:
    """Write in the column beside the map."""
    label = QgsLayoutItemLabel(layout)
    label.setText(text)
    label.setFont(typeface)
    place(label, 108, top, 84, 20)


def add_legend(layout: QgsPrintLayout, layers: list[QgsMapLayer]) -> None:
    """List the layers' own legend entries."""
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    styles = QgsLegendStyle.Style
    for layer in layers:
        node = legend.model().rootGroup().addLayer(layer)
        QgsLegendRenderer.setNodeLegendStyle(node, styles.Subgroup)
    legend.setStyleFont(styles.Subgroup, font(10, bold=True))
    legend.setStyleFont(styles.SymbolLabel, font(10))
    legend.setStyleMargin(styles.Subgroup, QgsLegendStyle.Side.Top, 5)
    legend.setStyleMargin(styles.Symbol, QgsLegendStyle.Side.Top, 1.5)
    legend.setBoxSpace(0)
    place(legend, 108, 39, 84, 70)


def add_scale(layout: QgsPrintLayout, view: QgsLayoutItemMap) -> None:
    """A bar of one kilometer."""
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(view)
    bar.setStyle("Line Ticks Up")
    bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceKilometers)
    bar.setUnitLabel("km")
    bar.setNumberOfSegments(1)
    bar.setNumberOfSegmentsLeft(0)
    bar.setUnitsPerSegment(1)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    text = bar.textFormat()
    text.setFont(font(8))
    text.setSize(8)
    bar.setTextFormat(text)
    place(bar, 5, 8, 40, 8)


def draw(raster_path: str, picture_path: str) -> None:
    """Lay out the page, and save it."""
    raster = QgsRasterLayer(raster_path, "Probability")  # QGIS finds the style beside the file
    if not raster.isValid():
        sys.exit(f"{raster_path} cannot be opened.")
    samples = sample_layer()
    layers = [samples, raster]
    project = QgsProject()
    project.setCrs(raster.crs())
    project.addMapLayers(layers)
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(192, 132))

    view = QgsLayoutItemMap(layout)
    place(view, 4, 4, 95, 124)
    view.setCrs(raster.crs())
    view.setLayers(layers)
    view.zoomToExtent(raster.extent().buffered(30))
    add_scale(layout, view)
    add_text(layout, f"Where does topsoil zinc\nexceed {LIMIT} mg/kg?", 8, font(16, bold=True))
    caption = f"Indicator kriging of {samples.featureCount()} samples from\nthe Meuse flood plain"
    add_text(layout, caption, 24, font(10))
    add_legend(layout, [raster, samples])
    add_text(layout, "Data: M. Rikken and R. van Rijn (1993)", 123, font(7))

    if not QgsLayoutExporter(layout).renderPageToImage(0, dpi=200).save(picture_path):
        sys.exit(f"{picture_path} cannot be written.")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    draw(*sys.argv[1:])
    application.exitQgis()
