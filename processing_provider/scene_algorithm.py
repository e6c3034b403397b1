"""The base of the algorithms that read a scene and write rasters on its grid."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterEnum,
    QgsProcessingParameterRasterDestination,
)

from ..algorithms.errors import CloudsieveError
from ..algorithms.progress import Progress
from .base import CloudsieveAlgorithm, Parameters, Results
from .inputs import product_path
from .settings_form import given_number, optional_number
from .styling import style_when_loaded

if TYPE_CHECKING:
    from ..algorithms.grid import Grid
    from ..algorithms.rasters.staging import Staging
    from ..algorithms.readers import ReadOptions
    from ..algorithms.scene import Scene

# The entries of QUANTITY, and the name of the core's Quantity for each.
_QUANTITIES = {
    "Automatic": None,
    "Top-of-atmosphere reflectance": "TOA_REFLECTANCE",
    "Surface reflectance": "SURFACE_REFLECTANCE",
    "Radiance": "RADIANCE",
}
_PIXEL_SIZES = (10, 20, 60)


class Job(NamedTuple):
    """An open scene and the reserved outputs. `recorded` holds the parameters that an output's metadata must keep."""

    scene: Scene
    output_grid: Grid
    outputs: dict[str, str]
    recorded: dict[str, object]
    staging: Staging

    @contextmanager
    def writing(self, output: str) -> Iterator[Path]:
        with self.staging.writing(self.outputs[output]) as path:
            yield path


