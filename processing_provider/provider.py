"""The list of algorithms."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.core.package import version
from ..algorithms.detectors.registry import DETECTORS
from ..algorithms.network.proxy import set_proxy_source
from .algorithms.applymask import ApplyMaskAlgorithm
from .algorithms.assess import AssessAlgorithm
from .algorithms.batch import BatchAlgorithm
from .algorithms.calibrate import CalibrateAlgorithm
from .algorithms.composite import CompositeAlgorithm
from .algorithms.correct import CorrectAlgorithm
from .algorithms.cover import CoverAlgorithm
from .algorithms.detect import DetectAlgorithm, DetectorAlgorithm
from .algorithms.importmask import ImportMaskAlgorithm
from .algorithms.mergemasks import MergeMasksAlgorithm
from .algorithms.outlines import OutlinesAlgorithm
from .algorithms.parallaxfit import ParallaxFitAlgorithm
from .algorithms.refine import RefineAlgorithm
from .algorithms.sample import SampleAlgorithm
from .algorithms.series import SeriesAlgorithm
from .algorithms.shadows import ShadowsAlgorithm
from .algorithms.timeseries import TimeseriesAlgorithm
from .algorithms.watervapour import WaterVapourAlgorithm
from .base import ICON_PATH
from .models import example_models
from .proxy import proxy_for

_ALGORITHMS = (
    DetectAlgorithm,
    ShadowsAlgorithm,
    RefineAlgorithm,
    CorrectAlgorithm,
    ApplyMaskAlgorithm,
    SeriesAlgorithm,
    CompositeAlgorithm,
    TimeseriesAlgorithm,
    OutlinesAlgorithm,
    CoverAlgorithm,
    ImportMaskAlgorithm,
    MergeMasksAlgorithm,
    AssessAlgorithm,
    BatchAlgorithm,
    CalibrateAlgorithm,
    ParallaxFitAlgorithm,
    WaterVapourAlgorithm,
    SampleAlgorithm,
)


class CloudsieveProvider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        set_proxy_source(proxy_for)

    def id(self) -> str:
        return "cloudsieve"

    def name(self) -> str:
        return "Cloudsieve"

    def versionInfo(self) -> str:
        return version()

    def icon(self) -> QIcon:
        return QIcon(ICON_PATH)

    def svgIconPath(self) -> str:
        return ICON_PATH

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this in place of the above."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        for algorithm in _ALGORITHMS:
            self.addAlgorithm(algorithm())
        for detector in DETECTORS.values():
            self.addAlgorithm(DetectorAlgorithm(detector))
        if QgsApplication.processingRegistry().providerById(self.id()):  # a model finds its steps in the registry
            for model in example_models():
                self.addAlgorithm(model)
