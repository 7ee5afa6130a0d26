"""What users ran with release 1.0, as calls of the algorithms and of core's public names.

`stored(name)` is a file that the release wrote. MAKES says which case writes it. The samples are
the Meuse data, which sample_data/README.md credits.
"""

from pathlib import Path

import numpy as np

from indicator_kriging import core

HERE = Path(__file__).parent
THRESHOLDS = [200, 500, 1000]
TABLE = {"X_FIELD": "x", "Y_FIELD": "y", "SOURCE_CRS": "EPSG:28992"}
ZINC = {"INPUT": str(HERE / "meuse.csv"), **TABLE, "FIELD": "zinc"}
SOIL = {**ZINC, "FIELD": "soil", "VARIABLE_TYPE": 1}
THREE = {**ZINC, "THRESHOLDS": "200, 500, 1000"}
AREA = str(HERE / "meuse_area.geojson")
GRID = {"PIXEL_SIZE": 200}


def stored(name):
    return str(HERE / "files" / name)


def outputs(*names):
    return dict.fromkeys([f"OUTPUT_{name}".strip("_") for name in names], "TEMPORARY_OUTPUT")


def given(model, samples=ZINC, **more):
    return {**samples, **GRID, "MODEL": stored(f"{model}.json"), **outputs(""), **more}


# file: (case, output)
MAKES = {
    "ik.json": ("ik", "OUTPUT_MODEL"),
    "median.json": ("ik median", "OUTPUT_MODEL"),
    "soil.json": ("ik soil", "OUTPUT_MODEL"),
    "ipck.json": ("ipck", "OUTPUT_MODEL"),
    "coik.json": ("coik", "OUTPUT_MODEL"),
    "pk.json": ("pk", "OUTPUT_MODEL"),
    "blend.json": ("autokrige", "OUTPUT_MODEL"),
    "zinc.tif": ("ik given", "OUTPUT"),
    "soil.tif": ("ik soil given", "OUTPUT"),
    "blend.tif": ("autokrige given", "OUTPUT"),
    "raw.tif": ("ipck uncorrected", "OUTPUT"),
    "weights.tif": ("ipck uncorrected", "OUTPUT_WEIGHTS"),
    "blocks.tif": ("changesupport", "OUTPUT"),
    "realizations.tif": ("simulate given", "OUTPUT"),
    "soil_realizations.tif": ("simulate soil", "OUTPUT"),
}
FIT = {**GRID, **outputs("", "MODEL")}
SIMULATED = {"REALIZATIONS": 4, "SEED": 7, "MASK": AREA}

