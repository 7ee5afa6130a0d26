"""Probability rasters with given contents, as an estimator would have written them."""

from osgeo import gdal

from indicator_kriging.core.distributions.classes import SHAPES
from indicator_kriging.processing_provider.gis.description import METADATA_KEY, Description

from .processing import write_raster


def described_raster(
    folder,
    local,
    columns,
    geotransform=(0, 10, 0, 0, 0, -10),
    crs="EPSG:28992",
    variable="zinc",
    model=None,
):
    values = local.probabilities.T.reshape(len(local.coding), -1, columns)
    path = write_raster(folder / "probabilities.tif", values, geotransform, crs)
    description = Description("probabilities", variable, local.coding, local.distribution, model)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.SetMetadataItem(METADATA_KEY, description.text())
    dataset.FlushCache()
    return path


def tail_settings(interpolation):
    """The parameters that stand for an interpolation."""
    return {
        name.upper(): SHAPES.index(value) if isinstance(value, str) else value
        for name, value in vars(interpolation).items()
    }