class SceneAlgorithm(CloudsieveAlgorithm):
    """A subclass adds its parameters with the helpers here, and does its work in `process`."""

    default_pixel_size = _PIXEL_SIZES[0]  # for a product whose bands differ in resolution
    uses_sun = True

    def process(self, job: Job, parameters: Parameters, context: QgsProcessingContext, progress: Progress) -> Results:
        raise NotImplementedError

    def add_reading_parameters(self) -> None:
        """Add the advanced parameters that say what a file does not."""
        self.add(
            QgsProcessingParameterEnum("QUANTITY", "The image holds", list(_QUANTITIES), defaultValue=0),
            "Automatic judges by the gas absorptions in the spectra, and says in the log what it found.",
            advanced=True,
        )
        self.add(
            optional_number("SCALE", "Scale", 1e-9, 1000, decimals=9),
            "Reflectance, or radiance in W/m²/sr/µm, is the stored number times this, plus the offset. Unset, it "
            "comes from the file's metadata, or is 0.0001 for reflectance in the thousands.",
            advanced=True,
        )
        self.add(
            optional_number("OFFSET", "Offset", -10, 10, decimals=4),
            "Added after the scale. Unset, it comes from the file's metadata, or is -0.1 for a Sentinel-2 stack that "
            "still has the offset of baseline 04.00.",
            advanced=True,
        )
        if self.uses_sun:
            self.add(
                optional_number("SUN_ZENITH", "Sun zenith angle (degrees)", 0, 85, decimals=1),
                "For radiance and top-of-atmosphere reflectance. Unset, it comes from the file's metadata, or is "
                "taken as 40.",
                advanced=True,
            )
            self.add(
                optional_number("DAY_OF_YEAR", "Day of the year", 1, 366, whole=True),
                "For radiance. Unset, it comes from the file's metadata, or the sun is at its mean distance, which is "
                "right to within 3.5 %.",
                advanced=True,
            )
        if self.default_pixel_size > _PIXEL_SIZES[0]:
            sizes, default = [f"{size} m" for size in _PIXEL_SIZES], _PIXEL_SIZES.index(self.default_pixel_size)
            self.add(
                QgsProcessingParameterEnum(
                    "RESOLUTION", "Pixel size for a Sentinel-2 product", sizes, defaultValue=default
                ),
                "The grid on which a SAFE product is read and the outputs are written. Other images keep their own.",
                advanced=True,
            )

    def add_map_grid_parameter(self) -> None:
        self.add(
            QgsProcessingParameterBoolean("MAP_GRID", "Resample to a north-up map grid", False),
            "Off, the outputs keep the image's own pixels, and QGIS draws them in place. On, they are resampled by "
            "nearest neighbour: a swath to UTM, a rotated grid within its own CRS.",
            advanced=True,
        )

    def add_optional_raster(self, name: str, label: str, help_text: str) -> None:
        self.add(QgsProcessingParameterRasterDestination(name, label, optional=True, createByDefault=False), help_text)

    def prepareAlgorithm(self, parameters: Parameters, context: QgsProcessingContext, _: QgsProcessingFeedback) -> bool:
        """Layers belong to this thread, so their paths are read here."""
        names = [
            definition.name() for definition in self.parameterDefinitions() if definition.type() in ("raster", "layer")
        ]
        try:
            self.paths = {
                name: product_path(self.parameterDefinition(name), parameters.get(name), context) for name in names
            }
        except CloudsieveError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def execute(self, parameters: Parameters, context: QgsProcessingContext, progress: Progress) -> Results:
        from ..algorithms.rasters.geotiff import SUFFIXES
        from ..algorithms.rasters.resample import map_grid
        from ..algorithms.rasters.staging import Staging
        from ..algorithms.readers import open_scene

        rasters, files = self._outputs(parameters, context)
        inputs = {**self.paths, **self._plain_files(parameters, context)}
        recorded = {name: self.number(name, parameters, context) for name in self._recorded_numbers()}
        options = self._read_options(recorded)
        with open_scene(str(self.paths["INPUT"]), options, progress) as whole:
            progress.info(
                f"{whole.name}: {whole.product}, {whole.grid.columns} x {whole.grid.rows} pixels, "
                f"{len(whole.bands)} bands of {whole.quantity.value}."
            )
            scene = self.part_of(whole, parameters, context)
            to_map = self.parameterAsBoolean(parameters, "MAP_GRID", context)
            output_grid = map_grid(scene.grid, scene.name) if to_map else scene.grid
            names = {name: os.path.basename(path) for name, path in inputs.items() if path and name != "INPUT"}
            with Staging([*scene.files, *filter(None, inputs.values())]) as staging:
                for path in rasters.values():
                    staging.reserve(path, SUFFIXES)
                for name, path in files.items():
                    staging.reserve(path, (f".{self.parameterDefinition(name).defaultFileExtension()}",))
                job = Job(scene, output_grid, {**rasters, **files}, {**recorded, **names, "MAP_GRID": to_map}, staging)
                results = self.process(job, parameters, context, progress)
                progress.report(1)
        for path in rasters.values():
            style_when_loaded(path, context)
        return {**job.outputs, **results}

    def part_of(self, scene: Scene, parameters: Parameters, context: QgsProcessingContext) -> Scene:
        """Return the part of the scene to work on: by default, all of it."""
        return scene

    def number(self, name: str, parameters: Parameters, context: QgsProcessingContext) -> float | None:
        """Return a number or list parameter, or None if it was left unset."""
        return given_number(self.parameterDefinition(name), parameters, context)

    def _recorded_numbers(self) -> list[str]:
        names = (
            "SCALE",
            "OFFSET",
            "QUANTITY",
            "SUN_ZENITH",
            "DAY_OF_YEAR",
            "RESOLUTION",
            "RED",
            "GREEN",
            "BLUE",
            "NIR",
            "SWIR",
            "WATER_VALUE",
        )
        return [name for name in names if self.parameterDefinition(name)]

    def _read_options(self, given: dict[str, float | None]) -> ReadOptions:
        from ..algorithms.readers import ReadOptions
        from ..algorithms.scene import Quantity

        quantity, resolution = list(_QUANTITIES.values())[int(given["QUANTITY"] or 0)], given.get("RESOLUTION")
        return ReadOptions(
            scale=given["SCALE"],
            offset=given["OFFSET"],
            quantity=Quantity[quantity] if quantity else None,
            sun_zenith=given.get("SUN_ZENITH"),
            day_of_year=int(given.get("DAY_OF_YEAR") or 0) or None,
            pixel_size=self.default_pixel_size if resolution is None else _PIXEL_SIZES[int(resolution)],
        )

    def _plain_files(self, parameters: Parameters, context: QgsProcessingContext) -> dict[str, str]:
        names = [definition.name() for definition in self.parameterDefinitions() if definition.type() == "file"]
        return {name: self.parameterAsFile(parameters, name, context) for name in names}

    def _outputs(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[dict[str, str], dict[str, str]]:
        """Return the paths, by name, of the rasters and of the other files that were asked for."""
        rasters, files = {}, {}
        for definition in self.destinationParameterDefinitions():
            name = definition.name()
            asked = parameters if name != "OUTPUT" or parameters.get(name) else {name: "TEMPORARY_OUTPUT"}
            if not asked.get(name):
                continue
            if definition.type() == QgsProcessingParameterRasterDestination.typeName():
                rasters[name] = self.parameterAsOutputLayer(asked, name, context)
            else:
                files[name] = self.parameterAsFileOutput(asked, name, context)
        return rasters, files
