"""Runs one algorithm through processing.run, and prints its seconds and the process's peak memory.

The arguments are the algorithm's id and its parameters as JSON.
"""

import json
import sys
from pathlib import Path

import common
from qgis.core import QgsApplication

application = QgsApplication([], False)
application.initQgis()
sys.path.append(str(Path(application.pkgDataPath(), "python", "plugins")))

import processing  # noqa: E402

from indicator_kriging.processing_provider.provider import IndicatorKrigingProvider  # noqa: E402

provider = IndicatorKrigingProvider()
application.processingRegistry().addProvider(provider)
seconds, _ = common.timed(
    lambda: processing.run(f"indicatorkriging:{sys.argv[1]}", json.loads(sys.argv[2]))
)
# Unlike getrusage, this leaves out the process that started this one.
peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(json.dumps({"seconds": seconds, "megabytes": int(peak) * 1024 / 1e6}), flush=True)
application.exitQgis()
