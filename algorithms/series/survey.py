"""A first look at each image, so that a series can be laid out, or refused, before the slow work."""

from __future__ import annotations

import datetime
from dataclasses import replace

from ..core.progress import Progress
from ..core.scene import Scene
from ..display.styles import true_colour_style
from ..masks.apply import storage_of
from ..rasters.geotiff import BLOCK_SIDE
from ..rasters.resample import map_grid
from ..readers.inference.dates import date_of
from .image import Image, Opener, scaling_of, with_offset_stated
from .sample import sample_of


def survey(opener: Opener, progress: Progress) -> tuple[Image, tuple[datetime.date | None, ...]]:
    """Open an image, note what it holds, and close it. Return it, and the days of its source if that has several."""
    warnings: list[str] = []
    with opener.open(Progress(is_cancelled=progress.is_cancelled, warn=warnings.append)) as scene:
        source = opener.source
        storage = storage_of(scene)
        window = scene.windows(BLOCK_SIDE)[0]
        is_swath = scene.grid.geotransform is None and scene.grid.is_located
        _, offset = scaling_of(scene.bands, storage)
        image = Image(
            opener=opener,
            name=source.name,
            path=scene.path,
            files=() if source.array is not None else (source.path, scene.path, *scene.files),
            day=_day_of(scene, opener),
            is_one_of_several=len(scene.days) > 1,
            grid=map_grid(scene.grid, scene.name) if is_swath else scene.grid,
            is_swath=is_swath,
            bands=scene.bands,
            readable=tuple(storage.readable(scene.bands)),
            sensor=scene.sensor,
            quantity=scene.quantity,
            level_is_guessed=scene.level_is_guessed,
            level_is_unknown=scene.level_is_unknown,
            storage=storage._replace(read=None),
            window_shape=(window.rows, window.columns),
            style=true_colour_style(replace(scene, storage=with_offset_stated(storage))),
            warnings=tuple(warnings),
            sample=None if storage.inferred is None else sample_of(scene, offset, progress),
        )
        return image, scene.days


def surveyed_again(image: Image, opener: Opener, progress: Progress) -> Image:
    """Return an image as it is when it is opened in another way."""
    return replace(survey(opener, progress)[0], name=image.name, day=image.day)


def _day_of(scene: Scene, opener: Opener) -> datetime.date | None:
    if len(scene.days) > 1:
        return scene.days[opener.step]
    return opener.source.day or date_of(scene)
