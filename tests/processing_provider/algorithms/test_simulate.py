import functools
import json
import shutil
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
)

from indicator_kriging.core import Grid, Samples, Search, read_model
from indicator_kriging.core.models.model_file import model_to_text
from indicator_kriging.core.simulation.simulator import Simulator
from indicator_kriging.processing_provider.gis.rasters import RasterSource
from support.processing import Log, make_layer, meuse, meuse_layer, point_layer, read_raster, run
from support.simulation import small_model

SMALL = {"FIELD": "zinc", "PIXEL_SIZE": 100, "REALIZATIONS": 4, "OUTPUT": True}
TEN = {"FIELD": "z", "EXTENT": "1000,1010,1000,1010", "PIXEL_SIZE": 1, "OUTPUT": True}


def simulate(log=None, **parameters):
    return run("simulate", log, **{"INPUT": meuse_layer(), **SMALL, **parameters})


@pytest.fixture(scope="module")
def with_deciles():
    """The same, without fitting the same model each time."""
    return functools.partial(simulate, MODEL=simulate(OUTPUT_MODEL=True)["OUTPUT_MODEL"])


def at(raster, positions):
    left, size, _, top, _, _ = raster.geotransform
    columns, rows = np.floor((positions - [left, top]) * [1, -1] / size).astype(int).T
    return raster.values[:, rows, columns]


@pytest.fixture
def model_file(tmp_path):
    def write(method="ik"):
        (tmp_path / "model.json").write_text(model_to_text(small_model(method)))
        return tmp_path / "model.json"

    return write


def test_it_runs_from_input_field_and_output_alone():
    coordinates, table = meuse()
    coordinates, zinc = coordinates * [1, 0.15], table["zinc"]  # a narrow map has few cells
    path = run("simulate", INPUT=point_layer(coordinates, z=zinc), FIELD="z", OUTPUT=True)["OUTPUT"]
    raster = read_raster(path)
    assert raster.band_names[::49] == ["z, realization 1", "z, realization 50"]
    assert np.isin(at(raster, coordinates), zinc).all()
    assert (raster.values.min(), raster.values.max()) == (113, 1839)
    found = RasterSource(path, QgsCoordinateReferenceSystem()).description()
    assert (found.content, found.variable, len(found.coding)) == ("realizations", "z", 9)


@pytest.mark.parametrize("categorical", [0, 1])
@pytest.mark.parametrize("method", range(4))
def test_each_method_gives_the_cores_realizations(method, categorical, tmp_path):
    field, model = ("zinc", "soil")[categorical], tmp_path / "model.json"
    settings = {"METHOD": method, "VARIABLE_TYPE": categorical, "THRESHOLDS": "200 400 800"}
    result = simulate(FIELD=field, SEED=5, MAX_NEIGHBORS=8, OUTPUT_MODEL=model, **settings)
    raster, (coordinates, table) = read_raster(result["OUTPUT"]), meuse()
    assert json.loads(model.read_text())["method"] == ("ik", "median_ik", "ipck", "coik")[method]
    left, size, _, top, _, _ = raster.geotransform
    grid = Grid(left, top, size, *raster.values.shape[:0:-1])
    samples = Samples(coordinates, table[field], categorical=bool(categorical))
    expected = list(Simulator(samples, read_model(model), grid, Search(8)).realizations(4, 5))
    np.testing.assert_allclose(raster.values, expected, rtol=1e-6)


def test_gaussian_realizations_with_an_uncertain_distribution_are_the_cores(tmp_path):
    path, (coordinates, table) = tmp_path / "model.json", meuse()
    result = simulate(METHOD=4, UNCERTAIN_DISTRIBUTION=True, OUTPUT_MODEL=path, REPORT=True)
    raster, model = read_raster(result["OUTPUT"]), read_model(path)
    assert model.method == "multigaussian"
    left, size, _, top, _, _ = raster.geotransform
    grid, samples = (
        Grid(left, top, size, *raster.values.shape[:0:-1]),
        Samples(coordinates, table["zinc"]),
    )
    expected = Simulator(samples, model, grid, uncertain_distribution=True).realizations(4, 1)
    np.testing.assert_allclose(raster.values, list(expected), rtol=1e-5)
    assert "Indicator variograms" in Path(result["REPORT"]).read_text()


def test_a_stored_blend_is_simulated_whole():
    log, path = Log(), Path(__file__).parents[2] / "release/1.0/files/blend.json"
    result = simulate(log, MODEL=path, REALIZATIONS=20, OUTPUT_MODEL=True, REPORT=True)
    assert "by simple multi-Gaussian kriging" in log.text
    assert len(read_model(result["OUTPUT_MODEL"]).members) == len(read_model(path).members)


def test_the_seed_decides_and_the_threads_do_not(with_deciles):
    before = QgsApplication.maxThreads()
    try:
        QgsApplication.setMaxThreads(1)
        single = read_raster(simulate()["OUTPUT"]).values
    finally:
        QgsApplication.setMaxThreads(before)
    np.testing.assert_array_equal(read_raster(with_deciles()["OUTPUT"]).values, single)
    assert (read_raster(with_deciles(SEED=2)["OUTPUT"]).values != single).mean() > 0.8
    separate = read_raster(with_deciles(REALIZATIONS_PER_PATH=1)["OUTPUT"]).values
    assert (separate == single).all(axis=(1, 2)).tolist() == [True, False, False, False]


