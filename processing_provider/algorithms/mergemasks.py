"""cloudsieve:mergemasks"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination

from ...algorithms.workflows.functions import parameters
from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductsParameter
from ..forms.masks import add_cloud_cover


class MergeMasksAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "mergemasks"
    title = "Merge masks"
    group_id = "masks"
    keywords = ("cloud", "mask", "merge", "combine", "union", "intersection", "majority", "vote")
    help_text = (
        "Makes one mask of several: a pixel is cloud if any, all or most of them say so.",
        "Shadow and snow follow the same rule. Thick and thin cloud count together, and the pixel is thick cloud if "
        "enough masks call it thick. Where too few masks say cloud, but enough say cloud or shadow, it is shadow.",
        "The masks may be on any grids, and the result is on that of the first. Where a mask has no data or does not "
        "reach, the others decide.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            ProductsParameter("INPUT", "Cloud masks"),
            "Masks of one scene, from detectors or from 'Import a quality band'. Put the one with the finest pixels "
            "first.",
        )
        self.add_declared("RULE", parameters.RULE)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Merged mask"), "On the first mask's grid.")
        add_cloud_cover(self)
