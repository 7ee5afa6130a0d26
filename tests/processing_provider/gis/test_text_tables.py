"""A text file gives the same samples by its path, and as a layer of either of QGIS's providers."""

import gzip
import re
import zipfile

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from support.processing import run
from support.tables import PLACE, VALUES, X, Y, coded, csv_text, expected, saved_text

INCHES = csv_text(note=lambda row, _: '2" casing' if row in (3, 17) else "auger")
SHIFTED = csv_text(note=lambda row, _: "sand, wet" if row == 3 else "sand")
OWN_GEOMETRY = {"X_FIELD": None, "Y_FIELD": None}


@pytest.fixture
def load():
    def load(path, kind, options="xField=x&yField=y"):
        source = f"{path.as_uri()}?{options}" if kind == "delimitedtext" else str(path)
        return QgsProject.instance().addMapLayer(QgsVectorLayer(source, "samples", kind))

    yield load
    QgsProject.instance().removeAllMapLayers()


@pytest.mark.parametrize("way", ["path", "ogr", "delimitedtext"])
@pytest.mark.parametrize(
    "text",
    [
        pytest.param(INCHES, id="inch marks"),
        pytest.param(csv_text(note=lambda row, _: '"big rock' * (row == 3)), id="open quote"),
        pytest.param(csv_text(**{'"a, ""b"";\nc"': ['"d,e\n\n""f"""'] * 24}), id="quoted cells"),
        pytest.param(csv_text(note=["sand\0\0"] * 24), id="padded with zeros"),
        pytest.param(csv_text(**{"2024": VALUES}), id="number in the header"),
        pytest.param(csv_text().replace("\n", "\nm,m,mg/kg\n", 1), id="units"),
        pytest.param(csv_text() + "x,y,v\n,,\nND = not detected\n", id="footer"),
        pytest.param(
            re.sub("(?m)^(?=.)", "S,", csv_text()) + "Mean,500500,5200500,12\n", id="mean row"
        ),
    ],
)
def test_the_same_samples_every_way(text, way, load, tmp_path):
    path = saved_text(tmp_path, text)
    layer = path if way == "path" else load(path, way)
    found, log = coded(layer, **(OWN_GEOMETRY if way == "delimitedtext" else {}))
    np.testing.assert_array_equal(found, expected())
    assert "Read 24 samples" in log.text


@pytest.mark.parametrize("kind", ["ogr", "delimitedtext"])
def test_a_loaded_layer_with_a_shifted_row_is_refused(kind, load, tmp_path):
    with pytest.raises(QgsProcessingException, match=r"Line 5 of .* has 5 cells"):
        coded(load(saved_text(tmp_path, SHIFTED), kind))


@pytest.mark.parametrize("kind", ["ogr", "delimitedtext"])
def test_a_selection_holds_unless_qgis_lost_rows(kind, load, tmp_path):
    def selected(text, name):
        layer = load(saved_text(tmp_path, text, name), kind)
        layer.selectByExpression("v > 10")
        return QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)

    found, log = coded(selected(csv_text(), "a.csv"))
    np.testing.assert_array_equal(found, expected(rows=VALUES > 10))
    assert log.warnings == []
    inches = selected(INCHES, "b.csv")
    if QgsProject.instance().mapLayer(inches.source.staticValue()).featureCount() == 24:
        # Later releases of GDAL take a quote inside a cell for what it is.
        np.testing.assert_array_equal(coded(inches)[0], found)
        return
    with pytest.raises(QgsProcessingException, match=r"the quote on line 5.*FILTER"):
        coded(inches)


def test_rows_that_a_filtered_layer_never_had_are_counted(load, tmp_path):
    layer = load(saved_text(tmp_path, csv_text() + "5O0100,5200100,30\n"), "delimitedtext")
    layer.setSubsetString("v > 10")
    assert "24 features from the 25 rows" in coded(layer, **OWN_GEOMETRY)[1].warnings[0]


def test_lines_that_a_layer_skips_stay_out(load, tmp_path):
    text = "x,y,v\n500001,5200001,99\n" + INCHES
    layer = load(saved_text(tmp_path, text), "delimitedtext", "skipLines=2&xField=x&yField=y")
    np.testing.assert_array_equal(coded(layer, **OWN_GEOMETRY)[0], expected())


def test_a_file_without_a_header(tmp_path):
    path = saved_text(tmp_path, csv_text().partition("\n")[2].replace("\n", "\n,,\n", 3))
    found, _ = coded(path, X_FIELD="field_1", Y_FIELD="field_2", FIELD="field_3")
    np.testing.assert_array_equal(found, expected())


def test_a_layers_own_settings_and_types_are_kept(load, tmp_path):
    text = "Опыт\n" + csv_text("~", почва=["глина", "песок"] * 12)
    options = "delimiter=~&skipLines=1&encoding=windows-1251&xField=x&yField=y"
    layer = load(saved_text(tmp_path, text, encoding="cp1251"), "delimitedtext", options)
    output = run("decluster", INPUT=layer, FIELD="почва", VARIABLE_TYPE=1, OUTPUT=True)["OUTPUT"]
    assert next(output.getFeatures()).attributes()[2:4] == [VALUES[0], "глина"]


@pytest.mark.parametrize("note", ["auger", '2" casing'])
def test_geometries_as_text(note, tmp_path):
    shapes = [f"POINT ({x} {y})" for x, y in zip(X, Y)]
    path = saved_text(tmp_path, csv_text(WKT=shapes, note=["", note, *[""] * 22]))
    np.testing.assert_array_equal(coded(path, **OWN_GEOMETRY)[0], expected())