def test_categories_are_numbered_and_named_in_the_legend():
    coordinates, table = meuse()
    names = np.array(["<b>clay", "peat & $and$", "zand"])[table["soil"] - 1]
    layer = point_layer(coordinates, soil=names)
    result = simulate(INPUT=layer, FIELD="soil", VARIABLE_TYPE=1, PIXEL_SIZE=25, REPORT=True)
    assert (at(read_raster(result["OUTPUT"]), coordinates) == table["soil"]).all()
    styled = QgsRasterLayer(result["OUTPUT"])
    assert [entry.label for entry in styled.renderer().classes()] == sorted(set(names))
    page = Path(result["REPORT"]).read_text()
    assert "&lt;b&gt;clay" in page
    assert "<b>" not in page


def test_masks_tails_and_censored_samples(model_file):
    layer = point_layer([[1001.5, 1008.5], [1003.5, 1003.5], [1008, 1005]], z=["<3", "9,5", "1"])
    mask = make_layer(["Polygon ((1000 1000, 1005 1000, 1005 1010, 1000 1010))"], "Polygon")
    tails = {"UPPER_TAIL": 1, "MAXIMUM": 50}
    result = run("simulate", INPUT=layer, MODEL=model_file(), MASK=mask, **TEN, **tails)
    values = read_raster(result["OUTPUT"]).values
    assert (np.isnan(values) == (np.arange(10) >= 5)).all()
    assert 0 <= values[:, 1, 1].min() < values[:, 1, 1].max() <= 3
    assert (values[:, 6, 3] == 9.5).all()
    assert 40 < np.nanmax(values) <= 50


def test_unconditional_and_exact_successive_simulation(model_file):
    layer, log = point_layer([[1001.5, 1008.5], [1008, 1005]], z=[1.0, 9.0]), Log()
    settings = {"INPUT": layer, "MODEL": model_file("coik"), "MAX_NEIGHBORS": 0, **TEN}
    assert (read_raster(run("simulate", **settings)["OUTPUT"]).values[:, 1, 1] == 1).all()
    free = read_raster(run("simulate", log, CONDITIONAL=False, **settings)["OUTPUT"]).values
    assert np.ptp(free[:, 1, 1]) > 5
    assert "by simple indicator cokriging from all neighbors" in log.text


def test_a_grid_in_degrees_honors_the_samples_and_keeps_their_ranges(with_deciles):
    degrees, (coordinates, table) = QgsCoordinateReferenceSystem("EPSG:4326"), meuse()
    result = with_deciles(TARGET_CRS=degrees, PIXEL_SIZE=0.0003, REPORT=True)
    transform = QgsCoordinateTransform(meuse_layer().crs(), degrees, QgsProject.instance())
    positions = np.array([list(transform.transform(x, y)) for x, y in coordinates])
    raster = read_raster(result["OUTPUT"])
    assert (at(raster, positions) == table["zinc"]).all()
    high = raster.values > 300
    assert (
        0.02
        < (high[..., 1:] != high[..., :-1]).mean()
        < 0.3
        < (high[..., 40:] != high[..., :-40]).mean()
    )


def test_the_report_has_maps_histograms_and_variograms(with_deciles):
    page = Path(with_deciles(REPORT=True)["REPORT"]).read_text()
    assert page.count("<img") == 3
    assert "Indicator variograms" in page
    one_cell = {"EXTENT": "178000,183000,329000,334000", "PIXEL_SIZE": 5000}
    alone = simulate(OUTPUT=None, REPORT=True, REALIZATIONS=1, THRESHOLDS="5000", **one_cell)
    assert Path(alone["REPORT"]).read_text().count("<img") == 2


def test_cancel_leaves_nothing(with_deciles, tmp_path):
    log = Log(cancel_at=40)
    with pytest.raises(QgsProcessingException):
        with_deciles(log, OUTPUT=tmp_path / "z.tif", REALIZATIONS=20, REALIZATIONS_PER_PATH=2)
    assert 40 <= log.steps[-1] < 60
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"PIXEL_SIZE": 0.25}, r"Simulating [\d,]+ cells needs about [\d.]+ GB"),
        ({"REALIZATIONS": 1_000_000}, r"1,000,000 realizations of [\d,]+ cells \([\d.]+ GB\)"),
        ({"PIXEL_SIZE": 20, "MAX_NEIGHBORS": 0}, "GB of covariances"),
        ({"REALIZATIONS": 0}, "at least 1"),
    ],
)
def test_a_request_that_cannot_fit_is_refused_with_its_size(parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        simulate(**parameters)


def test_a_full_disk_is_found_before_the_fit(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: namedtuple("Usage", "free")(2**30))
    log = Log()
    with pytest.raises(QgsProcessingException, match=r"need about [\d.]+ GB.* 1.0 GB free"):
        simulate(log, PIXEL_SIZE=10, REALIZATIONS=9000)
    assert "Fitted" not in log.text
