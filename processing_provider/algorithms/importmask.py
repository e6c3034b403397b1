"""cloudsieve:importmask"""

from __future__ import annotations

from qgis.core import QgsProcessingOutputString, QgsProcessingParameterBoolean, QgsProcessingParameterRasterDestination

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter
from ..forms.masks import add_cloud_cover


class ImportMaskAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "importmask"
    title = "Import a quality band"
    group_id = "masks"
    keywords = ("cloud", "mask", "import", "quality", "QA_PIXEL", "BQA", "SCL", "Fmask", "UDM2", "HLS", "QA60", "bits")
    help_text = (
        "Turns a product's own cloud flags into a Cloudsieve mask, which can then be applied, compared or merged.",
        "It reads Landsat's QA_PIXEL, BQA, pixel_qa and SR_CLOUD_QA; Sentinel-2's SCL, QA60, MSK_CLASSI and "
        "MSK_CLDPRB; MODIS's state flags; HLS's Fmask; Planet's UDM2 and UDM; the masks of EMIT, EnMAP and PRISMA; and "
        "the outputs of s2cloudless, Cloud Score+, MAJA, FORCE, Fmask and OmniCloudMask.",
        "Cirrus and haze become thin cloud, and water becomes clear. Where a pixel has several flags, cloud comes "
        "first, then thin cloud, shadow and snow. The mask is on the quality band's own grid.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            ProductParameter("INPUT", "Product or quality band"),
            "The quality raster, an image that has it as a named band, or the product: its folder, archive or "
            "metadata file.",
        )
        self.add_declared("KIND", parameters.KIND)
        self.add(
            QgsProcessingParameterBoolean("WITH_BUFFER", "Count the product's own buffer as cloud", False, True),
            "Landsat, HLS, MODIS, FORCE and EMIT flag a margin around their clouds. Off, that margin is not cloud.",
        )
        self.add_declared("THRESHOLD", parameters.PROBABILITY_THRESHOLD)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Imported mask"), "A mask with the usual classes.")
        add_cloud_cover(self)
        self.addOutput(QgsProcessingOutputString("KIND", "Kind of quality band"))
