import numpy as np
import pytest
from qgis.core import QgsProcessingException

from support.processing import Log, meuse_layer, read_raster, run, write_raster

GRID = (0, 10, 0, 100, 0, -10)


def stack(tmp_path, *cells):
    return write_raster(tmp_path / "raw.tif", np.array(cells, float).T[:, None], GRID)


def zinc_map(algorithm, correction, **more):
    return run(
        algorithm,
        INPUT=meuse_layer(),
        FIELD="zinc",
        PIXEL_SIZE=100,
        CORRECTION=correction,
        OUTPUT=True,
        **more,
    )


@pytest.mark.parametrize(
    ("correction", "expected"),
    [(1, [0.35, 0.35, 0.4, 1]), (2, [1 / 3, 1 / 3, 1 / 3, 1]), (3, [0.5, 0.2, 0.3, 1.2])],
)
def test_a_stack_from_another_program(correction, expected, tmp_path):
    raw = stack(tmp_path, [0.5, 0.2, 0.3, 1.2], [0.1, 0.2, 0.3, 0.4], [0.1, np.nan, 0.3, 0.4])
    result = run("correctorder", INPUT=raw, CORRECTION=correction, OUTPUT=True)
    raster = read_raster(result["OUTPUT"])
    np.testing.assert_allclose(
        raster.cells, [expected, [0.1, 0.2, 0.3, 0.4], [np.nan] * 4], atol=1e-7
    )
    assert raster.geotransform == GRID
    assert result["CORRECTED_SHARE"] == (0 if correction == 3 else 0.5)
    assert result["LARGEST_CORRECTION"] == pytest.approx(0 if correction == 3 else 0.2)


def test_without_weights_minimum_variance_names_the_alternative(tmp_path):
    log = Log()
    result = run("correctorder", log, INPUT=stack(tmp_path, [0.5, 0.3]), OUTPUT=True)
    np.testing.assert_allclose(read_raster(result["OUTPUT"]).cells, [[0.4, 0.4]], atol=1e-7)
    assert "least squares" in log.warnings[0]


@pytest.fixture(scope="module")
def raw():
    return zinc_map("ik", 3, OUTPUT_EXCEEDANCE=True, OUTPUT_WEIGHTS=True, OUTPUT_MODEL=True)


@pytest.mark.parametrize("correction", [0, 1, 2])
def test_correcting_later_equals_correcting_in_the_estimator(raw, correction):
    expected = zinc_map("ik", correction, MODEL=raw["OUTPUT_MODEL"])
    for name in ("OUTPUT", "OUTPUT_EXCEEDANCE"):
        result = run(
            "correctorder",
            INPUT=raw[name],
            CORRECTION=correction,
            WEIGHTS=raw["OUTPUT_WEIGHTS"],
            OUTPUT=True,
        )
        found, wanted = read_raster(result["OUTPUT"]), read_raster(expected["OUTPUT"])
        np.testing.assert_allclose(found.values, wanted.values, atol=1e-6)
        assert found.band_names == wanted.band_names
        assert result["LARGEST_CORRECTION"] == pytest.approx(
            expected["LARGEST_CORRECTION"], abs=1e-6
        )


def test_exceedance_bands_with_thresholds_become_a_probability_raster(tmp_path):
    raw = stack(tmp_path, [0.7, 0.8, 0.0])
    result = run(
        "correctorder",
        INPUT=raw,
        EXCEEDANCE=True,
        THRESHOLDS="10 20 30",
        OUTPUT=True,
        OUTPUT_EXCEEDANCE=True,
    )
    exceedance = read_raster(result["OUTPUT_EXCEEDANCE"])
    np.testing.assert_allclose(exceedance.cells, [[0.75, 0.75, 0]], atol=1e-7)
    assert exceedance.band_names[0] == "P(value > 10)"
    mean = run("summarize", INPUT=result["OUTPUT"], MINIMUM=0, MAXIMUM=40, OUTPUT_MEAN=True)[
        "OUTPUT_MEAN"
    ]
    assert read_raster(mean).cells[0, 0] == pytest.approx(0.25 * 5 + 0.75 * 25)


def test_categories_come_to_sum_to_one(tmp_path):
    result = run(
        "correctorder", INPUT=stack(tmp_path, [0.7, 0.5, -0.1]), VARIABLE_TYPE=1, OUTPUT=True
    )
    np.testing.assert_allclose(read_raster(result["OUTPUT"]).cells, [[0.6, 0.4, 0]], atol=1e-7)


@pytest.mark.parametrize(
    ("cells", "more", "message"),
    [
        ([[20, 50]], {}, "Divide percentages"),
        ([[0.9, 0.2]] * 200, {}, "run the other way"),
        ([[0.2, 0.9]] * 200, {"EXCEEDANCE": True}, "run the other way"),
        ([[0.2, 0.9]], {"THRESHOLDS": "1 2 3"}, "3 thresholds for 2 bands"),
    ],
)
def test_what_is_no_stack_of_probabilities_is_refused(cells, more, message, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        run("correctorder", INPUT=stack(tmp_path, *cells), OUTPUT=tmp_path / "out.tif", **more)
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.parametrize(("second", "verdict"), [(0.48, "usual"), (0.3, "That is much")])
def test_the_log_tells_large_corrections_from_usual_ones(second, verdict, tmp_path):
    log = Log()
    run("correctorder", log, INPUT=stack(tmp_path, [0.5, second]), CORRECTION=2, OUTPUT=True)
    assert verdict in log.text
