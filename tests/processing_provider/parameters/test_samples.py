"""Untidy samples give the map of the clean layer, or a message that names the cause."""

import re

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from indicator_kriging.core import Estimator, Samples, fit_model, read_model, write_model
from support.processing import Log, make_layer, meuse, point_layer, read_raster, run

COORDINATES, TABLE = meuse()
ZINC = TABLE["zinc"] + 0.5
POINTS = [f"Point ({x} {y})" for x, y in COORDINATES]
SOILS = np.array(["Löss", "Klei", "Veen"])[TABLE["soil"] - 1]
TABLE_PARAMETERS = {"X_FIELD": "x", "Y_FIELD": "y", "SOURCE_CRS": "EPSG:28992"}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "zinc.json"
    write_model(fit_model(Samples(COORDINATES, ZINC), [200, 500, 1000]), path)
    return path


@pytest.fixture(scope="module")
def mapped(model):
    def mapped(layer, log=None, **parameters):
        settings = {
            "FIELD": "zinc",
            "MODEL": model,
            "EXTENT": "178600,181400,329700,333700",
            "PIXEL_SIZE": 200,
        }
        return read_raster(
            run("ik", log, INPUT=layer, OUTPUT=True, **{**settings, **parameters})["OUTPUT"]
        )

    return mapped


@pytest.fixture(scope="module")
def is_clean(mapped):
    clean = mapped(point_layer(COORDINATES, zinc=ZINC)).values

    def is_clean(layer, log=None, **parameters):
        return np.array_equal(mapped(layer, log, **parameters).values, clean)

    return is_clean


def saved(layer, path, *layer_options):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.layerOptions = list(layer_options)
    error = QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, str(path), QgsCoordinateTransformContext(), options
    )
    assert error[0] == QgsVectorFileWriter.WriterError.NoError
    return path


def with_extra(values, *extra):
    """The samples, followed by more features with these entries."""
    more = [f"Point ({179000 + 50 * number} 331000)" for number in range(len(extra))]
    return make_layer(POINTS + more, "Point", zinc=[*values, *extra])


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_files_with_accents_and_spaces(suffix, is_clean, tmp_path):
    layer = point_layer(COORDINATES, **{"Zn é kg": ZINC})
    path = saved(layer, tmp_path / f"prélevés 1{suffix}", *["ENCODING=UTF-8"] * (suffix == ".shp"))
    assert is_clean(path, FIELD="Zn é kg")


def test_spreadsheets_also_with_a_title(is_clean, tmp_path):
    x, y = COORDINATES.T
    plain = make_layer([None] * len(x), "None", None, x=x, y=y, zinc=ZINC)
    assert is_clean(saved(plain, tmp_path / "plain.xlsx"), **TABLE_PARAMETERS)
    columns = {
        "Survey": ["x", *map(str, x)],
        "of": ["y", *map(str, y)],
        "May": ["zinc", *map(str, ZINC)],
    }
    titled = make_layer([None] * (len(x) + 1), "None", None, **columns)
    assert is_clean(saved(titled, tmp_path / "titled.xlsx"), **TABLE_PARAMETERS)


def csv_text(delimiter=",", mark=".", field="zinc"):
    rows = [("x", "y", field, "soil")]
    rows += [
        (f"{x:.0f}", f"{y:.0f}", str(z).replace(".", mark), s)
        for (x, y), z, s in zip(COORDINATES, ZINC, SOILS)
    ]
    return "".join(delimiter.join(row) + "\r\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        pytest.param(csv_text(), "utf-8", id="plain"),
        pytest.param(csv_text(), "utf-8-sig", id="byte-order mark"),
        pytest.param(csv_text(";", ","), "utf-8", id="semicolons"),
        pytest.param(csv_text("\t"), "utf-16", id="UTF-16"),
        pytest.param(csv_text(), "utf-16-be", id="UTF-16 without a mark"),
        pytest.param(csv_text(";", ","), "cp1252", id="code page"),
        pytest.param("Topsoil, May\r\n\r\n" + csv_text(";", ","), "utf-8-sig", id="title"),
        pytest.param("Topsoil\r\n" + csv_text(), "utf-8", id="title of one word"),
        pytest.param("sep=;\r\n" + csv_text(";"), "utf-8", id="sep line"),
        pytest.param(csv_text().replace("\r\n", "\r\n,,,\r\n\r\n", 5), "utf-8", id="empty rows"),
        pytest.param(csv_text(" , ", field="Zinc"), "utf-8", id="spaces and case"),
    ],
)
def test_delimited_text(text, encoding, is_clean, mapped, tmp_path):
    path = tmp_path / "samples.csv"
    path.write_bytes(text.encode(encoding))
    assert is_clean(path, **TABLE_PARAMETERS)
    soils = mapped(
        path, FIELD="soil", VARIABLE_TYPE=1, MODEL=None, RANGE_RATIO=1, **TABLE_PARAMETERS
    )
    assert soils.band_names == ["P(soil = Klei)", "P(soil = Löss)", "P(soil = Veen)"]