# A case's first word is its algorithm. These fit a model, and are compared more loosely.
FITTED = {
    "ik": {**THREE, **FIT},
    "ik defaults": {**ZINC, **GRID, **outputs("")},
    "ik median": {**THREE, **FIT, "METHOD": 1},
    "ik soil": {**SOIL, **FIT},
    "ipck": {**THREE, **FIT},
    "coik": {**THREE, **FIT},
    "pk": {**THREE, **FIT},
    "variograms": {**THREE, **outputs("TABLE")},
}
# A later release may choose a better model. The map stays close, and scores no worse.
CHOSEN = {
    "autokrige": {**THREE, **FIT, "MASK": AREA},
    "validate": {**THREE, "REPORT": "TEMPORARY_OUTPUT"},
}
EXACT = {
    "ik given": given("ik", **outputs("EXCEEDANCE", "KRIGING_VARIANCE", "ENTROPY")),
    "ik default grid": given("median", PIXEL_SIZE=None),
    "ik all simple": given("ik", MAX_NEIGHBORS=0, KRIGING_TYPE=1, CORRECTION=1, MASK=AREA),
    "ik ellipse": given(
        "ik",
        MAX_NEIGHBORS=12,
        MIN_NEIGHBORS=3,
        MAX_PER_QUADRANT=4,
        SEARCH_RADIUS=900,
        SEARCH_RATIO=0.5,
        SEARCH_AZIMUTH=35,
    ),
    "ik blocks": given("median", BLOCK=True, CORRECTION=2),
    "ik degrees": given("ik", TARGET_CRS="EPSG:4289", PIXEL_SIZE=0.003),
    "ik soil given": given("soil", SOIL, **outputs("CATEGORY", "ALLOCATION", "ENTROPY")),
    "ik local means": given("ik", PRIOR=stored("zinc.tif"), PRIOR_USE=0, KRIGING_TYPE=1),
    "ik markov bayes": given("ik", PRIOR=stored("zinc.tif"), PRIOR_USE=1),
    "ik points": given(
        "ik", TARGETS=str(HERE / "wells.geojson"), TARGET_VARIANCES=True, **outputs("POINTS")
    ),
    "ipck given": given("ipck"),
    "ipck uncorrected": given("ipck", CORRECTION=3, **outputs("WEIGHTS")),
    "coik given": given("coik", **outputs("KRIGING_VARIANCE")),
    "coik successive": given("coik", SOLVER=2, KRIGING_TYPE=1, MAX_NEIGHBORS=8),
    "pk given": given("pk"),
    "autokrige given": given("blend", MASK=AREA, **outputs("MEAN", "UNCERTAINTY")),
    "update": {
        **ZINC,
        "PREVIOUS": stored("zinc.tif"),
        "NEW_SAMPLES": str(HERE / "wells.geojson"),
        **outputs("", "CHANGE"),
    },
    "decluster": {**ZINC, **outputs("")},
    "decluster polygons": {**ZINC, "METHOD": 1, "BOUNDARY": AREA, **outputs("")},
    "indicatorcoding": {**ZINC, **outputs("", "TABLE")},
    "variograms given": {
        **ZINC,
        "MODEL": stored("ik.json"),
        "DIRECTIONS": "45",
        "LAGS": 6,
        **outputs("TABLE"),
    },
    "changesupport": {"INPUT": stored("zinc.tif"), **outputs("")},
    "changesupport lognormal": {
        "INPUT": stored("blend.tif"),
        "METHOD": 1,
        "FACTOR": 0.6,
        "CUTOFFS": "750",
        "CLASS_PARTS": 2,
        **outputs("EXCEEDANCE"),
    },
    "correctorder": {"INPUT": stored("raw.tif"), "CORRECTION": 1, **outputs("")},
    "correctorder weights": {
        "INPUT": stored("raw.tif"),
        "CORRECTION": 0,
        "WEIGHTS": stored("weights.tif"),
        **outputs(""),
    },
    "summarize": {
        "INPUT": stored("zinc.tif"),
        "CUTOFFS": "300; 750",
        "MISS_COST": 4,
        **outputs("MEAN", "VARIANCE", "MEDIAN", "QUANTILES", "INTERVAL_WIDTH", "EXCEEDANCE"),
        **outputs("BETWEEN", "DECISION", "EXPECTED_LOSS", "OPTIMAL", "TABLE"),
    },
    "summarize tails": {
        "INPUT": stored("blend.tif"),
        "LOWER_TAIL": 2,
        "BETWEEN": 1,
        "UPPER_TAIL": 3,
        **outputs("MEAN", "TABLE"),
    },
    "summarize blocks": {"INPUT": stored("blocks.tif"), **outputs("MEAN", "VARIANCE")},
    "summarize soil": {"INPUT": stored("soil.tif"), **outputs("CATEGORY", "ENTROPY", "TABLE")},
    "validate given": {**ZINC, "MODEL": stored("ik.json"), "METHODS": [], **outputs("POINTS")},
    "validate folds": {
        **ZINC,
        "MODEL": stored("pk.json"),
        "METHODS": [],
        "SCHEME": 1,
        **outputs("POINTS"),
    },
    "simulate given": given("ik", **SIMULATED),
    "simulate soil": given("soil", SOIL, **SIMULATED),
    "simulate ipck": given("ipck", **SIMULATED),
    "simulate successive": given("coik", **SIMULATED),
    "summarizerealizations": {
        "INPUT": stored("realizations.tif"),
        "POLYGONS": AREA,
        **outputs("", "MEAN", "VARIANCE", "QUANTILES", "POLYGONS", "TABLE"),
    },
    "summarizerealizations soil": {
        "INPUT": stored("soil_realizations.tif"),
        "BLOCK_WIDTH": 400,
        **outputs("", "TABLE"),
    },
}
# validate's verdict may come from a stricter test. Its scores may not change.
FREE = {"validate": ("HAS_SKILL",), "autokrige": ("HAS_SKILL", "SKILL", "BRIER_SCORE")}


