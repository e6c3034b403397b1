"""Getting an image into the tuning window: by itself, by a mask of it, with a preset, or as it was last time."""

from __future__ import annotations

import os
from dataclasses import replace

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer

from ...algorithms.core.errors import InputError
from ...algorithms.masks.read import STEPS_ITEM
from ...algorithms.rasters.gdal_access import grid_of, open_raster
from ...algorithms.workflows.origin import image_of, record_of, recorded_name
from ...algorithms.workflows.presets import PRESET_ITEM, Preset, read_preset
from ...algorithms.workflows.preview import fitted_preset
from ..state.memory import Memory
from ..state.tuner import Tuner
from ..widgets.status import Status
from .sources import Sources


class Loader:
    """Opens images and presets. A preset is first shown in the widgets of `sources`, and the tuner reads only those."""

    def __init__(self, tuner: Tuner, sources: Sources, status: Status) -> None:
        self._tuner = tuner
        self._sources = sources
        self._status = status
        self._image = ""
        self._waiting: Preset | None = None  # of a mask whose image was not found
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

    def remember(self) -> None:
        """Store the image and the settings in the user's profile, for the window's next opening."""
        memory = replace(
            self._memory,
            changes=self._tuner.portable_changes(),
            finishing=self._tuner.finishing,
            look=self._tuner.look,
        )
        if preset := self._tuner.preset():
            is_automatic = self._sources.detector.currentIndex() == 0
            preset = replace(preset, settings=self._tuner.changes)
            memory = replace(memory, image=self._image, preset=preset, is_automatic=is_automatic)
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
            if PRESET_ITEM in record_of(path):
                self._take_mask(path)
                return
            last = self._memory
            is_as_last_time = path == last.image and not self._image
            self._switch_image(path)
            if path and self._waiting:
                self.take_preset(self._waiting)
            elif is_as_last_time and last.preset:
                self.take_preset(last.preset, is_automatic=last.is_automatic)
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

    def take_preset(self, preset: Preset, *, is_automatic: bool = False) -> None:
        """Find out which parts of a preset hold for the image, show them, and measure with them."""
        source = self._sources.source()
        if source is None:
            raise InputError("A preset needs an image to show it on; choose the image first.")
        if detector := preset.detector or self._tuner.detector:
            preset = preset.checked_for(detector)
        self._waiting = None

        def show(fitted: Preset) -> None:
            self._sources.show_preset(replace(fitted, detector=None) if is_automatic else fitted)
            self._sources.show_detector(None)
            with self._status.reporting():
                if shown := self._sources.source():
                    self._tuner.open(shown, fitted)

        self._tuner.worker.submit("preset", lambda progress: fitted_preset(source, preset, progress), show)

    def _take_mask(self, mask: str) -> None:
        layers = QgsProject.instance().mapLayers().values()
        image = image_of(mask, [layer.source() for layer in layers])
        self._sources.image.show_path(image)
        self._switch_image(image or "")
        preset = read_preset(mask)
        if image is None:
            self._waiting = preset
            raise InputError(
                f"{preset.name} was made from {recorded_name(mask)}, which cannot be found; choose it as the image, "
                "and it gets the mask's settings."
            )
        self._tuner.centre = grid_of(open_raster(mask)).centre()
        if steps := record_of(mask).get(STEPS_ITEM):
            names = ", ".join(step.split()[0] for step in steps.split("; ") if step.strip())
            self._status.keep_warning(f"What was done to the mask after its detection is not repeated here: {names}.")
        self.take_preset(preset)

    def _switch_image(self, image: str) -> None:
        if self._image and image != self._image:
            self._sources.forget_image()
            self._tuner.reference = None
            self._sources.show_detector(None)
        self._image = image
        self._tuner.switch_image(image)


def can_be_tuned(layer: QgsMapLayer | None) -> bool:
    """Return whether a layer is an image, or a mask that records its settings."""
    if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
        return False
    return layer.bandCount() >= 3 or PRESET_ITEM in record_of(layer.source())
