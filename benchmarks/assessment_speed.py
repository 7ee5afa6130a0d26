"""Seven Jura metals through `assess`, beside seven runs of release 1.0's `autokrige`.

.venv/bin/python benchmarks/assessment_speed.py

Each side runs in one new QGIS, on the same grid, and writes what its dialog would: the rasters and
the report, and for `assess` also the polygons, the samples and the PDF. Starting QGIS is not timed.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys

from common import DATA, ROOT, print_table, release_folder

# Each divides the samples. A limit that no sample exceeds would spare `assess` a model.
LIMITS = {"Cd": 0.8, "Co": 14, "Cr": 50, "Cu": 50, "Ni": 30, "Pb": 50, "Zn": 120}
SITE = {"INPUT": str(DATA / "jura_prediction.csv"), "X_FIELD": "Xloc", "Y_FIELD": "Yloc"}
SITE["PIXEL_SIZE"] = "0.02"  # the default of both

_IN_QGIS = """
import importlib.util, json, os, sys, time
from qgis.core import QgsApplication
folder, runs = sys.argv[1], json.loads(sys.argv[2])
found = importlib.util.spec_from_file_location("indicator_kriging", f"{folder}/__init__.py")
sys.modules["indicator_kriging"] = importlib.util.module_from_spec(found)
application = QgsApplication([], False)
application.initQgis()
sys.path.append(f"{application.pkgDataPath()}/python/plugins")
import processing
from indicator_kriging.processing_provider.provider import IndicatorKrigingProvider
provider = IndicatorKrigingProvider()
application.processingRegistry().addProvider(provider)
start = time.perf_counter(), time.process_time()
for name, given in runs:
    for output in provider.algorithm(name).destinationParameterDefinitions():
        if output.createByDefault():
            given[output.name()] = "TEMPORARY_OUTPUT"
    processing.run(f"indicatorkriging:{name}", given)
print(json.dumps([time.perf_counter() - start[0], time.process_time() - start[1]]), flush=True)
application.exitQgis()
"""


def seconds(folder: os.PathLike, runs: list[tuple[str, dict]]) -> list[float]:
    """Those on the clock, and those of all threads."""
    command = [sys.executable, "-c", _IN_QGIS, folder, json.dumps(runs)]
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def main() -> None:
    """Print the table."""
    singly = [("autokrige", {**SITE, "FIELD": name, "LIMIT": one}) for name, one in LIMITS.items()]
    together = {**SITE, "LIMITS": [entry for row in LIMITS.items() for entry in row]}
    times = {
        "Release 1.0's `autokrige`, seven times": seconds(release_folder(), singly),
        "`assess`": seconds(ROOT, [("assess", together)]),
    }
    before = next(iter(times.values()))[0]
    print_table(
        ["Run", "Seconds", "CPU seconds", "Share of 1.0's time"],
        [
            [name, f"{wall:.1f}", f"{cpu:.1f}", f"{wall / before:.2f}"]
            for name, (wall, cpu) in times.items()
        ],
    )


if __name__ == "__main__":
    main()
