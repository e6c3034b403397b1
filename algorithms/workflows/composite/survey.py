"""A first look at the images, so that a series that cannot be combined is refused before the slow work."""

from __future__ import annotations

import datetime
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...core.bands import Band
from ...core.errors import InputError
from ...core.grid import Grid
from ...core.links import name_of
from ...core.progress import SILENT, Progress
from ...core.reading import ReadingSettings
from ...core.scene import Quantity, Scene, Storage
from ...display.styles import true_colour_style
from ...masks.apply import storage_of
from ...rasters.geotiff import BLOCK_SIDE
from ...rasters.resample import map_grid
from ...readers import open_scene
from ...readers.discovery import find_scenes, matches_pattern
from ...readers.inference.dates import date_of
from ...readers.options import read_options
from ..request import Request


class Image(NamedTuple):
    """What is known of an image while it is closed.

    `grid` is its own, or for a swath the map grid around it. `readable` are the bands that have values, and
    `window_shape` is the rows and columns in which it is cheap to read.
    """

    path: str
    files: tuple[str, ...]
    date: datetime.date | None
    grid: Grid
    bands: tuple[Band, ...]
    readable: tuple[int, ...]
    sensor: str
    quantity: Quantity
    level_is_unknown: bool
    storage: Storage
    window_shape: tuple[int, int]
    style: str

    @property
    def name(self) -> str:
        """The file's name."""
        return name_of(self.path)

    @property
    def title(self) -> str:
        """The name with the date, for the log and the legend."""
        return f"{self.name} ({self.date})" if self.date and str(self.date) not in self.name else self.name


def open_image(path: str, request: Request, progress: Progress) -> Scene:
    """Open one date. Of a preset's way of reading, what describes a single scene is left out."""
    declarations = ReadingSettings.declarations()
    saved = {name: value for name, value in request.preset.reading.items() if not declarations[name].describes_scene}
    return open_scene(path, read_options(ReadingSettings().changed({**saved, **request.reading})), progress)


def survey_files(paths: Sequence[str], request: Request, progress: Progress) -> list[Image]:
    """Return the images in the order given. One that cannot be read is an error."""
    images = []
    for done, path in enumerate(paths):
        progress.report(done / len(paths))
        images.append(_image(path, request, progress))
    return images


def survey_folder(folder: Path, pattern: str, request: Request, progress: Progress) -> list[Image]:
    """Return the images in a tree by date. Earlier composites are left out, and so is any file that cannot be read."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; choose the folder that holds the images.")
    paths = [path for path in find_scenes(folder) if matches_pattern(path, folder, pattern)]
    images = []
    for done, path in enumerate(paths):
        progress.report(done / len(paths))
        try:
            image = _image(str(path), request, progress)
        except InputError as error:
            progress.warn(f"{path.name} is left out: {error}")
            continue
        if image.storage.metadata.get("cloudsieve_algorithm") == "composite":
            progress.info(f"{image.name} is left out, since it is a composite itself.")
        elif image.quantity is Quantity.PICTURE:
            progress.info(f"{image.name} is left out, since it is an 8-bit picture.")
        else:
            images.append(image)
    if not images:
        matching = f" that matches {pattern[:60]!r}" if pattern else ""
        raise InputError(f"{folder.name} holds no image{matching} that can be read; check the folder and the pattern.")
    return sorted(images, key=lambda image: image.date or datetime.date.max)


def without_repeats(images: Sequence[Image]) -> list[Image]:
    """Keep the first mention of each product, which would otherwise count twice in a median."""
    unique: dict[str, Image] = {}
    for image in images:
        unique.setdefault(os.path.realpath(image.path), image)
    return list(unique.values())


def require_one_level(images: Sequence[Image], progress: Progress) -> None:
    """Raise unless all the images hold the same quantity."""
    sure = [image for image in images if not image.level_is_unknown] or images
    first = sure[0]
    for image in images:
        if image.quantity is first.quantity:
            continue
        if not image.level_is_unknown or first.quantity is not Quantity.SURFACE_REFLECTANCE:
            raise InputError(
                f"{first.name} holds {first.quantity.value} and {image.name} holds {image.quantity.value}, which "
                "cannot be mixed; use products of one level, or set QUANTITY if they are of one."
            )
        progress.warn(f"{image.name} is too cloudy to show its level, and is taken as {first.quantity.value}.")
    if first.quantity is Quantity.RADIANCE and len(images) > 1:
        progress.warn(
            "The images hold radiance, which changes with the sun's height, so the dates may show as patches."
        )


def _image(path: str, request: Request, progress: Progress) -> Image:
    with open_image(path, request, replace(progress, on_fraction=SILENT.on_fraction, info=SILENT.info)) as scene:
        storage = storage_of(scene)
        window = scene.windows(BLOCK_SIDE)[0]
        is_swath = scene.grid.geotransform is None and scene.grid.is_located
        return Image(
            path=scene.path,
            files=(path, scene.path, *scene.files),
            date=date_of(scene),
            grid=map_grid(scene.grid, scene.name) if is_swath else scene.grid,
            bands=scene.bands,
            readable=tuple(storage.readable(scene.bands)),
            sensor=scene.sensor,
            quantity=scene.quantity,
            level_is_unknown=scene.level_is_unknown,
            storage=storage._replace(read=None),
            window_shape=(window.rows, window.columns),
            style=true_colour_style(scene),
        )
