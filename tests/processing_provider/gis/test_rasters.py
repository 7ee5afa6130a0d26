"""A raster layer is read as QGIS shows it."""

import numpy as np
import pytest
from qgis.core import QgsRasterLayer, QgsRasterRange

from indicator_kriging.processing_provider.gis.rasters import RasterSource
from support.processing import meuse_layer, read_raster, run, write_raster

VALUES = np.array([[[0, 0.25, 0.5, 255]], [[0.5, 0.5, 0.75, 255]]])
PLACED = (1000, 10, 0, 2000, 0, -10)
BOUNDS = QgsRasterRange.BoundsType


@pytest.mark.parametrize(
    ("span", "uses_own"),
    [
        (QgsRasterRange(255, 255), True),
        (QgsRasterRange(255, 255), False),
        (QgsRasterRange(0.25, 255, BOUNDS.Exclusive), True),
        (QgsRasterRange(0.5, np.nan, BOUNDS.IncludeMin), False),
    ],
)
def test_no_data_is_what_qgis_draws_as_no_data(span, uses_own, tmp_path):
    layer = QgsRasterLayer(write_raster(tmp_path / "prior.tif", VALUES, PLACED, nodata=0))
    layer.dataProvider().setUserNoDataValue(1, [span])
    layer.dataProvider().setUseSourceNoDataValue(1, uses_own)
    source = RasterSource.of(layer)
    blocks = [layer.dataProvider().block(band, layer.extent(), 4, 1) for band in (1, 2)]
    drawn = [[block.isNoData(0, column) for block in blocks] for column in range(4)]
    assert np.isnan(source.read(next(source.layout.windows()))).tolist() == drawn


def test_an_algorithm_takes_an_additional_no_data_value_and_open_options(tmp_path):
    path = write_raster(tmp_path / "raw.tif", VALUES, PLACED)
    (tmp_path / "raw.tfw").write_text("10\n0\n0\n-10\n5005\n5995\n")
    layer = QgsRasterLayer(f"{path}|option:GEOREF_SOURCES=WORLDFILE")
    for band in (1, 2):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(255, 255)])
    found = read_raster(run("correctorder", INPUT=layer, THRESHOLDS="1; 2", OUTPUT=True)["OUTPUT"])
    assert found.geotransform == (5000, 10, 0, 6000, 0, -10)
    np.testing.assert_array_equal(found.values, np.where(VALUES == 255, np.nan, VALUES))


def test_gdal_says_nothing_about_a_constant_band(tmp_path, capfd):
    settings = {"FIELD": "zinc", "THRESHOLDS": "10, 500, 5000", "METHOD": 1, "PIXEL_SIZE": 400}
    path = run("ik", INPUT=meuse_layer(), OUTPUT=tmp_path / "map.tif", **settings)["OUTPUT"]
    run("summarize", INPUT=path, OUTPUT_MEAN=True)
    assert "dfMax" not in capfd.readouterr().err
