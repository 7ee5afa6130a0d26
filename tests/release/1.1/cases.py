"""What release 1.1 added to what users can run and store: version 2 of both formats.

`stored(name)` is a file that the release wrote. MAKES says which case writes it. The data are those
that sample_data/README.md credits, and some of its made-up holes.
"""

from pathlib import Path

import numpy as np

from indicator_kriging import core

HERE = Path(__file__).parent
TABLE = {"X_FIELD": "x", "Y_FIELD": "y", "SOURCE_CRS": "EPSG:28992"}
ZINC = {"INPUT": str(HERE / "meuse.csv"), **TABLE, "FIELD": "zinc", "PIXEL_SIZE": 200}
COVARIATES = {
    "COVARIATES": [str(HERE / "river_distance.tif")],
    "CLASS_COVARIATES": [str(HERE / "flood_frequency.tif")],
}
HOLES = {
    "INPUT": str(HERE / "made_up_holes.csv"),
    **TABLE,
    "FIELD": "lead",
    "Z_FIELD": "depth",
    "Z_MEANING": 1,
    "HOLE_FIELD": "hole",
    "PIXEL_SIZE": 25,
    "LEVEL_THICKNESS": 3,
}
DIALOG = {"NEIGHBORHOOD": 1, "CLIP": 1}


def stored(name):
    return str(HERE / "files" / name)


def outputs(*names):
    return dict.fromkeys([f"OUTPUT_{name}".strip("_") for name in names], "TEMPORARY_OUTPUT")


# file: (case, output)
MAKES = {
    "trend.json": ("autokrige covariates", "OUTPUT_MODEL"),
    "depth.json": ("autokrige depth", "OUTPUT_MODEL"),
    "trend.tif": ("autokrige covariates given", "OUTPUT"),
    "stack.tif": ("autokrige depth given", "OUTPUT"),
}

# A case's first word is its algorithm.
FITTED = {}
CHOSEN = {
    "autokrige covariates": {
        **ZINC,
        **COVARIATES,
        "THRESHOLDS": "200, 500",
        **outputs("", "MODEL"),
    },
    "autokrige depth": {**HOLES, "THRESHOLDS": "100, 300", **outputs("", "MODEL")},
}
EXACT = {
    "autokrige covariates given": {
        **ZINC,
        **COVARIATES,
        **DIALOG,
        "MODEL": stored("trend.json"),
        **outputs(""),
    },
    "autokrige depth given": {**HOLES, **DIALOG, "MODEL": stored("depth.json"), **outputs("")},
    "summarize trend": {"INPUT": stored("trend.tif"), **outputs("MEAN", "MEDIAN")},
    "summarize stack": {"INPUT": stored("stack.tif"), **outputs("MEAN")},
    "volumes": {"INPUT": stored("stack.tif"), "LIMIT": 300, **outputs("THICKNESS", "HIGHEST")},
}
FREE = {"autokrige": ("HAS_SKILL", "SKILL", "BRIER_SCORE")}


def samples_and_targets():
    table = np.genfromtxt(HERE / "meuse.csv", delimiter=",", names=True)
    coordinates = np.column_stack([table["x"], table["y"]])
    samples = core.Samples(coordinates, table["zinc"], covariates={"east": table["x"]})
    return samples, core.Grid.covering(178600, 329700, 181400, 333700, pixel_size=400).centers()


def core_exact():
    samples, targets = samples_and_targets()
    variogram = core.Variogram(0.05, [core.Structure("spherical", 0.2, 900)])
    model = core.Model("ik", core.Coding(thresholds=(200, 500)), [variogram] * 2)
    estimator = core.Estimator(samples, model, core.Search(seamless=True))
    return {"seamless": estimator.predict(targets).probabilities}


def core_fitted():
    samples, targets = samples_and_targets()
    options = core.FitOptions(local_spread=True, structures=1, ratio=1, linear_trend=True)
    model = core.fit_model(samples, [200, 500], "multigaussian", options)
    local = core.Estimator(samples, model).predict(targets, covariates={"east": targets[:, 0]})
    return {"trend": local.probabilities}
