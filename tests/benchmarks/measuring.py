"""Timing an algorithm through Processing, in a process of its own so that its memory can be read off."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple


class Measurement(NamedTuple):
    """`first` includes the imports and loading of the kernels; `best` is the quickest of the later runs.

    `cpu` is the processor time of one later run, or of the first if there is no other, on all threads together.
    """

    first: float
    best: float
    cpu: float
    megabytes_above_qgis: float
    results: dict


def measure_algorithm(name, parameters, *, repeats, environment=None):
    request = json.dumps([name, parameters, repeats])
    child = subprocess.run(
        [sys.executable, __file__, request], env={**os.environ, **(environment or {})}, capture_output=True, text=True
    )
    if child.returncode:
        sys.exit(child.stderr)
    return Measurement(*json.loads(child.stdout.splitlines()[-1]))


def best_time(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def megabytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024 / 1e6


def _measure_here(name, parameters, repeats):
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    import support

    with tempfile.TemporaryDirectory() as profile:
        application = QgsApplication([], False, profile)
        application.initQgis()
        plugin = support.PLUGIN.classFactory(None)
        plugin.initProcessing()
        if name.startswith("native:"):
            application.processingRegistry().addProvider(QgsNativeAlgorithms(application))
        algorithm = application.processingRegistry().algorithmById(name)
        own, results = megabytes("VmRSS"), {}

        def run():
            results.update(algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)[0])

        began = time.process_time()
        first = best_time(run, 1)
        if repeats:
            began = time.process_time()
        best = best_time(run, repeats) if repeats else first
        cpu = (time.process_time() - began) / max(repeats, 1)
        print(json.dumps([first, best, cpu, megabytes("VmHWM") - own, results]), flush=True)
    os._exit(0)  # QGIS can crash while Python tears it down


if __name__ == "__main__":
    _measure_here(*json.loads(sys.argv[1]))
