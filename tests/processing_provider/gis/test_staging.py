"""A failed or cancelled run leaves no partial output and harms no existing file."""

import contextlib
import resource
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer

from indicator_kriging.core import Samples, fit_model, write_model
from support.processing import Log, meuse, meuse_layer, point_layer, read_raster, run
from support.shared import ROOT

FILES = {
    "OUTPUT": "map.tif",
    "OUTPUT_POINTS": "points.gpkg",
    "OUTPUT_MODEL": "model.json",
    "REPORT": "report.html",
}


@pytest.fixture(scope="module")
def ik(tmp_path_factory):
    coordinates, table = meuse()
    model = tmp_path_factory.mktemp("model") / "zinc.json"
    write_model(fit_model(Samples(coordinates, table["zinc"]), [200, 500]), model)

    def ik(log=None, **parameters):
        settings = {"INPUT": meuse_layer(), "FIELD": "zinc", "MODEL": model, "PIXEL_SIZE": 200}
        return run("ik", log, **{**settings, **parameters})

    return ik


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def earlier(tmp_path):
    """Output parameters whose files exist already. They must be the same after the test."""
    for name in [*FILES.values(), "map.qml", "map.tif.aux.xml"]:
        (tmp_path / name).write_text(f"the earlier {name}")
    before = contents(tmp_path)
    yield {"TARGETS": meuse_layer(), **{output: tmp_path / name for output, name in FILES.items()}}
    assert contents(tmp_path) == before


@contextlib.contextmanager
def files_limited_to(size):
    """Writing past the size fails, as on a full disk."""
    limits, handler = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
    )
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("percent", [20, 50, 80])
def test_cancel(percent, ik, earlier):
    log = Log(cancel_at=percent)
    with pytest.raises(QgsProcessingException, match="Cancelled"):
        ik(log, PIXEL_SIZE=5, **earlier)
    assert max(log.steps) < percent + 15


def test_a_full_disk_under_a_raster(ik, earlier):
    with (
        files_limited_to(200_000),
        pytest.raises(QgsProcessingException, match=r"map.tif.*free space"),
    ):
        ik(PIXEL_SIZE=8, **earlier)


@pytest.mark.parametrize("suffix", ["gpkg", "csv", "shp", "geojson"])
def test_a_full_disk_under_a_layer(suffix, ik, earlier, tmp_path):
    targets = point_layer(
        np.random.default_rng(0).uniform((179e3, 330e3), (181e3, 333e3), (4000, 2))
    )
    with (
        files_limited_to(100_000),
        pytest.raises(QgsProcessingException, match="cannot be written"),
    ):
        ik(TARGETS=targets, OUTPUT_POINTS=tmp_path / f"points.{suffix}")


def test_a_failure_while_moving_restores_what_was_replaced(ik, earlier, monkeypatch):
    replace = Path.replace

    def locked(path, target):
        if path == earlier["OUTPUT_MODEL"]:
            raise PermissionError(13, "The file is in use")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(QgsProcessingException, match=r"model.json.*in use"):
        ik(**{**earlier, "REPORT": None})


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/map.tif", "cannot be written.*folder that exists"),
        ("report.html/map.tif", "cannot be written"),
        ("map.png", r"ending \.tif"),
        ("map.tif", "would overwrite another output"),
    ],
)
def test_unusable_paths(name, message, ik, earlier, tmp_path):
    with pytest.raises(QgsProcessingException, match=message):
        ik(OUTPUT_EXCEEDANCE=tmp_path / name, **earlier)


def test_an_output_that_is_an_input(ik, tmp_path):
    table, raster, model = tmp_path / "meuse.csv", tmp_path / "map.tif", tmp_path / "model.json"
    shutil.copy(ROOT / "sample_data" / "meuse.csv", table)
    ik(OUTPUT=raster, OUTPUT_MODEL=model)
    (tmp_path / "link.tif").symlink_to(raster)
    before = contents(tmp_path)
    for attempt in (
        lambda: ik(
            INPUT=table, X_FIELD="x", Y_FIELD="y", TARGETS=meuse_layer(), OUTPUT_POINTS=table
        ),
        lambda: ik(MODEL=model, OUTPUT_MODEL=model),
        lambda: run("correctorder", INPUT=raster, OUTPUT=tmp_path / "link.tif"),
    ):
        with pytest.raises(QgsProcessingException, match="would overwrite an input"):
            attempt()
    assert {name: data for name, data in contents(tmp_path).items() if name in before} == before


def test_a_table_may_join_a_geopackage_but_not_replace_an_input_in_it(ik, tmp_path):
    store = tmp_path / "all.gpkg"

    def table(name):
        return f"ogr:dbname='{store}' table=\"{name}\" (geom)"

    ik(TARGETS=meuse_layer(), OUTPUT_POINTS=store)
    ik(TARGETS=meuse_layer(), OUTPUT_POINTS=table("more"))
    with pytest.raises(QgsProcessingException, match="would overwrite an input"):
        ik(INPUT=store, TARGETS=meuse_layer(), OUTPUT_POINTS=table("all"))
    for name in ("all", "more"):
        assert QgsVectorLayer(f"{store}|layername={name}").featureCount() == 155


def test_success_replaces_the_earlier_file_and_its_stale_companions(ik, tmp_path):
    path = tmp_path / "carte à risque.tif"
    for name in (path.name, f"{path.name}.aux.xml", f"{path.name}.ovr"):
        (tmp_path / name).write_text("earlier")
    assert ik(OUTPUT=path)["OUTPUT"] == str(path)
    assert sorted(contents(tmp_path)) == ["carte à risque.qml", "carte à risque.tif"]
    assert len(read_raster(path).values) == QgsRasterLayer(str(path)).bandCount() == 2


def test_a_rasters_style_file_replaces_a_rasters_but_not_a_vector_layers(ik, tmp_path):
    style, log = tmp_path / "zinc.qml", Log()
    meuse_layer().saveNamedStyle(str(style))
    before = style.read_text()
    ik(log, OUTPUT=tmp_path / "zinc.tif")
    assert style.read_text() == before
    assert '"zinc.qml" styles another layer' in log.warnings[-1]
    style.unlink()
    ik(OUTPUT=tmp_path / "zinc.tif")
    before = style.read_text()
    ik(OUTPUT_ENTROPY=tmp_path / "zinc.tif")
    assert style.read_text() != before
