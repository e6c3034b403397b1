"""cloudsieve:applymask"""

from __future__ import annotations

from qgis.core import QgsProcessingParameterRasterDestination

from ..base import CloudsieveAlgorithm, Results
from ..call import Call
from ..forms.inputs import ProductParameter
from ..forms.masks import add_classes, add_mask, given_classes
from ..forms.reading import add_reading, open_input, reading_record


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

    def execute(self, call: Call) -> Results:
        from ...algorithms.core.mask import MaskClass, in_classes
        from ...algorithms.display.styles import true_colour_style
        from ...algorithms.masks.apply import check_is_image, write_masked
        from ...algorithms.masks.part import part_under
        from ...algorithms.masks.read import read_mask, sentinel2_pixel_size
        from ...algorithms.masks.write import run_record

        chosen = given_classes(call)
        mask_path = call.paths["MASK"]
        with (
            open_input(call, pixel_size=sentinel2_pixel_size(mask_path), as_stored=True) as whole,
            call.outputs(whole.files) as outputs,
        ):
            scene = part_under(mask_path, whole, call.progress)
            check_is_image(scene, mask_path, call.progress)
            mask = read_mask(mask_path, scene, call.progress.part(0, 0.05))
            hidden = in_classes(mask.classes, [*chosen, MaskClass.NO_DATA])
            parameters = {**reading_record(call), "MASK": mask.name, "CLASSES": chosen}
            record = run_record(scene.name, parameters, algorithm=self.name())
            with outputs.writing("OUTPUT") as path:
                write_masked(
                    path,
                    scene,
                    hidden,
                    style=true_colour_style(scene),
                    record=record,
                    progress=call.progress.part(0.05, 1),
                )
        return outputs.paths
