"""The Brier score of the seamless search beside that of the nearest 24, with the same models.

Give the names of methods, or none for those in the table of docs/kriging.md.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator

import common
import numpy as np
from accuracy_cases import FIELD_KINDS, Case, jura, meuse, simulated, walker

from indicator_kriging.core import Estimator, InputError, Search, fit_model
from indicator_kriging.core.validation.choice import choose_model
from indicator_kriging.core.validation.scores import score

JURA = ("Cd", "Co", "Ni", "Zn", "Cr", "Cu", "Pb", "Rock", "Landuse")


def data_sets() -> Iterator[tuple[str, list[Case]]]:
    """Those of docs/accuracy.md, and then one of many samples."""
    yield from ((f"Walker Lake {name}", [walker(name)]) for name in "VU")
    yield from ((f"Jura {name}", [jura(name)]) for name in JURA)
    yield from ((f"Meuse {name}", list(meuse(name))) for name in ("zinc", "cadmium"))
    for kind in FIELD_KINDS:
        yield f"Simulated, {kind}", [simulated(kind, seed) for seed in range(10, 13)]
    case = walker("V")
    nodes = np.random.default_rng(0).permutation(len(case.truth))
    parts = case.truth.take(nodes[:5000]), case.truth.take(nodes[5000:15_000])
    yield "Walker Lake V, 5,000 samples", [Case(*parts, case.thresholds)]


def briers(case: Case, method: str) -> list[float]:
    """Under the seamless search, and under the nearest 24."""
    if method == "autokrige":
        model = choose_model(case.samples, case.thresholds).model
    else:
        model = fit_model(case.samples, case.thresholds, method)
    estimators = (Estimator(case.samples, model, Search(seamless=one)) for one in (True, False))
    return [score(one.predict(case.truth.coordinates), case.truth).mean_brier for one in estimators]


def change(cases: list[Case], method: str) -> str:
    """How much higher the seamless score is."""
    try:
        seamless, nearest = np.mean([briers(case, method) for case in cases], axis=0)
    except InputError:  # the method takes no categories
        return "-"
    return f"{seamless / nearest - 1:+.2%}"


if __name__ == "__main__":
    methods = sys.argv[1:] or ["ik", "multigaussian", "autokrige"]
    rows = [[name, *(change(cases, one) for one in methods)] for name, cases in data_sets()]
    common.print_table(["Data", *methods], rows)
