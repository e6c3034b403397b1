"""cloudsieve:shadows"""

from __future__ import annotations

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterRasterDestination

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter
from ..forms.masks import add_mask
from ..forms.request import add_reading


class ShadowsAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "shadows"
    title = "Add cloud shadows"
    group_id = "masks"
    keywords = ("cloud", "shadow", "mask", "sun")
    help_text = (
        "Adds the clouds' shadows to a mask, as class 5. Shadows that the mask has already are kept.",
        "Each cloud is moved away from the sun, over a range of heights, until its outline fits dark ground. Ground "
        "there that is as dark as a shadow becomes class 5, also on snow and water. Lakes and dark forest that no "
        "cloud fits stay clear.",
        "The sun's angles come from the product or the advanced parameters. With neither, the direction is judged from "
        "the image. The shadows of clouds just outside the image are found too, if it has some cloud of its own.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), "The image that the mask was made from.")
        add_mask(self, "MASK")
        self.add(
            ProductParameter("DEM", "Elevation (DEM)", optional=True),
            "Heights in metres, on any grid or CRS. It keeps shaded slopes from being taken for cloud shadows. Without "
            "it, the product's own elevation is used, if it has one.",
        )
        self.add_declared("SENSITIVITY", parameters.SENSITIVITY)
        self.add_declared("MIN_HEIGHT", parameters.MIN_HEIGHT, advanced=True)
        self.add_declared("MAX_HEIGHT", parameters.MAX_HEIGHT, advanced=True)
        add_reading(self)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Mask with shadows"), "On the image's grid.")
        self.addOutput(QgsProcessingOutputNumber("SHADOW_COVER", "Shadow cover (% of valid pixels)"))
