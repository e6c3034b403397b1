"""Running algorithms by id, as a user's script does."""

import os

from osgeo import gdal
from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.text = self.warnings = ""

    def pushInfo(self, line):
        self.text += line + "\n"

    def pushWarning(self, line):
        self.warnings += line + "\n"


def run(name, *, log=None, context=None, **parameters):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"cloudsieve:{name}")
    context = context or QgsProcessingContext()
    parameters = {key: str(value) if isinstance(value, os.PathLike) else value for key, value in parameters.items()}
    parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    accepted, problem = algorithm.checkParameterValues(parameters, context)
    assert accepted, problem
    return algorithm.run(parameters, context, log or Log(), {}, False)[0]


def read(path):
    return gdal.Open(str(path)).ReadAsArray()


def mask_of(path, **parameters):
    return read(run("chiwawa", INPUT=path, **parameters)["OUTPUT"])
