"""The list of algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.package import version
from .base import ICON_PATH
from .chiwawa import ChiwawaAlgorithm
from .chris import ChrisAlgorithm
from .parallax import ParallaxAlgorithm
from .parallaxfit import ParallaxFitAlgorithm
from .probav import ProbavAlgorithm
from .sample import SampleAlgorithm
from .watervapour import WaterVapourAlgorithm


class CloudsieveProvider(QgsProcessingProvider):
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

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        for algorithm in (
            ChiwawaAlgorithm,
            ChrisAlgorithm,
            ParallaxAlgorithm,
            ProbavAlgorithm,
            ParallaxFitAlgorithm,
            WaterVapourAlgorithm,
            SampleAlgorithm,
        ):
            self.addAlgorithm(algorithm())
