"""cloudsieve:applymask"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination

from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductParameter
from ..forms.masks import add_classes, add_mask
from ..forms.request import add_reading


class ApplyMaskAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "applymask"
    title = "Remove clouds from an image"
    group_id = "masks"
    keywords = ("cloud", "mask", "apply", "no-data", "nodata", "cloud-free")
    help_text = (
        "Writes the image with its clouds and shadows, or other classes, set to no-data.",
        "All other pixels keep their stored numbers, and the bands keep their type, scale, names and wavelengths. "
        "Pixels for which the mask has no data are removed too, since nothing says that they are clear.",
        "A Sentinel-2 product is written with all its bands on the mask's grid of 10, 20 or 60 m. One band file of a "
        "product is written by itself.",
        "A mask in another tool's codes must first go through 'Import a quality band'.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), "Any product that Cloudsieve reads, or any raster.")
        add_mask(self, "MASK")
        add_classes(self, "Classes to remove", [1, 2, 5], "These become no-data.")
        add_reading(self, with_sun=False)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Cloud-free image"), "A GeoTIFF of all the bands.")
