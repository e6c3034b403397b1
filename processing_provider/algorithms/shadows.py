"""cloudsieve:shadows"""

from __future__ import annotations

import os

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterRasterDestination

from ..base import CloudsieveAlgorithm, Results
from ..call import Call
from ..forms.inputs import ProductParameter
from ..forms.masks import add_mask
from ..forms.parameters import real_number
from ..forms.reading import add_reading, open_input, reading_record


class ShadowsAlgorithm(CloudsieveAlgorithm):
    algorithm_name = "shadows"
    title = "Add cloud shadows"
    group_id = "masks"
    keywords = ("cloud", "shadow", "mask", "sun")
    help_text = (
        "Adds the clouds' shadows to a mask, as class 5. Shadows that the mask has already are kept.",
        "Each cloud is moved away from the sun, over a range of heights, until its outline fits dark ground. Ground "
        "there that is dark as a shadow is becomes class 5, also on snow and water. Lakes and dark forest that no "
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
        self.add(
            real_number("SENSITIVITY", "Sensitivity", default=1, low=0.3, high=3),
            "Above 1, paler shadows are marked, and more widely.",
        )
        for name, label, default in (("MIN_HEIGHT", "Lowest", 200), ("MAX_HEIGHT", "Highest", 10_000)):
            self.add(
                real_number(name, f"{label} cloud (m)", default=default, low=0, high=20_000),
                "Above the ground.",
                advanced=True,
            )
        add_reading(self)
        self.add(QgsProcessingParameterRasterDestination("OUTPUT", "Mask with shadows"), "On the image's grid.")
        self.addOutput(QgsProcessingOutputNumber("SHADOW_COVER", "Shadow cover (% of valid pixels)"))

    def execute(self, call: Call) -> Results:
        from ...algorithms.core.mask import MaskClass, cover
        from ...algorithms.masks.part import part_under
        from ...algorithms.masks.read import read_mask, sentinel2_pixel_size
        from ...algorithms.masks.shadows import add_shadows
        from ...algorithms.masks.write import ResultWriter

        progress = call.progress
        given = {name: call.number_or_default(name) for name in ("SENSITIVITY", "MIN_HEIGHT", "MAX_HEIGHT")}
        mask_path = call.paths["MASK"]
        dem = call.paths.get("DEM")
        with (
            open_input(call, pixel_size=sentinel2_pixel_size(mask_path)) as whole,
            call.outputs(whole.files) as outputs,
        ):
            scene = part_under(mask_path, whole, call.progress)
            mask = read_mask(mask_path, scene, progress.part(0, 0.1))
            classes = add_shadows(
                scene,
                mask.classes,
                heights=(given["MIN_HEIGHT"], given["MAX_HEIGHT"]),
                sensitivity=given["SENSITIVITY"],
                dem=dem,
                progress=progress.part(0.1, 0.9),
            )
            second_inputs = {"DEM": os.path.basename(dem)} if dem else {}
            record = mask.record_after(self.name(), {**given, **second_inputs, **reading_record(call)})
            with outputs.writing("OUTPUT") as path:
                ResultWriter(mask.grid, mask.grid, record, progress).mask(path, classes)
        return {**outputs.paths, "SHADOW_COVER": cover(classes, [MaskClass.SHADOW])}
