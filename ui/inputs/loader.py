"""Getting an image into the tuning window: by itself, by a mask of it, with a preset, or as it was last time."""

from __future__ import annotations

import os
from dataclasses import replace

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ...algorithms.core.errors import InputError
from ...algorithms.core.grid import Grid
from ...algorithms.core.links import name_of
from ...algorithms.detectors.declaration import MASK
from ...algorithms.detectors.registry import DETECTORS
from ...algorithms.masks.part import is_of_an_area
from ...algorithms.rasters.gdal_access import grid_of, open_raster
from ...algorithms.workflows.any_mask import image_under, is_mask, resuming_preset
from ...algorithms.workflows.origin import record_of, recorded_name
from ...algorithms.workflows.presets import PRESET_ITEM, Preset
from ...algorithms.workflows.preview import fitted_preset
from ..state.memory import Memory
from ..state.tuner import Tuner
from ..widgets.status import Status
from .dates import colour_layers
from .extent import Box
from .sources import Sources


class Loader:
    """Opens images and presets. A preset is first shown in the widgets of `sources`, and the tuner reads only those."""

    def __init__(self, tuner: Tuner, sources: Sources, status: Status) -> None:
        self._tuner = tuner
        self._sources = sources
        self._status = status
        self._image = ""
        self._waiting = ""  # a mask whose image was not found
        self._memory = Memory.recall()
        tuner.changes_by_detector = dict(self._memory.changes)
        tuner.finishing = self._memory.finishing
        tuner.look = self._memory.look

    def start(self, layer: QgsMapLayer | None) -> None:
        """Open the active layer if it is an image or a mask, and else the image of last time."""
        if can_be_tuned(layer):
            self._sources.image.choose_layer(layer)
        elif os.path.exists(self._memory.image):
            self._sources.image.choose(self._memory.image)
        else:
            self._status.show_message("Choose an image: a layer, or with … a product's file or folder.")

    def remember(self, *, with_unsaved_strokes: bool) -> None:
        """Store the image, the settings and the strokes in the user's profile, for the window's next opening."""
        memory = replace(
            self._memory,
            changes=self._tuner.portable_changes(),
            finishing=self._tuner.finishing,
            look=self._tuner.look,
        )
        if preset := self._tuner.preset():
            is_automatic = self._sources.detector.currentIndex() == 0
            saved = self._tuner.strokes.saved
            strokes = self._tuner.strokes.all if with_unsaved_strokes else saved
            memory = replace(
                memory,
                image=self._image,
                preset=replace(preset, settings=self._tuner.changes, strokes=strokes),
                is_automatic=is_automatic,
                are_strokes_saved=strokes == saved,
            )
        memory.store()

    def take_image(self) -> None:
        """Open what the user chose as the image."""
        self._status.reset()
        with self._status.reporting():
            try:
                path = self._sources.image.path() or ""
            except InputError:
                self._switch_image("")
                raise
            if PRESET_ITEM in record_of(path) or is_mask(path):
                self._take_mask(path)
                return
            last = self._memory
            is_as_last_time = path == last.image and not self._image
            self._switch_image(path)
            if path and self._waiting:
                self._resume(self._waiting, path)
            elif is_as_last_time and last.preset:
                self.take_preset(last.preset, is_automatic=last.is_automatic, are_strokes_saved=last.are_strokes_saved)
            else:
                self.measure()

    def measure(self) -> None:
        """Measure the image as the widgets describe it."""
        self._status.reset()
        self._sources.show_detector(None)
        self._tuner.drop_preview()
        with self._status.reporting():
            if source := self._sources.source():
                self._tuner.open(source)

    def take_preset(self, preset: Preset, *, is_automatic: bool = False, are_strokes_saved: bool = True) -> None:
        """Find out which parts of a preset hold for the image, show them, and measure with them."""
        source = self._sources.source()
        if source is None:
            raise InputError("A preset needs an image to show it on; choose the image first.")
        detector = preset.detector or self._tuner.detector
        if detector in DETECTORS and MASK.name not in preset.inputs:
            preset = preset.checked_for(str(detector))
        self._waiting = ""

        def show(fitted: Preset) -> None:
            self._sources.show_preset(replace(fitted, detector=None) if is_automatic else fitted)
            self._sources.show_detector(None)
            with self._status.reporting():
                if shown := self._sources.source():
                    self._tuner.open(shown, fitted)
            if fitted.strokes:
                self._tuner.strokes.resume(fitted.strokes, are_saved=are_strokes_saved)

        self._tuner.worker.submit("preset", lambda progress: fitted_preset(source, preset, progress), show)

    def _take_mask(self, mask: str) -> None:
        known = [layer.source() for layer in QgsProject.instance().mapLayers().values()]
        image = image_under(mask, known, [*filter(None, [self._image]), *colour_layers()])
        self._sources.image.show_path(image)
        self._switch_image(image or "")
        if image is not None:
            self._resume(mask, image)
            return
        self._waiting = mask
        if PRESET_ITEM in record_of(mask):
            raise InputError(
                f"{name_of(mask)} was made from {recorded_name(mask)}, which cannot be found; choose it as the image, "
                "and it gets the mask's settings."
            )
        raise InputError(f"{name_of(mask)} is a mask whose image is not known; choose that image to paint it on.")

    def _resume(self, mask: str, image: str) -> None:
        """Show a mask as it is: by its settings and strokes if those repeat it, and else from its own pixels."""
        preset = resuming_preset(mask, image)
        grid = grid_of(open_raster(mask))
        self._tuner.centre = grid.centre()
        if is_of_an_area(record_of(mask)) and not preset.finishing.get("map_grid") and not self._sources.area.path():
            self._sources.extent.show_box(_box_of(grid))
        if preset.inputs.get(MASK.name) != mask:
            self._tuner.masks[image] = mask
        if not preset.strokes:
            self._tuner.strokes.resume(())
        self.take_preset(preset)

    def _switch_image(self, image: str) -> None:
        if self._image and image != self._image:
            self._sources.forget_image()
            self._tuner.reference = None
            self._sources.show_detector(None)
        self._image = image
        self._tuner.switch_image(image)


def can_be_tuned(layer: QgsMapLayer | None) -> bool:
    """Return whether a layer is an image, or a mask."""
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
        return False
    return layer.bandCount() >= 3 or PRESET_ITEM in record_of(layer.source()) or is_mask(layer.source())


def _box_of(grid: Grid) -> Box | None:
    """Return a box that touches all the pixels of a north-up grid and no others; None for any other grid."""
    if grid.geotransform is None or grid.geotransform[2] or grid.geotransform[4]:
        return None
    x, width, _, y, _, height = grid.geotransform
    across = sorted((x + 0.25 * width, x + (grid.columns - 0.25) * width))
    up = sorted((y + 0.25 * height, y + (grid.rows - 0.25) * height))
    return *across, *up
