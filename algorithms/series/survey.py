"""A first look at each image, so that a series can be laid out, or refused, before the slow work."""

from __future__ import annotations

from ..core.progress import Progress
from ..core.reading import ReadingSettings
from ..display.styles import true_colour_style
from ..masks.apply import storage_of
from ..rasters.geotiff import BLOCK_SIDE
from ..rasters.resample import map_grid
from ..readers.inference.dates import date_of
from .finding import Source
from .image import Image, open_source


def survey(source: Source, reading: ReadingSettings, progress: Progress) -> Image:
    """Open a source, note what it holds, and close it."""
    warnings: list[str] = []
    with open_source(source, reading, Progress(is_cancelled=progress.is_cancelled, warn=warnings.append)) as scene:
        storage = storage_of(scene)
        window = scene.windows(BLOCK_SIDE)[0]
        is_swath = scene.grid.geotransform is None and scene.grid.is_located
        return Image(
            source=source,
            name=source.name,
            path=scene.path,
            files=(source.path, scene.path, *scene.files),
            day=source.day or date_of(scene),
            reading=reading,
            grid=map_grid(scene.grid, scene.name) if is_swath else scene.grid,
            bands=scene.bands,
            readable=tuple(storage.readable(scene.bands)),
            sensor=scene.sensor,
            quantity=scene.quantity,
            level_is_unknown=scene.level_is_unknown,
            storage=storage._replace(read=None),
            window_shape=(window.rows, window.columns),
            style=true_colour_style(scene),
            warnings=tuple(warnings),
        )
