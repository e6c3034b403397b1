"""cloudsieve:composite"""

from __future__ import annotations

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDateTime,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterString,
)

from ...algorithms.workflows.composite.settings import BUFFER, MASKING, METHOD
from ..base import CloudsieveAlgorithm
from ..forms.inputs import ProductsParameter
from ..forms.parameters import optional_output, settings_file
from ..forms.request import add_any_detectors_choices, add_area, add_reading


class CompositeAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "composite"
    title = "Cloud-free composite of several dates"
    group_id = "masks"
    keywords = ("cloud", "composite", "mosaic", "median", "cloud-free", "gap", "fill", "time series", "dates")
    help_text = (
        "Makes one image without clouds or holes from several dates of a place.",
        "Give the images, a folder of products, or both. Each is masked for clouds and their shadows, with a buffer. "
        "Snow is kept. A pixel that is clear on no date stays no-data, and the log gives the share of those.",
        "The result has the grid, bands, data type and scale of the first image, which in a folder is the earliest. "
        "The others may have other grids, CRSs, scales and offsets. Top-of-atmosphere and surface reflectance cannot "
        "be mixed.",
        "The clear values wait in a temporary file beside the output. For a median it needs as much space as the "
        "images would take uncompressed.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(
            ProductsParameter("INPUT", "Images", optional=True),
            "Layers or products of one place. To fill holes, put the image to be filled first, and the others in the "
            "order in which they are to be tried.",
        )
        folder = QgsProcessingParameterFile.Behavior.Folder
        self.add(
            QgsProcessingParameterFile("FOLDER", "Folder of products", folder, optional=True),
            "All the images in it and in its subfolders are used, by date, after those that are given above.",
        )
        self.add_declared("METHOD", METHOD)
        self.add(
            QgsProcessingParameterDateTime("DATE", "Date", QgsProcessingParameterDateTime.Type.Date, optional=True),
            "For the clear value nearest a date, such as 2024-05-31. Unset, it is the middle of the images' period. "
            "An image's own date is read from its metadata or its name.",
        )
        self.add_declared("MASKING", MASKING)
        self.add_declared("BUFFER", BUFFER)
        add_area(self)
        self._add_advanced()
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Composite"), "A GeoTIFF of all the bands.")
        self.add(optional_output("COUNT", "Number of clear dates"), "For each pixel. It is 0 in the holes.")
        self.add(
            optional_output("SOURCE", "Source of each pixel"),
            "The number of the image that gave the pixel, as in the log and the legend. For a median, it is the "
            "image that is most like it.",
        )
        self.addOutput(QgsProcessingOutputNumber("NEVER_CLEAR", "Pixels that are never clear (%)"))

    def _add_advanced(self) -> None:
        self.add(
            QgsProcessingParameterBoolean("UNION", "Cover all the images, not only the first", False, True),
            "For a mosaic of neighbouring scenes. An area or an extent may always reach beyond the first image.",
            advanced=True,
        )
        self.add(
            QgsProcessingParameterString("PATTERN", "File pattern for the folder", optional=True),
            "Such as '*_202406*; *_202407*': for a product's name, or its path within the folder.",
            advanced=True,
        )
        self.add(
            QgsProcessingParameterBoolean("SHADOWS", "Find cloud shadows too", True, True),
            "Off, the detector's shadows are not sought, which is faster.",
            advanced=True,
        )
        self.add(settings_file(), "A JSON preset or an earlier mask, for the detector of every date.", advanced=True)
        add_any_detectors_choices(self)
        add_reading(self, with_sun=False)
