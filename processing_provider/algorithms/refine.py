"""cloudsieve:refine"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..forms.masks import add_classes, add_cloud_cover, add_mask


class RefineAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "refine"
    title = "Clean up a mask"
    group_id = "masks"
    keywords = ("cloud", "mask", "refine", "buffer", "dilate", "erode", "sieve", "fill", "holes")
    help_text = (
        "Drops small clouds, fills small holes, and adds a buffer, in that order.",
        "Sizes are in metres on the ground, also for a mask in degrees. The chosen classes count as one region. They "
        "never spread over no-data or over cloud, and a buffer pixel takes the class that is nearest to it.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        add_mask(self, "INPUT")
        add_classes(self, "Classes", [1, 2], "The classes to work on. Add 5 to buffer the shadows too.")
        self.add_declared("BUFFER", parameters.BUFFER)
        self.add_declared("MIN_AREA", parameters.MIN_AREA)
        self.add_declared("HOLE_AREA", parameters.HOLE_AREA)
        self.add_declared("PIXEL_SIZE", parameters.PIXEL_SIZE, advanced=True)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Refined mask"), "On the same grid.")
        add_cloud_cover(self)
