"""cloudsieve:parallaxfit"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingParameterFileDestination,
)

from ...algorithms.detectors.parallax.settings import ParallaxSettings
from ...algorithms.detectors.registry import DETECTORS
from ..base import CloudsieveAlgorithm
from ..forms.inputs import PolygonsParameter, ProductParameter
from ..forms.parameters import setting_parameter
from ..forms.request import add_reading


class ParallaxFitAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "parallaxfit"
    title = "Fit parallax to a sensor"
    group_id = "tools"
    keywords = ("cloud", "parallax", "clear", "distribution", "sensor", "calibrate")
    help_text = (
        "Learns what clear ground looks like to your sensor, for the parallax detector.",
        "Draw polygons over cloud-free ground of every kind in one image: fields, towns, water, snow, shadows. Give "
        "the resulting file to the parallax detector as its clear-sky fit, for any image of the same sensor and "
        "processing level, with the same sensor and method chosen.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), DETECTORS["parallax"].image_help)
        declarations = ParallaxSettings.declarations()
        for name in ("builtin_preset", "red", "green", "blue"):
            declaration = declarations[name]
            self.add(setting_parameter(name, declaration), declaration.help, advanced=not declaration.key)
        self.add(
            PolygonsParameter("CLEAR", "Clear ground"),
            "Polygons with no cloud in them, in any CRS. Aim for 100 000 pixels or more.",
        )
        self.add(
            setting_parameter("method", declarations["method"]),
            "A fit holds only for the method that it was made with. Unset, it is the default one.",
        )
        add_reading(self, with_sun=False)
        self.add(
            QgsProcessingParameterFileDestination("OUTPUT", "Clear-sky fit", "JSON (*.json)"),
            "The quantiles of the five features on clear ground.",
        )