@pytest.mark.parametrize("text", [csv_text(), INCHES])
def test_gdals_open_options(text, tmp_path):
    source = f"{saved_text(tmp_path, text)}|option:X_POSSIBLE_NAMES=x|option:Y_POSSIBLE_NAMES=y"
    np.testing.assert_array_equal(coded(source, **OWN_GEOMETRY)[0], expected())


def test_the_encoding_that_was_chosen_for_a_layer(load, tmp_path):
    text = csv_text(v=["глина", "песок"] * 12)
    layer = load(saved_text(tmp_path, text, encoding="cp1251"), "ogr")
    layer.setProviderEncoding("windows-1251")
    _, log = coded(layer, VARIABLE_TYPE=1, THRESHOLDS=None)
    assert (log.warnings, "глина; песок" in log.text) == ([], True)


def test_any_ending_will_do(tmp_path):
    for name in ("export.xls", "cluster.sgems", "samples"):
        found, _ = coded(saved_text(tmp_path, csv_text("\t"), name))
        np.testing.assert_array_equal(found, expected())


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "is empty"),
        ("a.csv", "x,y,v\n", "has no features"),
        ("a.dat", "east north v\n1 2 3\n", 'no field "x". It has: "east", "north", "v"'),
        ("a.dat", "x y v\n1 2 3\n10 20\n", "Line 3 .* not aligned"),
        ("a.dat", "Site\n3\nx\ny\nv\n1 2 3\n4 5\n", "Line 7 .* Geo-EAS header lists 3"),
        ("a.gpkg", "SQLite format 3\0\0\1", "exists, but"),
        ("a.geojson", '{"type": "FeatureCollection", "feat', "exists, but"),
        ("a.txt", "$GPGGA,1,4807.038,N,01131.000,E\n" * 3, "NMEA sentences"),
        ("a.csv", csv_text() + "5O0100,5200100,30\n", 'no coordinate.*line 26, "5O0100"'),
    ],
)
def test_a_refusal_gives_the_true_cause(name, text, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        coded(saved_text(tmp_path, text, name))


def test_a_layer_that_a_file_lacks(tmp_path):
    path = tmp_path / "a.gpkg"
    run("decluster", INPUT=saved_text(tmp_path, csv_text()), OUTPUT=path, **PLACE)
    with pytest.raises(QgsProcessingException, match=r'no such layer.*"a"'):
        coded(f"{path}|layername=b")


LONGITUDES, LATITUDES = 70 + (X - 500_000) / 1e5, 33 + (Y - 5_200_000) / 1e5


def packed(degrees):
    return [f"{value // 1 * 100 + value % 1 * 60:.4f}" for value in degrees]


@pytest.mark.parametrize(
    "columns",
    [
        {"x": [f"{x:.5f}°W" for x in LONGITUDES], "y": [f"S {y:.5f}" for y in LATITUDES]},
        {
            "x": [f"-70 {x % 1 * 60:.4f}" for x in LONGITUDES],
            "y": [f"33°00'{y % 1 * 3600:.3f}\"S" for y in LATITUDES],
        },
        {"a": packed(LATITUDES), "ns": ["S"] * 24, "b": packed(LONGITUDES), "ew": ["W"] * 24},
    ],
)
def test_angles_in_the_south_and_west(columns, tmp_path):
    axes = {"X_FIELD": "b", "Y_FIELD": "a"} if "a" in columns else {}
    found, _ = coded(saved_text(tmp_path, csv_text(**columns)), SOURCE_CRS="EPSG:4326", **axes)
    np.testing.assert_allclose(found[:, :2], -np.column_stack([LONGITUDES, LATITUDES]), atol=1e-9)


def test_angles_with_the_wrong_crs_or_axes(tmp_path):
    path = saved_text(tmp_path, csv_text(x=["9°E", "10°E"] * 12, y=["46°N"] * 12 + ["47°N"] * 12))
    assert "taken as WGS 84" in coded(path, SOURCE_CRS=None)[1].warnings[0]
    with pytest.raises(QgsProcessingException, match="EPSG:32632 is projected"):
        coded(path)
    with pytest.raises(QgsProcessingException, match="Swap the X field"):
        coded(path, X_FIELD="y", Y_FIELD="x", SOURCE_CRS="EPSG:4326")


def test_a_receivers_table_without_a_crs_and_with_a_lost_fix(tmp_path):
    columns = {"a": packed(LATITUDES), "ns": ["S"] * 24, "b": packed(LONGITUDES), "ew": ["W"] * 24}
    path = saved_text(tmp_path, csv_text(**columns) + "0,0,5,0,,0,\n")
    found, log = coded(path, SOURCE_CRS=None, X_FIELD="b", Y_FIELD="a")
    np.testing.assert_allclose(found[:, :2], -np.column_stack([LONGITUDES, LATITUDES]), atol=1e-9)
    assert "taken as WGS 84" in log.warnings[0]


@pytest.mark.parametrize("group", ".,")
def test_the_northings_millions_tell_what_the_eastings_mean(group, tmp_path):
    x, y = ([f"{one:,}".replace(",", group) for one in axis] for axis in (X, Y))
    found, _ = coded(saved_text(tmp_path, csv_text(";", x=x, y=y)))
    np.testing.assert_array_equal(found, expected())


@pytest.mark.parametrize("loaded", [False, True])
def test_a_packed_table_loses_no_rows(loaded, load, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", INCHES)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(INCHES.encode()))
    for path in (tmp_path / "a.zip", tmp_path / "a.csv.gz"):
        np.testing.assert_array_equal(coded(load(path, "ogr") if loaded else path)[0], expected())
