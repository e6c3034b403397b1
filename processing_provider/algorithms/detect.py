"""cloudsieve:detect, and the form that each detector gets from its declaration."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterRasterDestination,
    QgsProcessingUtils,
)

from ...algorithms.detectors.declaration import MASK, Detector
from ..base import CloudsieveAlgorithm
from ..call import Call, Results
from ..forms.inputs import ProductParameter, ProductsParameter
from ..forms.masks import add_cloud_cover
from ..forms.parameters import Parameters, optional_output, settings_file
from ..forms.request import (
    add_any_detectors_choices,
    add_area,
    add_finishing,
    add_own_choices,
    add_reading,
    add_strokes,
)
from ..layers import add_picture, is_temporary, layers_showing, mark_as_picture, move_under, needs_picture
from ..styling import when_loaded


class _Detecting(CloudsieveAlgorithm):
    """What all the forms that run a detector share."""

    group_id = "detectors"

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback) -> bool:
        is_ready = super().prepareAlgorithm(parameters, context, _)
        showing = layers_showing(str(self._inputs.get("INPUT", "")), context.project())
        self._showing_files = [layer.source() for layer in showing]
        return is_ready

    def execute(self, call: Call) -> Results:
        # A mask that no one will look at needs no picture, so scripts do not pay for one.
        will_be_loaded = getattr(call.parameters["OUTPUT"], "destinationProject", None) is not None
        adds_picture = False
        if will_be_loaded and not call.has("PICTURE"):
            sink = call.parameters["OUTPUT"].sink
            mask = self.parameterAsOutputLayer({"OUTPUT": sink}, "OUTPUT", call.context)  # which loads nothing
            adds_picture = needs_picture(mask, self._showing_files)
        if adds_picture:
            call = replace(call, parameters={**call.parameters, **_picture_parameters(mask)})
        results = call.run()
        if "PICTURE" in results:
            _show_picture(call, results, add=adds_picture, is_whole=not (call.has("AREA") or call.has("EXTENT")))
        return results


class DetectAlgorithm(_Detecting):
    algorithm_name = "detect"
    title = "Automatic cloud mask"
    keywords = ("cloud", "mask", "detect", "shadow", "sentinel-2", "landsat", "hyperspectral", "prisma", "emit")
    help_text = (
        "Finds the clouds in any supported image, with the detector that suits it.",
        "Choose an image and run. The log says which detector was used, and why.",
        "Sentinel-2, Landsat and other multispectral images go to the combined detector. Hyperspectral images go to "
        "CHIWAWA if they have water vapour, to CHRIS screening if they have no short-wave infrared, and otherwise to "
        "the combined detector. PROBA-V products go to the PROBA-V classifier, and red, green and blue without names "
        "or a known scale to the parallax detector.",
        "To move a threshold, use Raster > Cloudsieve > Tune a cloud mask, or the detector's own algorithm.",
    )

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), "A layer, or a product's file, header, folder or zip.")
        self.add(settings_file(), "A JSON preset, or an earlier mask whose run is to be repeated.")
        _add_other_dates(self)
        add_any_detectors_choices(self)
        self.add(ProductParameter("MASK", MASK.label, optional=True), MASK.help, advanced=True)
        _add_common_parameters(self)
        self.add(
            optional_output("PROBABILITY", "Cloud probability"),
            "The probability of cloud in each pixel, from 0 to 1. The combined and CHRIS detectors have one.",
        )
        self.addOutput(QgsProcessingOutputString("DETECTOR", "The detector that was used"))


class DetectorAlgorithm(_Detecting):
    """The form of one detector. Subclass it only for a form that its declaration cannot give."""

    def __init__(self, detector: Detector) -> None:
        super().__init__()
        self.detector = detector
        self.algorithm_name = detector.id
        self.title = detector.title
        self.keywords = detector.keywords
        self.help_text = detector.help

    def createInstance(self) -> DetectorAlgorithm:
        return type(self)(self.detector)

    def initAlgorithm(self, config: dict | None = None) -> None:
        self.add(ProductParameter("INPUT", "Image"), self.detector.image_help)
        if self.detector.uses_other_dates:
            _add_other_dates(self)
        add_own_choices(self, self.detector)
        _add_common_parameters(self)
        for output in self.detector.outputs:
            self.add(optional_output(output.name, output.label, output.file_filter), output.help)


def _add_other_dates(algorithm: CloudsieveAlgorithm) -> None:
    algorithm.add(
        ProductsParameter("OTHER_DATES", "Other dates of the place", optional=True),
        "Images of the same place, on any grid. They show its clear ground, which reveals veils of cloud and clears "
        "bright roofs and beaches. Three or more work best.",
    )


def _add_common_parameters(algorithm: CloudsieveAlgorithm) -> None:
    add_strokes(algorithm)
    add_finishing(algorithm)
    add_area(algorithm)
    add_reading(algorithm)
    algorithm.add(
        QgsProcessingParameterRasterDestination("OUTPUT", "Cloud mask"),
        "0 clear, 1 cloud, 2 thin cloud, 3 snow or ice, 4 thin snow, 5 shadow, 255 no data. "
        "Its metadata records every setting.",
    )
    algorithm.add(
        optional_output("PICTURE", "Picture"),
        "The image in true colour, georeferenced, and at most 2048 pixels wide. Unset, one is loaded under the "
        "mask if the project does not show the image. That of a saved mask is sharp, and is saved beside it.",
    )
    algorithm.add(
        QgsProcessingParameterBoolean("SHARP_PICTURE", "Picture at full resolution", False, optional=True),
        "Gives PICTURE the mask's own pixels, however large the image is.",
        advanced=True,
    )
    algorithm.add(
        optional_output("QUICKLOOK", "Quick-look", "PNG (*.png)"),
        "A picture of the scene beside the same picture under the mask.",
    )
    add_cloud_cover(algorithm)


def _picture_parameters(mask: str) -> Parameters:
    """A saved mask gets a sharp picture that lasts as it does, and a temporary one a quick picture."""
    from ...algorithms.workflows.picture import path_beside

    if is_temporary(mask):
        return {"PICTURE": QgsProcessingUtils.generateTempFilename("picture.tif")}
    return {"PICTURE": path_beside(mask), "SHARP_PICTURE": True}


def _show_picture(call: Call, paths: dict[str, str], *, add: bool, is_whole: bool) -> None:
    """Have PICTURE put under the mask. With `add`, it is not among the outputs that Processing loads."""
    project = call.context.project()
    image = str(call.inputs["INPUT"])
    name = call.layer_name("Picture")

    def place_picture(picture: QgsMapLayer) -> None:
        if is_whole:
            mark_as_picture(picture, image)
        move_under(paths["PICTURE"], paths["OUTPUT"], project)

    def place_mask(mask: QgsMapLayer) -> None:
        if add:
            place_picture(add_picture(paths["PICTURE"], name, mask, project, image=image))
        else:
            move_under(paths["PICTURE"], paths["OUTPUT"], project)

    if project is not None:
        when_loaded(paths["PICTURE"], call.context, place_picture)
        when_loaded(paths["OUTPUT"], call.context, place_mask)
