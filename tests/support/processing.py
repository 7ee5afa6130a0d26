"""Running algorithms as users do, and making and reading their layers."""

from dataclasses import dataclass

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from indicator_kriging.processing_provider.gis.compatibility import is_null, new_field

from .shared import ROOT, columns, read_table


class Log(QgsProcessingFeedback):
    """Keeps the log, and cancels once the progress passes `cancel_at` percent."""

    def __init__(self, cancel_at=None):
        super().__init__()
        self.lines, self.warnings, self.steps = [], [], []
        self.progressChanged.connect(self.steps.append)
        if cancel_at is not None:
            self.progressChanged.connect(lambda done: done >= cancel_at and self.cancel())

    def pushInfo(self, line):  # noqa: N802
        self.lines.append(line)

    def pushWarning(self, line):  # noqa: N802
        self.lines.append(line)
        self.warnings.append(line)

    def reportError(self, line, fatal=False):  # noqa: N802
        self.lines.append(line)

    @property
    def text(self):
        return "\n".join(self.lines)


def run(algorithm, log=None, **parameters):
    """processing.run, with paths as text. True stands for a temporary OUTPUT... or REPORT."""
    import processing

    for name, value in parameters.items():
        if value is True and name.startswith(("OUTPUT", "REPORT")):
            parameters[name] = "TEMPORARY_OUTPUT"
        elif hasattr(value, "__fspath__"):
            parameters[name] = str(value)
    return processing.run(f"indicatorkriging:{algorithm}", parameters, feedback=log or Log())


def make_layer(geometries, kind, crs="EPSG:28992", **fields):
    """A memory layer from WKT geometries, or None for none, and columns of values."""
    layer = QgsVectorLayer(kind, "layer", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs) if crs else QgsCoordinateReferenceSystem())
    fields = {
        name: [value.item() if isinstance(value, np.generic) else value for value in values]
        for name, values in fields.items()
    }
    kinds = (type(next((v for v in values if v is not None), 0.0)) for values in fields.values())
    layer.dataProvider().addAttributes([new_field(*entry) for entry in zip(fields, kinds)])
    layer.updateFields()
    features = []
    for row, text in enumerate(geometries):
        features.append(QgsFeature(layer.fields()))
        if text:
            features[-1].setGeometry(QgsGeometry.fromWkt(text))
        features[-1].setAttributes([values[row] for values in fields.values()])
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def point_layer(coordinates, crs="EPSG:28992", **fields):
    points = [f"Point ({x!r} {y!r})" for x, y in np.asarray(coordinates, float).tolist()]
    return make_layer(points, "Point", crs, **fields)


def meuse():
    """The bundled samples' coordinates and table."""
    table = read_table(ROOT / "sample_data" / "meuse.csv")
    return columns(table, "x", "y").astype(float), table


def meuse_layer():
    """The fields are zinc, lead and the categorical soil."""
    coordinates, table = meuse()
    zinc, lead = (table[name].astype(float) for name in ("zinc", "lead"))
    return point_layer(coordinates, zinc=zinc, lead=lead, soil=table["soil"])


def attributes(layer, *names):
    """An (n, names) float array of a layer or a file, with NaN for NULL."""
    layer = layer if isinstance(layer, QgsVectorLayer) else QgsVectorLayer(str(layer))
    rows = [[feature[name] for name in names] for feature in layer.getFeatures()]
    return np.array([[np.nan if is_null(value) else value for value in row] for row in rows], float)


@dataclass
class Raster:
    values: np.ndarray  # (bands, rows, columns), NaN for nodata
    geotransform: tuple
    band_names: list

    @property
    def cells(self):
        """(cells, bands), row by row."""
        return self.values.reshape(len(self.values), -1).T

    @property
    def centers(self):
        left, width, _, top, _, height = self.geotransform
        rows, across = np.indices(self.values.shape[1:]).reshape(2, -1) + 0.5
        return np.column_stack([left + across * width, top + rows * height])


def read_raster(path):
    dataset = gdal.Open(str(path))
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    values = np.array([band.ReadAsArray() for band in bands], float)
    values[values == bands[0].GetNoDataValue()] = np.nan
    return Raster(values, dataset.GetGeoTransform(), [band.GetDescription() for band in bands])


def write_raster(path, values, geotransform, crs="EPSG:28992", nodata=-9999.0):
    """A plain GeoTIFF of (bands, rows, columns) values, as another program would write it."""
    bands, rows, across = values.shape
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), across, rows, bands, gdal.GDT_Float32)
    dataset.SetGeoTransform(geotransform)
    if crs:
        dataset.SetProjection(QgsCoordinateReferenceSystem(crs).toWkt())
    for number, band in enumerate(values, 1):
        dataset.GetRasterBand(number).SetNoDataValue(nodata)
        dataset.GetRasterBand(number).WriteArray(np.where(np.isnan(band), nodata, band))
    dataset.FlushCache()
    return str(path)