def samples_and_targets():
    table = np.genfromtxt(HERE / "meuse.csv", delimiter=",", names=True)
    samples = core.Samples(np.column_stack([table["x"], table["y"]]), table["zinc"])
    return samples, core.Grid.covering(178600, 329700, 181400, 333700, pixel_size=400)


def core_fitted():
    samples, grid = samples_and_targets()
    methods = ("ik", "median_ik", "ipck", "coik", "pk", "multigaussian")
    models = {method: core.fit_model(samples, THRESHOLDS, method) for method in methods}
    return {
        method: core.Estimator(samples, model).predict(grid.centers()).probabilities
        for method, model in models.items()
    }


def core_exact():
    samples, grid = samples_and_targets()
    variogram = core.Variogram(0.1, [core.Structure("spherical", 0.9, 900, 500, 40)])
    coding = core.Coding(thresholds=tuple(THRESHOLDS))
    model = core.Model("ik", coding, [variogram] * 3)
    estimator = core.Estimator(samples, model, core.Search(max_neighbors=16))
    local = estimator.predict(grid.centers(), variances=True)
    updated = estimator.with_samples(core.Samples([[180000, 331000]], [750]))
    blocks = core.KrigingOptions("simple", block=core.Block(400, 400))
    complete = core.read_model(stored("ik.json"))
    factor = core.variance_reduction_factor(complete, 100, 100)
    folds = core.spatial_folds(samples.coordinates, 5)
    scores = core.validate(samples, {"ik": model}, folds=folds)
    experimental = core.experimental_variograms(
        samples.coordinates, coding.indicators(samples), core.Lags(150, 6), [core.Direction(45)]
    )
    found = {
        "probabilities": local.probabilities,
        "raw": local.raw,
        "kriging variances": local.kriging_variances,
        "exceedance": local.exceedance(750),
        "mean": local.mean(),
        "quantile": local.quantile(0.9),
        "left out": estimator.leave_one_out().probabilities,
        "updated": updated.predict(grid.centers()).probabilities,
        "blocks": core.Estimator(samples, model, options=blocks).predict(grid.centers()).raw,
        "corrected": core.correct_order(np.array([[0.4, 0.3, 1.1], [-0.1, 0.6, 0.5]])),
        "weights": core.decluster(samples.coordinates, samples.values).weights,
        "variograms": experimental.values(),
        "factor": factor,
        "block quantile": core.BlockDistributions(local, factor).quantile(0.9),
        "optimal": core.optimal_estimate(local, underestimate_cost=3).value,
        "loss": core.treat_or_leave(local, 500, miss_cost=4).loss,
        "brier": scores.scores["ik"].brier,
        "skill": scores.skill("ik"),
        "realizations": list(core.Simulator(samples, complete, grid).realizations(2, seed=3)),
    }
    gaussian = core.Model("multigaussian", coding, [variogram])
    found["multigaussian"] = core.Estimator(samples, gaussian).predict(grid.centers()).probabilities
    for name in ("median", "ipck", "coik", "pk", "blend"):
        read = core.read_model(stored(f"{name}.json"))
        found[name] = core.Estimator(samples, read).predict(grid.centers()).probabilities
    return found