def test_an_accented_header_in_a_code_page(is_clean, tmp_path):
    log = Log()
    (tmp_path / "old.csv").write_bytes(csv_text(field="Zn µg").encode("cp1252"))
    assert is_clean(tmp_path / "old.csv", log, FIELD="Zn µg", **TABLE_PARAMETERS)
    assert "Windows-1252" in log.warnings[0]


def test_thousands_points_in_the_coordinates_are_not_taken_for_decimals(is_clean, tmp_path):
    path = tmp_path / "samples.txt"
    path.write_text(re.sub(r"(\d{3})(\d{3});", r"\1.\2;", csv_text(";", ",")), encoding="utf-8")
    with pytest.raises(QgsProcessingException, match=r"can mean 181\.072 or 181072"):
        is_clean(path, **TABLE_PARAMETERS)
    assert is_clean(path, DECIMAL_SEPARATOR=2, **TABLE_PARAMETERS)


def test_a_delimited_text_layer(is_clean, tmp_path):
    (tmp_path / "a.csv").write_text(csv_text(";", ","), encoding="utf-8")
    source = f"{(tmp_path / 'a.csv').as_uri()}?delimiter=;&xField=x&yField=y&crs=EPSG:28992"
    assert is_clean(QgsVectorLayer(source, "a", "delimitedtext"))


def test_selections_and_filters(is_clean):
    layer = with_extra(ZINC.tolist(), 5000.0, 6000.0)
    assert not is_clean(layer)
    QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("zinc < 4000")
    assert is_clean(QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True))
    layer.setSubsetString("zinc < 4000")
    assert is_clean(layer)
    layer.setSubsetString("zinc < 0")
    with pytest.raises(QgsProcessingException, match="Check its filter"):
        is_clean(layer)
    QgsProject.instance().removeMapLayer(layer)


def test_multipoints_z_m_and_empty_geometries(is_clean):
    assert is_clean(
        make_layer([f"Point ZM ({x} {y} 3 4)" for x, y in COORDINATES], "PointZM", zinc=ZINC)
    )
    values = np.unique(ZINC)
    parts = [", ".join(f"({x} {y})" for x, y in COORDINATES[value == ZINC]) for value in values]
    geometries = [*(f"MultiPoint ({text})" for text in parts), "MultiPoint EMPTY", None]
    log = Log()
    assert is_clean(make_layer(geometries, "MultiPoint", zinc=[*values.tolist(), 1.0, 2.0]), log)
    assert f"Skipped 2 of {len(geometries)} features" in log.text
    assert "multipoints" in log.text
    assert is_clean(make_layer([*POINTS, "Point EMPTY"], "Point", zinc=[*ZINC.tolist(), 1.0]))


@pytest.mark.parametrize(
    "spell",
    [
        lambda z: f"{z:,}",
        lambda z: f" {z} ",
        lambda z: str(z).replace(".", ","),
        lambda z: f"{z:,}".replace(",", "\u00a0").replace(".", ","),
        lambda z: f"{z:,}".replace(",", "_").replace(".", ",").replace("_", "."),
        lambda z: f"{z:e}",
    ],
)
def test_numbers_as_text(spell, is_clean):
    log = Log()
    assert is_clean(with_extra(map(spell, ZINC.tolist()), "", " ", "NaN", None), log)
    assert "Skipped 4 of 159 samples" in log.text


def test_nulls_and_nan(is_clean):
    log = Log()
    assert is_clean(with_extra(ZINC.tolist(), None, float("nan")), log)
    assert "Skipped 2 of 157 samples" in log.text


def test_words_are_refused_unless_declared(is_clean):
    layer = with_extra(map(str, ZINC), "n.d.", "N.D.")
    with pytest.raises(
        QgsProcessingException, match=r'2 of 157 features \(first: feature 156, "n.d."\).*NODATA'
    ):
        is_clean(layer)
    assert is_clean(layer, NODATA="-9999; n.d.")


@pytest.mark.parametrize("code", [-9999.0, -99.0, 999999.0, float(np.finfo(np.float32).min)])
def test_a_nodata_code_is_pointed_out_and_can_be_declared(code, is_clean):
    layer, log = with_extra(ZINC.tolist(), code, code), Log()
    assert not is_clean(layer, log)
    assert "looks like a code for no data" in log.warnings[0]
    assert is_clean(layer, NODATA=f"{code:.8g}")


