"""Runs one algorithm through processing.run, and prints its seconds and the process's peak memory.

The argument is JSON: the `folder` that holds the plugin, the `algorithm`, its `parameters`, and
whether the others are those that its `dialog` starts with.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from qgis.core import QgsApplication

job = json.loads(sys.argv[1])
application = QgsApplication([], False)
application.initQgis()
sys.path += [job["folder"], str(Path(application.pkgDataPath(), "python", "plugins"))]

import processing  # noqa: E402

from indicator_kriging.processing_provider.provider import IndicatorKrigingProvider  # noqa: E402

provider = IndicatorKrigingProvider()
application.processingRegistry().addProvider(provider)
algorithm = provider.algorithm(job["algorithm"])
with tempfile.TemporaryDirectory() as outputs:
    defaults = {}
    for one in algorithm.parameterDefinitions() if job["dialog"] else ():
        if one.isDestination() and one.createByDefault():
            defaults[one.name()] = f"{outputs}/{one.name()}.{one.defaultFileExtension()}"
        elif one.guiDefaultValueOverride() is not None:
            defaults[one.name()] = one.guiDefaultValueOverride()
    start = time.perf_counter()
    processing.run(algorithm.id(), {**defaults, **job["parameters"]})
    seconds = time.perf_counter() - start
# Unlike getrusage, this leaves out the process that started this one.
peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
print(json.dumps({"seconds": seconds, "megabytes": int(peak) * 1024 / 1e6}), flush=True)
application.exitQgis()
