"""CLIP, the sampled area as an output, and the warning of ground far from the samples."""

import re

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProcessingException, QgsVectorLayer

from indicator_kriging.core import Samples, fit_model, write_model
from support.processing import Log, meuse, point_layer, read_raster, run
from support.shared import ROOT

COORDINATES, TABLE = meuse()
PLAIN = ROOT / "sample_data" / "meuse_area.geojson"


@pytest.fixture(scope="module")
def zinc(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "zinc.json"
    write_model(fit_model(Samples(COORDINATES, TABLE["zinc"]), [500]), path)
    layer = point_layer(COORDINATES, zinc=TABLE["zinc"])
    return {"INPUT": layer, "FIELD": "zinc", "MODEL": path, "PIXEL_SIZE": 40, "OUTPUT": True}


def polygon_of(layer):
    (feature,) = layer.getFeatures()
    return feature.geometry()


def inside(polygon, points):
    return np.array([polygon.contains(QgsPointXY(*point)) for point in points])


def far_warnings(log):
    return [line for line in log.warnings if "far from every sample" in line]


@pytest.mark.parametrize("algorithm", ["autokrige", "ik", "ipck", "coik", "pk", "mgk", "simulate"])
def test_dialogs_clip_and_scripts_do_not(provider, algorithm):
    clip = provider.algorithm(algorithm).parameterDefinition("CLIP")
    assert (clip.defaultValue(), clip.defaultValueForGui()) == (0, 1)


def test_the_clipped_map_is_the_whole_map_inside_the_outline(zinc):
    log = Log()
    result = run("ik", log, **zinc, CLIP=1, OUTPUT_OUTLINE=True)
    clipped, outline = read_raster(result["OUTPUT"]), polygon_of(result["OUTPUT_OUTLINE"])
    mapped = ~np.isnan(clipped.cells[:, 0])
    assert not log.warnings
    assert result["OUTPUT_OUTLINE"].crs().authid() == "EPSG:28992"
    assert inside(outline, COORDINATES).all()
    np.testing.assert_array_equal(mapped, inside(outline, clipped.centers))
    assert mapped.sum() * 40**2 == pytest.approx(outline.area(), rel=0.01)
    (left, bottom), (right, top) = clipped.centers.min(axis=0), clipped.centers.max(axis=0)
    extent = f"{left - 20},{right + 20},{bottom - 20},{top + 20}"
    whole = read_raster(run("ik", **zinc, EXTENT=extent)["OUTPUT"])
    np.testing.assert_array_equal(clipped.cells[mapped], whole.cells[mapped])
    # The surveyors' own boundary, which the outline has not seen.
    plain = polygon_of(QgsVectorLayer(str(PLAIN)))
    assert outline.intersection(plain).area() > 0.75 * outline.combine(plain).area()


def test_a_script_is_told_the_share_that_lies_far_from_the_samples(zinc):
    log = Log()
    centers = read_raster(run("ik", log, **zinc)["OUTPUT"]).centers
    [warning] = far_warnings(log)
    distances = np.linalg.norm(centers[:, None] - COORDINATES, axis=2).min(axis=1)
    share = int(re.match(r"(\d+)%", warning)[1]) / 100
    assert (distances > 400).mean() < share < (distances > 200).mean()
    assert "CLIP" in warning


@pytest.mark.parametrize("more", [{"MASK": PLAIN}, {"SEARCH_RADIUS": 250}, {"CLIP": 1}])
def test_no_warning_where_that_ground_is_not_mapped(zinc, more):
    run("ik", log := Log(), **zinc, **more)
    assert not far_warnings(log)


def test_a_mask_takes_the_place_of_the_outline(zinc):
    raster = read_raster(run("ik", **zinc, MASK=PLAIN, CLIP=1)["OUTPUT"])
    assert np.isfinite(raster.values).sum() == 3103


def test_an_island_in_a_lake_stays_an_island():
    lattice = 10.0 * np.indices((41, 41)).reshape(2, -1).T
    from_middle = np.abs(lattice - 200).max(axis=1)
    samples = lattice[(from_middle <= 30) | (from_middle >= 130)]
    layer = point_layer(samples + 150_000, value=samples[:, 0])
    asked = {"INPUT": layer, "FIELD": "value", "THRESHOLDS": "200", "RANGE": 100}
    outline = polygon_of(run("ik", **asked, OUTPUT_OUTLINE=True)["OUTPUT_OUTLINE"])
    places = np.array([[205, 205], [205, 280], [205, 365], [205, 420]]) + 150_000
    assert inside(outline, places).tolist() == [True, False, True, False]
    assert QgsGeometry(outline).isGeosValid()


def test_degrees_are_clipped_across_the_antimeridian_and_refused_around_a_pole():
    def clipped(longitudes, latitudes):
        layer = point_layer(np.column_stack([longitudes, latitudes]), "EPSG:4326", z=TABLE["zinc"])
        asked = {"INPUT": layer, "FIELD": "z", "THRESHOLDS": "500", "PIXEL_SIZE": 0.05}
        return read_raster(run("ik", **asked, CLIP=1, OUTPUT=True)["OUTPUT"])

    x, y = (COORDINATES - COORDINATES.mean(axis=0)).T / 1000
    here, there = clipped(x, y), clipped((x + 360) % 360 - 180, y)
    assert 0.2 < np.isfinite(here.values).mean() < 0.5
    np.testing.assert_array_equal(np.isnan(here.values), np.isnan(there.values))
    with pytest.raises(QgsProcessingException, match="no outline in EPSG:4326"):
        clipped(np.degrees(np.arctan2(y, x)), 90 - np.hypot(x, y))


def test_an_update_equals_a_clipped_run_from_scratch(zinc):
    old = COORDINATES[:, 1] < 332_000
    earlier, added = (point_layer(COORDINATES[one], zinc=TABLE["zinc"][one]) for one in (old, ~old))
    grid = {"EXTENT": "178400,181600,329400,333800", "CLIP": 1}
    previous = run("ik", **{**zinc, "INPUT": earlier}, **grid)["OUTPUT"]
    asked = {"PREVIOUS": previous, "INPUT": earlier, "NEW_SAMPLES": added, "FIELD": "zinc"}
    updated = read_raster(run("update", **asked, OUTPUT=True)["OUTPUT"]).values
    assert np.isfinite(updated).sum() > 1.1 * np.isfinite(read_raster(previous).values).sum()
    expected = read_raster(run("ik", **zinc, **grid)["OUTPUT"]).values
    np.testing.assert_allclose(updated, expected, atol=1e-6)


def test_a_simulation_is_clipped_like_an_estimate(zinc):
    asked = {**zinc, "CLIP": 1, "PIXEL_SIZE": 100}
    drawn = read_raster(run("simulate", **asked, REALIZATIONS=1)["OUTPUT"]).values
    estimated = read_raster(run("ik", **asked)["OUTPUT"]).values
    np.testing.assert_array_equal(np.isnan(drawn), np.isnan(estimated))
