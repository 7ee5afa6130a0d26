"""Made-up tables, and what the algorithms read from them."""

import numpy as np

from .processing import Log, attributes, run

PLACE = {"X_FIELD": "x", "Y_FIELD": "y", "SOURCE_CRS": "EPSG:32632"}
_RANDOM = np.random.default_rng(5)
X, Y = (_RANDOM.integers(0, 1000, 24) + start for start in (500_000, 5_200_000))
VALUES = _RANDOM.lognormal(2.3, 0.8, 24).round(1)
THRESHOLDS = [5, 10, 20]


def csv_text(mark=",", **columns):
    """The columns x, y and v, and others. A function gives an entry from its row and its value."""
    columns = {"x": X, "y": Y, "v": VALUES, **columns}
    for name, entries in columns.items():
        if callable(entries):
            columns[name] = [entries(row, value) for row, value in enumerate(VALUES.tolist())]
    rows = [columns, *zip(*columns.values())]
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def saved_text(folder, text, name="samples.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def coded(layer, **parameters):
    """Rows of x, y and the indicators of the samples that `indicatorcoding` uses, and its log."""
    log = Log()
    settings = {"FIELD": "v", "THRESHOLDS": THRESHOLDS, **PLACE, **parameters}
    output = run("indicatorcoding", log, INPUT=layer, OUTPUT=True, **settings)["OUTPUT"]
    indicators = attributes(output, *(name for name in output.fields().names() if name[:2] == "i_"))
    used = ~np.isnan(indicators).all(axis=1)
    features = (feature for feature, kept in zip(output.getFeatures(), used) if kept)
    places = [tuple(feature.geometry().asPoint()) for feature in features]
    return np.column_stack([places, indicators[used]]), log


def expected(below=None, rows=slice(None)):
    """What `coded` should give. Where `below` is no NaN, it is a non-detect's limit."""
    indicators = (VALUES[:, None] <= THRESHOLDS).astype(float)
    if below is not None:
        known = np.where(below[:, None] <= THRESHOLDS, 1.0, np.nan)
        indicators = np.where(np.isnan(below)[:, None], indicators, known)
    return np.column_stack([X, Y, indicators])[rows]