def test_an_ambiguous_separator_is_asked_for(mapped, is_clean):
    layer = point_layer(COORDINATES, zinc=[f"{z:.3f}".replace(".", ",") for z in ZINC / 10])
    with pytest.raises(QgsProcessingException, match="Set the decimal separator"):
        mapped(layer)
    expected = mapped(point_layer(COORDINATES, zinc=ZINC / 10), MODEL=None, THRESHOLDS=50)
    found = mapped(layer, DECIMAL_SEPARATOR=2, MODEL=None, THRESHOLDS=50)
    np.testing.assert_allclose(found.values, expected.values, atol=1e-7)


def test_censored_values_as_text_or_as_bounds(mapped, model):
    low, high = ZINC < 300.5, ZINC > 900
    values = np.where(low | high, np.nan, ZINC)
    lower, upper = np.where(high, 900, np.nan), np.where(low, 300.5, np.nan)
    texts = np.where(
        low, "< 300,5", np.where(high, ">900", np.char.replace(ZINC.astype(str), ".", ","))
    )
    log = Log()
    typed = mapped(point_layer(COORDINATES, zinc=texts), log)
    samples = Samples(COORDINATES, values, lower=lower, upper=upper)
    expected = Estimator(samples, read_model(model)).predict(typed.centers).probabilities
    np.testing.assert_allclose(typed.cells, expected, atol=1e-6)
    assert f"{(low | high).sum()} of them censored" in log.text
    bounded = mapped(
        point_layer(COORDINATES, zinc=values, a=lower, b=upper), LOWER_FIELD="a", UPPER_FIELD="b"
    )
    np.testing.assert_array_equal(bounded.values, typed.values)


def test_soft_probabilities(mapped, model):
    values = np.where(np.arange(155) % 3, ZINC, np.nan)
    soft = np.where(np.isnan(values)[:, None], [0.2, 0.6, 0.9], np.nan)
    layer = point_layer(COORDINATES, zinc=values, a=soft[:, 0], b=soft[:, 1], c=soft[:, 2])
    raster = mapped(layer, SOFT_FIELDS=["a", "b", "c"])
    expected = Estimator(Samples(COORDINATES, values, soft=soft), read_model(model)).predict(
        raster.centers
    )
    np.testing.assert_allclose(raster.cells, expected.probabilities, atol=1e-6)
    with pytest.raises(QgsProcessingException, match="order of their fields"):
        mapped(layer, SOFT_FIELDS="c;b;a")


def test_labels_that_differ_in_case_or_outer_spaces(mapped):
    untidy = [
        f" {label.upper()} " if row % 4 == 0 else label for row, label in enumerate(SOILS.tolist())
    ]
    settings, log = {"FIELD": "soil", "VARIABLE_TYPE": 1, "MODEL": None, "RANGE_RATIO": 1}, Log()
    clean = mapped(point_layer(COORDINATES, soil=SOILS), **settings)
    found = mapped(point_layer(COORDINATES, soil=untidy), log, **settings)
    assert found.band_names == clean.band_names
    np.testing.assert_array_equal(found.values, clean.values)
    assert "Unified 39 labels" in log.text


@pytest.mark.parametrize(
    "typed",
    [
        "1000, 200, 500, 200",
        "200,0; 500,0; 1000",
        [500, 200, "1000"],
        "[200, 500, 1000]",
        (200.0, 500.0, 1000.0),
        np.array([200.0, 500, 1000]),
    ],
)
def test_thresholds_as_typed(typed, is_clean):
    assert is_clean(point_layer(COORDINATES, zinc=ZINC), THRESHOLDS=typed, MODEL=None)


def test_a_lone_comma(mapped):
    log = Log()
    raster = mapped(point_layer(COORDINATES, zinc=ZINC / 500), log, THRESHOLDS="1,5", MODEL=None)
    assert raster.band_names == ["P(zinc <= 1.5)"]
    assert "the only reading that fits" in log.text
    with pytest.raises(QgsProcessingException, match="can mean"):
        mapped(point_layer(COORDINATES, zinc=ZINC / 200), THRESHOLDS="1,5", MODEL=None)


@pytest.mark.parametrize(
    ("layer", "message"),
    [
        (
            lambda: make_layer([None], "None", None, zinc=[1.0]),
            "Choose both an X field and a Y field",
        ),
        (
            lambda: make_layer(["Polygon ((0 0, 1 0, 0 1, 0 0))"], "Polygon", zinc=[1.0]),
            "Run Centroids",
        ),
        (lambda: point_layer(COORDINATES, zinc=[None] * 155), "empty in every feature"),
        (lambda: point_layer(COORDINATES, zinc=SOILS), "variable type Categorical"),
        (lambda: with_extra(ZINC.tolist(), float("inf")), "no number in 1 of 156"),
    ],
)
def test_unusable_layers(layer, message, mapped):
    with pytest.raises(QgsProcessingException, match=message):
        mapped(layer())
