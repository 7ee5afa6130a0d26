"""Distances are right whatever CRS the layers come in."""

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException

from indicator_kriging.core import Estimator, Samples, fit_model, read_model, write_model
from support.processing import Log, attributes, make_layer, meuse, point_layer, read_raster, run

COORDINATES, TABLE = meuse()
LOCAL = COORDINATES - COORDINATES.mean(axis=0)
TARGETS = LOCAL[::5] + 70


def moved(points, source, destination):
    references = [osr.SpatialReference(), osr.SpatialReference()]
    for reference, text in zip(references, (source, destination)):
        reference.SetFromUserInput(text)
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return np.array(osr.CoordinateTransformation(*references).TransformPoints(points.tolist()))[
        :, :2
    ]


def in_degrees(points, longitude, latitude):
    return moved(
        points, f"+proj=tmerc +lon_0={longitude} +lat_0={latitude} +datum=WGS84", "EPSG:4326"
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "zinc.json"
    write_model(fit_model(Samples(LOCAL, TABLE["zinc"]), [500]), path)
    return path


@pytest.fixture(scope="module")
def planar(model):
    return Estimator(Samples(LOCAL, TABLE["zinc"]), read_model(model))


def ik(coordinates, crs, log=None, **parameters):
    layer = point_layer(coordinates, crs, zinc=TABLE["zinc"])
    return run("ik", log, **{"INPUT": layer, "FIELD": "zinc", "OUTPUT": True, **parameters})


@pytest.mark.parametrize("center", [(6, 51), (180, -17), (-70, 78)])
def test_degrees_give_the_map_in_meters(center, model, planar):
    log = Log()
    targets = point_layer(in_degrees(TARGETS, *center), "EPSG:4326")
    result = ik(
        in_degrees(LOCAL, *center),
        "EPSG:4326",
        log,
        MODEL=model,
        TARGETS=targets,
        OUTPUT_POINTS=True,
        PIXEL_SIZE=0.002,
    )
    np.testing.assert_allclose(
        attributes(result["OUTPUT_POINTS"], "p_1"), planar.predict(TARGETS).probabilities, atol=1e-6
    )
    raster = read_raster(result["OUTPUT"])
    assert raster.values.shape[2] < 100
    plane = f"+proj=tmerc +lon_0={center[0]} +lat_0={center[1]} +datum=WGS84"
    expected = planar.predict(moved(raster.centers, "EPSG:4326", plane)).probabilities
    np.testing.assert_allclose(raster.cells, expected, atol=1e-5)
    assert "taken in meters" in log.text
    assert all("far from every sample" in warning for warning in log.warnings)


def test_a_mask_that_is_split_at_the_antimeridian(model):
    halves = [
        f"Polygon (({a} -17.01, {b} -17.01, {b} -16.99, {a} -16.99, {a} -17.01))"
        for a, b in ((179.99, 180), (-180, -179.99))
    ]
    mask = make_layer(halves, "Polygon", "EPSG:4326")
    result = ik(in_degrees(LOCAL, 180, -17), "EPSG:4326", MODEL=model, MASK=mask, PIXEL_SIZE=0.001)
    values = read_raster(result["OUTPUT"]).values
    assert values.shape == (1, 20, 20)
    assert not np.isnan(values).any()


def test_output_extent_and_targets_in_other_crss(model):
    utm = COORDINATES + np.array([500_000, 5_300_000])
    estimator = Estimator(Samples(utm, TABLE["zinc"]), read_model(model))
    (west, south), (east, north) = moved(
        np.array([utm.min(axis=0), utm.max(axis=0)]), "EPSG:32631", "EPSG:4326"
    )
    result = ik(
        utm,
        "EPSG:32631",
        MODEL=model,
        TARGET_CRS="EPSG:3857",
        EXTENT=f"{west},{east},{south},{north} [EPSG:4326]",
        PIXEL_SIZE=200,
        TARGETS=point_layer(moved(utm + 70, "EPSG:32631", "EPSG:4326"), "EPSG:4326"),
        OUTPUT_POINTS=True,
    )
    raster = read_raster(result["OUTPUT"])
    corner = moved(np.array([[west, north]]), "EPSG:4326", "EPSG:3857")[0]
    np.testing.assert_allclose(raster.geotransform[::3], corner, atol=1e-3)
    expected = estimator.predict(moved(raster.centers, "EPSG:3857", "EPSG:32631"))
    np.testing.assert_allclose(raster.cells, expected.probabilities, atol=1e-6)
    at_points = estimator.predict(utm + 70).probabilities
    np.testing.assert_allclose(attributes(result["OUTPUT_POINTS"], "p_1"), at_points, atol=1e-6)


def test_feet_give_the_same_map_as_meters():
    foot = 1200 / 3937
    meters, feet = (
        ik(
            (LOCAL + 300_000) / unit,
            crs,
            THRESHOLDS=500,
            OUTPUT_MODEL=True,
            OUTPUT_POINTS=True,
            TARGETS=point_layer((TARGETS + 300_000) / unit, crs),
            OUTPUT=None,
        )
        for unit, crs in ((1, "EPSG:32118"), (foot, "EPSG:2263"))
    )
    assert read_model(feet["OUTPUT_MODEL"]).distance_units == "feet"
    # The two fits differ by their rounding.
    np.testing.assert_allclose(
        *(attributes(one["OUTPUT_POINTS"], "p_1") for one in (meters, feet)), atol=0.01
    )


@pytest.mark.parametrize("identifier", [0, -1])
def test_geopackages_undefined_crss_are_no_crs(identifier, model, planar, tmp_path):
    path = str(tmp_path / "undefined.gpkg")
    store = ogr.GetDriverByName("GPKG").CreateDataSource(path)
    layer = store.CreateLayer("samples", geom_type=ogr.wkbPoint)
    layer.CreateField(ogr.FieldDefn("zinc", ogr.OFTReal))
    layer.StartTransaction()
    for (x, y), zinc in zip(LOCAL, TABLE["zinc"].tolist()):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({x:.9f} {y:.9f})"))
        feature["zinc"] = zinc
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    for table in ("gpkg_geometry_columns", "gpkg_contents"):
        store.ExecuteSQL(f"UPDATE {table} SET srs_id = {identifier}")
    del feature, layer, store
    log = Log()
    result = run("ik", log, INPUT=path, FIELD="zinc", MODEL=model, PIXEL_SIZE=200, OUTPUT=True)
    raster = read_raster(result["OUTPUT"])
    np.testing.assert_allclose(
        raster.cells, planar.predict(raster.centers).probabilities, atol=1e-6
    )
    assert gdal.Open(result["OUTPUT"]).GetProjection() == ""
    assert all("far from every sample" in warning for warning in log.warnings)


def test_plane_coordinates_labelled_as_degrees(model, planar):
    log = Log()
    raster = read_raster(ik(LOCAL, "EPSG:4326", log, MODEL=model, PIXEL_SIZE=200)["OUTPUT"])
    np.testing.assert_allclose(
        raster.cells, planar.predict(raster.centers).probabilities, atol=1e-6
    )
    assert "taken as plane coordinates" in log.warnings[0]


def test_degrees_labelled_as_projected(model):
    degrees = in_degrees(LOCAL, 6, 51)
    with pytest.raises(
        QgsProcessingException, match=r"look like longitude and latitude.*SOURCE_CRS"
    ):
        ik(degrees, "EPSG:28992", MODEL=model)
    for crs in ("EPSG:3857", None):
        log = Log()
        ik(degrees, crs, log, MODEL=model, PIXEL_SIZE=0.002)
        assert "look like longitude and latitude" in log.warnings[0]
    mended, clean = (
        read_raster(
            ik(degrees, crs, MODEL=model, PIXEL_SIZE=0.002, SOURCE_CRS="EPSG:4326")["OUTPUT"]
        )
        for crs in ("EPSG:28992", "EPSG:4326")
    )
    np.testing.assert_array_equal(mended.values, clean.values)


def test_mistakes_in_degrees(model):
    degrees = in_degrees(LOCAL, 120, 30)
    with pytest.raises(QgsProcessingException, match="Swap the coordinates"):
        ik(degrees[:, ::-1], "EPSG:4326", MODEL=model)
    with pytest.raises(QgsProcessingException, match=r"y=300. Correct it"):
        ik([*degrees[1:], (120, 300)], "EPSG:4326", MODEL=model)
    with pytest.raises(QgsProcessingException, match="pixel size of 50 is in degrees"):
        ik(degrees, "EPSG:4326", MODEL=model, PIXEL_SIZE=50)


def test_an_extent_far_from_the_samples_gets_a_warning(model):
    log = Log()
    ik(COORDINATES, "EPSG:28992", log, MODEL=model, EXTENT="5,6,50,51", PIXEL_SIZE=0.5)
    assert "from the nearest sample" in log.warnings[0]


@pytest.mark.parametrize("name", ["SOURCE_CRS", "TARGET_CRS"])
def test_an_empty_crs_is_none_and_an_unknown_one_is_refused(name, model):
    empty = {name: QgsCoordinateReferenceSystem()}
    result = ik(COORDINATES, "EPSG:28992", MODEL=model, PIXEL_SIZE=500, **empty)
    assert "28992" in gdal.Open(result["OUTPUT"]).GetProjection()
    with pytest.raises(QgsProcessingException, match="does not know"):
        ik(COORDINATES, "EPSG:28992", MODEL=model, **{name: "EPSG:289920"})
