"""The types of the functions' arguments, and turning what a caller gives into the core's own values."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Callable, Union

from ...core.declarations import Choice, Number, numbers_in
from ...core.errors import InputError, SettingsError
from ...core.grid import crs_of_text
from ...core.progress import Progress
from ...core.reading import ReadingSettings
from ...core.scene import Scene
from ...detectors.registry import DETECTOR_CHOICE, shared_settings
from ...rasters.area import Area
from ...rasters.feature_writer import save_layer
from ...rasters.features import VectorLayer, read_layer
from ...readers import open_scene
from ...readers.options import read_options
from ..request import Request
from .parameters import CLASS_NAMES

AnyPath = Union[str, os.PathLike]
# A vector file, or the layer that a form has read from QGIS.
Polygons = Union[AnyPath, VectorLayer]
# West, south, east and north; or Processing's text, 'west,east,south,north [EPSG:4326]'.
Extent = Union[Sequence[float], str, Area]
# Whole numbers: one, several, or a text such as '1, 3-5'.
Numbers = Union[int, Iterable[int], str]
# The entry of a list: its name, or its number in the form, counted from 0.
Entry = Union[str, int]
# A file; or a function that takes the layer and its style, puts them elsewhere, and returns where.
VectorOutput = Union[AnyPath, Callable[[VectorLayer, str], str]]

_LOG = logging.getLogger("cloudsieve")
LOGGED = Progress(info=_LOG.info, warn=_LOG.warning).redacted()
_EXTENT_TEXT = re.compile(r"(?P<numbers>[^\[]*)(?:\[(?P<crs>.*)\])?\s*")


def given_path(value: object, name: str) -> str:
    """Return the path that is given for the parameter `name`, as a text."""
    if not isinstance(value, (str, os.PathLike)):
        raise InputError(f"{name} is {repr(value)[:40]}; give the path of a file or a folder.")
    if not os.fspath(value):
        raise InputError(f"{name} is empty; give the path of a file or a folder.")
    return os.fspath(value)


def optional_path(value: object, name: str) -> str | None:
    """Return a path as a text, or None if it is unset."""
    return None if value is None or value == "" else given_path(value, name)


def given_paths(values: AnyPath | Iterable[AnyPath] | None, name: str) -> list[str]:
    """Return one path or several as a list of texts."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return [given_path(value, name) for value in values]
    return [given_path(values, name)] if values else []


def given_number(value: object, declaration: Number, name: str) -> float:
    """Return a number that lies within its declared limits."""
    return float(str(declaration.checked(name, value)))


def given_entry(value: Entry, choice: Choice, name: str) -> str:
    """Return the name of a list's entry."""
    return str(choice.checked(name, value))


def given_numbers(values: Numbers | None, name: str) -> list[int] | None:
    """Return whole numbers in order, or None if they are unset."""
    if values is None:
        return None
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    text = ",".join(format(each) for each in values) if is_list else format(values).strip()  # type: ignore[union-attr]
    if text and not numbers_in(text):
        raise SettingsError(f"{name} is {text[:40]!r}; make it whole numbers such as '1, 3-5'.")
    return numbers_in(text) or None


def given_classes(values: Numbers) -> list[int]:
    """Return the mask classes that CLASSES lists, in order."""
    classes = given_numbers(values, "CLASSES")
    if not classes:
        raise SettingsError("CLASSES is empty; choose at least one class.")
    if classes[-1] >= len(CLASS_NAMES):
        raise SettingsError(f"CLASSES has {classes[-1]}; choose among the classes 0 to {len(CLASS_NAMES) - 1}.")
    return classes


def given_layer(polygons: Polygons, name: str, progress: Progress) -> VectorLayer:
    """Return the layer that is given for the parameter `name`, reading it if it is a path."""
    return polygons if isinstance(polygons, VectorLayer) else read_layer(given_path(polygons, name), progress)


def write_layer(output: VectorOutput, layer: VectorLayer, style: str, inputs: Iterable[str], progress: Progress) -> str:
    """Write a tool's layer to OUTPUT, which may replace none of the `inputs`, and return where it is."""
    if callable(output):
        return output(layer, style)
    path = given_path(output, "OUTPUT")
    save_layer(path, layer, style=style, inputs=inputs, progress=progress)
    return path


def given_reading(values: Mapping[str, object]) -> ReadingSettings:
    """Return what the caller says of an image that its file does not. A value of None is unset."""
    return ReadingSettings().changed({name: value for name, value in values.items() if value is not None})


def reading_record(reading: ReadingSettings) -> dict[str, object]:
    """Return the reading parameters that were given, by their names in Processing, for an output's metadata."""
    return dict(reading.as_parameters(reading.changes()))


def open_input(
    path: str, reading: ReadingSettings, progress: Progress, *, pixel_size: float | None, as_stored: bool = False
) -> Scene:
    """Open INPUT. `pixel_size` (m) is the grid on which to read a Sentinel-2 product if RESOLUTION is unset.

    With `as_stored`, one file of a product is opened by itself.
    """
    scene = open_scene(path, replace(read_options(reading, pixel_size), as_stored=as_stored), progress)
    progress.info(scene.description)
    return scene


def given_request(
    others: Mapping[str, object],
    *,
    detector: Entry | None,
    preset: AnyPath | int | None,
    settings: AnyPath | None,
    area: Polygons | None = None,
    extent: Extent | None = None,
    progress: Progress,
) -> Request:
    """Return what the arguments of a function that runs a detector ask for. `others` are settings and second inputs.

    `preset` is PRESET, the name of a built-in preset. It may also be a file, as `settings` is.
    """
    if _is_file(preset):
        if settings is not None:
            raise SettingsError("preset and settings are both files of saved settings; give one of them.")
        saved = optional_path(preset, "preset")
    else:
        saved = optional_path(settings, "SETTINGS")
        others = others if preset in (None, "") else {**others, "builtin_preset": preset}
    areas = []
    if area is not None:
        areas.append(Area.of_layer(given_layer(area, "AREA", progress)))
    if extent is not None:
        areas.append(_box_of(extent))
    return Request.of(others, detector=_detector_id(detector), preset=saved, areas=areas)


def _is_file(preset: object) -> bool:
    if not isinstance(preset, str):
        return isinstance(preset, os.PathLike)
    is_built_in = any(each.converted(preset) is not None for each in shared_settings()["builtin_preset"].values())
    return not is_built_in and (os.path.isfile(preset) or any(sign in preset for sign in "./\\"))


def _detector_id(detector: Entry | None) -> str | None:
    """An unknown name is passed on, so that the request can list the known ones."""
    name = str(DETECTOR_CHOICE.converted(detector) or detector or "automatic")
    return None if name == "automatic" else name


def _box_of(extent: Extent) -> Area:
    if isinstance(extent, Area):
        return extent
    try:
        if not isinstance(extent, str):
            west, south, east, north = map(float, extent)
            return Area.of_box(west, south, east, north)
        parts = _EXTENT_TEXT.fullmatch(extent)
        west, east, south, north = map(float, parts["numbers"].split(",") if parts else ())
    except (TypeError, ValueError):
        raise SettingsError(f"extent is {extent!r}; make it four numbers: west, south, east, north.") from None
    named_crs = (parts["crs"] or "").strip() if parts else ""
    if named_crs and not crs_of_text(named_crs):
        raise SettingsError(f"The CRS of extent, {named_crs[:40]!r}, is not known; write it as EPSG:4326.")
    return Area.of_box(west, south, east, north, crs_of_text(named_crs))
