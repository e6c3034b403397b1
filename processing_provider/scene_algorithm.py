"""The base of the algorithms that read a scene and write rasters on its grid."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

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
    from ..algorithms.scene import Scene

# The entries of QUANTITY, and the name of the core's Quantity for each.
_QUANTITIES = {
    "Automatic": None,
    "Top-of-atmosphere reflectance": "TOA_REFLECTANCE",
    "Surface reflectance": "SURFACE_REFLECTANCE",
}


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

    def process(self, job: Job, parameters: Parameters, context: QgsProcessingContext, progress: Progress) -> Results:
        raise NotImplementedError

    def add_reading_parameters(self) -> None:
        """Add the advanced parameters that say what a file does not, and the choice of output grid."""
        self.add(
            QgsProcessingParameterEnum("QUANTITY", "The image holds", list(_QUANTITIES), defaultValue=0),
            "Automatic judges by the gas absorptions in the spectra, and says in the log what it found.",
            advanced=True,
        )
        self.add(
            optional_number("SCALE", "Reflectance scale", 1e-9, 1000, decimals=9),
            "Reflectance is the stored number times this, plus the offset. Unset, it comes from the file's metadata, "
            "or is 0.0001 for numbers in the thousands.",
            advanced=True,
        )
        self.add(
            optional_number("OFFSET", "Reflectance offset", -10, 10, decimals=4),
            "Added after the scale. Unset, it comes from the file's metadata, or is -0.1 for a Sentinel-2 stack that "
            "still has the offset of baseline 04.00.",
            advanced=True,
        )
        self.add(
            optional_number("SUN_ZENITH", "Sun zenith angle (degrees)", 0, 85, decimals=1),
            "For top-of-atmosphere reflectance. Unset, it comes from the file's metadata, or is taken as 40.",
            advanced=True,
        )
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
        names = [definition.name() for definition in self.parameterDefinitions() if definition.type() == "raster"]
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
        from ..algorithms.readers import ReadOptions, open_scene
        from ..algorithms.scene import Quantity

        given = {name: self.number(name, parameters, context) for name in ("SCALE", "OFFSET", "QUANTITY", "SUN_ZENITH")}
        quantity = list(_QUANTITIES.values())[int(given["QUANTITY"] or 0)]
        options = ReadOptions(
            given["SCALE"], given["OFFSET"], Quantity[quantity] if quantity else None, given["SUN_ZENITH"]
        )
        to_map = self.parameterAsBoolean(parameters, "MAP_GRID", context)
        others = {name: path for name, path in self.paths.items() if path and name != "INPUT"}
        recorded: dict[str, Any] = {**given, "MAP_GRID": to_map, **{n: os.path.basename(p) for n, p in others.items()}}
        rasters, pictures = self._outputs(parameters, context)

        with open_scene(str(self.paths["INPUT"]), options, progress) as scene:
            progress.info(
                f"{scene.name}: {scene.product}, {scene.grid.columns} x {scene.grid.rows} pixels, "
                f"{len(scene.bands)} bands of {scene.quantity.value}."
            )
            output_grid = map_grid(scene.grid, scene.name) if to_map else scene.grid
            with Staging([*scene.files, *others.values(), *self._plain_files(parameters, context)]) as staging:
                for outputs, suffixes in ((rasters, SUFFIXES), (pictures, (".png",))):
                    for path in outputs.values():
                        staging.reserve(path, suffixes)
                job = Job(scene, output_grid, {**rasters, **pictures}, recorded, staging)
                results = self.process(job, parameters, context, progress)
                progress.report(1)
        for path in rasters.values():
            style_when_loaded(path, context)
        return {**job.outputs, **results}

    def number(self, name: str, parameters: Parameters, context: QgsProcessingContext) -> float | None:
        """Return a number or list parameter, or None if it was left unset."""
        return given_number(self.parameterDefinition(name), parameters, context)

    def _plain_files(self, parameters: Parameters, context: QgsProcessingContext) -> list[str]:
        definitions = [definition for definition in self.parameterDefinitions() if definition.type() == "file"]
        return [self.parameterAsFile(parameters, definition.name(), context) for definition in definitions]

    def _outputs(self, parameters: Parameters, context: QgsProcessingContext) -> tuple[dict[str, str], dict[str, str]]:
        """Return the paths, by name, of the rasters and of the pictures that were asked for."""
        rasters, pictures = {}, {}
        for definition in self.destinationParameterDefinitions():
            name = definition.name()
            asked = parameters if name != "OUTPUT" or parameters.get(name) else {name: "TEMPORARY_OUTPUT"}
            if not asked.get(name):
                continue
            if definition.type() == QgsProcessingParameterRasterDestination.typeName():
                rasters[name] = self.parameterAsOutputLayer(asked, name, context)
            else:
                pictures[name] = self.parameterAsFileOutput(asked, name, context)
        return rasters, pictures
