from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from indicator_kriging.core import Coding, LocalDistributions, Model, Structure, Variogram
from indicator_kriging.core.distributions.block_variance import variance_reduction_factor
from support.described import described_raster, tail_settings
from support.distributions import postik_case, random_local
from support.processing import Log, meuse_layer, read_raster, run


def moments(path, **settings):
    results = run("summarize", INPUT=path, OUTPUT_MEAN=True, OUTPUT_VARIANCE=True, **settings)
    return [read_raster(results[f"OUTPUT_{name}"]).cells[:, 0] for name in ("MEAN", "VARIANCE")]


def test_the_affine_correction_agrees_with_postik(tmp_path):
    case, expected, local = postik_case("postik_affine_closed")
    tolerance, cutoffs = case["tolerance"]["for_exact_integration"], case["exceedance_cutoffs"]
    results = run(
        "changesupport",
        INPUT=described_raster(tmp_path, local, 12),
        FACTOR=0.6,
        CUTOFFS=cutoffs,
        OUTPUT=True,
        OUTPUT_EXCEEDANCE=True,
        **tail_settings(local.interpolation),
    )
    for name, found in zip(("mean", "variance"), moments(results["OUTPUT"])):
        assert_allclose(found, expected[name], rtol=0, atol=tolerance[f"{name}_absolute"])
    raster = read_raster(results["OUTPUT_EXCEEDANCE"])
    for cutoff in cutoffs:
        found = raster.cells[:, raster.band_names.index(f"P(zinc > {cutoff})")]
        limit = tolerance["exceedance_absolute"]
        assert_allclose(found, expected[f"exceedance_{cutoff}"], rtol=0, atol=limit)


@pytest.fixture(scope="module")
def kriged():
    return run("ik", INPUT=meuse_layer(), FIELD="zinc", PIXEL_SIZE=60, OUTPUT=True)["OUTPUT"]


@pytest.mark.parametrize("method", [0, 1, 2])
@pytest.mark.parametrize("tails", [{}, {"UPPER_TAIL": 3, "MAXIMUM": 5000, "MINIMUM": 0}])
def test_summarize_gives_each_cells_mean_back(kriged, method, tails):
    log = Log()
    results = run(
        "changesupport", log, INPUT=kriged, METHOD=method, BLOCK_WIDTH=200, OUTPUT=True, **tails
    )
    (mean, variance), (block_mean, block_variance) = (
        moments(kriged, **tails),
        moments(results["OUTPUT"]),
    )
    assert_allclose(block_mean, mean, rtol=2e-6)
    ratio, factor = block_variance.sum() / variance.sum(), results["VARIANCE_FACTOR"]
    assert 0.5 < factor < 0.95
    assert ratio == pytest.approx(factor, abs=0.05 if method == 1 else 0.002)
    assert f"fell to {ratio:.3f}" in log.text
    assert not log.warnings


def test_the_report_and_a_second_correction(kriged):
    results = run("changesupport", INPUT=kriged, OUTPUT=True, REPORT=True)
    page = Path(results["REPORT"]).read_text()
    assert "<img" in page
    assert "blocks of 60 by 60 meters" in page
    with pytest.raises(QgsProcessingException, match=r"holds no model.*FACTOR"):
        run("changesupport", INPUT=results["OUTPUT"], OUTPUT=True)
    log = Log()
    again = run("changesupport", log, INPUT=results["OUTPUT"], FACTOR=0.9, OUTPUT=True)
    assert "already corrected" in log.warnings[0]
    assert_allclose(moments(again["OUTPUT"])[0], moments(kriged)[0], rtol=2e-6)


def test_tiles_and_gaps_keep_their_means(tmp_path):
    local = random_local("negative", places=300 * 60)
    local.probabilities.reshape(60, 300, -1)[:, 250:] = np.nan
    path = described_raster(tmp_path, local, 300)
    blocks = run("changesupport", INPUT=path, FACTOR=0.5, OUTPUT=True)["OUTPUT"]
    assert_allclose(moments(blocks)[0], local.mean(), atol=1e-4)


@pytest.mark.parametrize(
    ("crs", "geotransform", "settings", "meters"),
    [
        ("EPSG:28992", (0, 10, 0, 0, 0, -10), {"BLOCK_WIDTH": 50, "BLOCK_HEIGHT": 20}, (50, 20)),
        ("EPSG:2263", (0, 100, 0, 0, 0, -100), {}, (30.48, 30.48)),
        ("EPSG:4326", (5, 0.001, 0, 60, 0, -0.001), {}, (55.8, 111.41)),
        ("EPSG:4326", (5, 0.001, 0, 60, 0, -0.001), {"BLOCK_WIDTH": 40}, (40, 40)),
    ],
)
def test_the_block_is_measured_in_the_models_units(tmp_path, crs, geotransform, settings, meters):
    local = random_local()
    variogram = Variogram(0.02, [Structure("spherical", 0.2, 150, 50)])
    model = Model("median_ik", local.coding, [variogram], distance_units="meters")
    path = described_raster(tmp_path, local, 4, geotransform, crs, model=model)
    found = run("changesupport", INPUT=path, OUTPUT=True, **settings)["VARIANCE_FACTOR"]
    expected = variance_reduction_factor(model, *meters, local.distribution)
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("local", "settings", "message"),
    [
        (random_local("negative"), {"METHOD": 1, "FACTOR": 0.5}, "Use the affine"),
        (random_local(), {"FACTOR": 1.5}, "at most 1"),
        (random_local(), {"FACTOR": 0.5, "CUTOFFS": "1e6"}, "outside the values"),
        (LocalDistributions(np.eye(4), Coding(categories=tuple("abcd"))), {}, "block kriging"),
    ],
)
def test_bad_input_is_named(tmp_path, local, settings, message):
    with pytest.raises(QgsProcessingException, match=message):
        run("changesupport", INPUT=described_raster(tmp_path, local, 4), OUTPUT=True, **settings)


def test_the_local_factor_holds_for_the_whole_map(kriged):
    results = run(
        "changesupport", INPUT=kriged, METHOD=2, FACTOR=0.8, LOCAL_FACTOR=True, OUTPUT=True
    )
    before, after = (
        variance.mean() + mean.var() for mean, variance in map(moments, (kriged, results["OUTPUT"]))
    )
    assert results["VARIANCE_FACTOR"] < 0.75
    assert after / before == pytest.approx(0.8, abs=0.003)
