"""cloudsieve:watervapour"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination

from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter
from ..forms.request import add_finishing, add_reading


class WaterVapourAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "watervapour"
    title = "Retrieve water vapour"
    group_id = "tools"
    keywords = ("water", "vapour", "vapor", "atmosphere", "column", "sentinel-2", "hyperspectral")
    help_text = (
        "Retrieves column water vapour, in g/cm², from radiance or top-of-atmosphere reflectance.",
        "For a spectrometer it fits the absorptions at 940 and 1135 nm, and tells vapour from leaf water and ice. For "
        "Sentinel-2 it compares B09 with B8A. The map shows clouds and relief well. Its absolute level is approximate, "
        "and depends on the sun's zenith angle. Water and deep shadow are too dark, and become no-data.",
        "For a reflectance product, its radiance product is used if it lies beside it, and else its own map. "
        "The CHIWAWA detector does all this by itself when it is given no water vapour.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            ProductParameter("INPUT", "Image"),
            "Radiance or top-of-atmosphere reflectance with bands near 865 and 940 nm, such as Sentinel-2 L1C.",
        )
        add_reading(self)
        add_finishing(self, "map_grid")
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Water vapour"), "Column water vapour in g/cm².")
