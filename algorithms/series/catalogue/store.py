"""The folder in which clips are kept between runs, with a subfolder for each collection and area."""

from __future__ import annotations

import glob
import hashlib
import json
import os
import re
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from ...core.errors import AreaMissed, InputError
from ...core.grid import Grid, Window
from ...core.links import without_secrets
from ...readers.formats.gdal_raster import open_stored
from ...readers.formats.stac import Asset
from ...readers.formats.stored import StoredRaster
from ...readers.products.stac_item import chosen_assets
from .clips import window_around
from .listing import Listing
from .margin import clip_window
from .region import Region

_FORMAT = 1  # raise it when clips that were written before must not be used
_LONGEST_ID = 64
_LONGEST_COLLECTION = 24
_SOURCE_KEY = "cloudsieve_clip_source"
_PLACE_KEY = "cloudsieve_clip_place"  # the scene's size, and the windows of it that the clip holds


def default_folder() -> Path:
    """Return the folder for clips within the user's cache, so that runs share them wherever their outputs go."""
    if sys.platform == "win32":
        cache = os.environ.get("LOCALAPPDATA") or Path.home() / "AppData" / "Local"
    elif sys.platform == "darwin":
        cache = Path.home() / "Library" / "Caches"
    else:
        cache = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache, "cloudsieve", "clips")


class ClipStore:
    """The clips of one search. New ones go into `folder`, and other searches' serve if they are large enough."""

    def __init__(
        self, root: Path, catalogue: str, collection: str, region: Region | None, margin: float | None
    ) -> None:
        self._root = root.absolute()
        self._parts = [part.areas for part in region.parts] if region else [()]
        self._margin = margin
        place = [round(each, 6) for each in region.bounds] if region else None
        title = _plain(collection or "items")[:_LONGEST_COLLECTION]
        self.folder = self._root / f"{title}_{_number_for(catalogue, collection, place, margin)}"

    def path_for(self, scene: Listing) -> Path:
        """Return where a scene's clip is written."""
        return self.folder / name_of_clip(scene)

    def windows_for(self, raster: StoredRaster, whole: Grid) -> list[Window]:
        """Return the windows of a `whole` scene that its clip needs, one for each part of the area that lies on it.

        `raster` is the scene or a clip of it. Raises AreaMissed if there is none.
        """
        windows = []
        for areas in self._parts:
            with suppress(AreaMissed):
                windows.append(clip_window(raster, whole, areas, self._margin))
        if not windows:
            raise AreaMissed(f"The area lies outside {raster.name}; check its CRS.")
        return windows

    def find(self, scene: Listing) -> Path | None:
        """Return a clip of this very version of a scene that holds all that is needed of it."""
        own = self.path_for(scene)
        candidates = [own, *sorted(self._root.glob(f"*/{glob.escape(own.name)}"))]
        return next((path for path in dict.fromkeys(candidates) if path.is_file() and self._serves(path, scene)), None)

    def _serves(self, path: Path, scene: Listing) -> bool:
        try:
            with closing(open_stored(str(path), ["GTiff"])) as clip:
                if clip.storage().metadata.get(_SOURCE_KEY) != _fingerprint(scene):
                    return False
                whole, held = place_of(clip)
                needed = self.windows_for(clip, whole)
                # The last pixels are the last to be written, so a clip that was cut short fails here.
                clip.read_stored([len(clip.bands) - 1], Window(clip.grid.rows - 1, clip.grid.columns - 1, 1, 1))
        except (InputError, KeyError, TypeError, ValueError):
            return False
        return all(any(window_around([each, window]) == each for each in held) for window in needed)


def name_of_clip(scene: Listing) -> str:
    """Return a file name with the day and the item's id, which is a stranger's text."""
    name = _plain(scene.id)[:_LONGEST_ID]
    if name != scene.id:  # other ids may give this name too
        name += f"_{_number_for(scene.id)}"
    return f"{scene.day or 'undated'}_{name}.tif"


def quality_path(clip: Path, band_name: str) -> Path:
    """Return where a clip's quality band lies, under the name by which every tool finds it."""
    return clip.with_name(f"{clip.stem}_{_plain(band_name)}.tif")


def record_of(scene: Listing, whole: Grid, windows: Sequence[Window]) -> dict[str, str]:
    """Return the metadata by which a later run knows which windows of a `whole` scene a clip holds."""
    return {_SOURCE_KEY: _fingerprint(scene), _PLACE_KEY: json.dumps([whole.shape, *windows])}


def place_of(clip: StoredRaster) -> tuple[Grid, list[Window]]:
    """Return the grid of a clip's whole scene, and the windows of it that the clip holds."""
    shape, *listed = json.loads(clip.storage().metadata[_PLACE_KEY])
    windows = [Window(*each) for each in listed]
    around = window_around(windows)
    return clip.grid.cropped(Window(-around.row, -around.column, *shape)), windows


def _fingerprint(scene: Listing) -> str:
    assets = [(_source_of(asset), asset.bands) for asset in chosen_assets(scene.item, scene.id)]
    return hashlib.sha256(ascii((_FORMAT, scene.collection, scene.time, scene.version, assets)).encode()).hexdigest()


def _source_of(asset: Asset) -> object:
    if not asset.file:
        return without_secrets(asset.link or "")
    status = os.stat(asset.file)
    return asset.file, status.st_size, status.st_mtime_ns


def _number_for(*values: object) -> str:
    """Return ten digits. Letters could be read as a band's or a sensor's name, and eight digits as a date."""
    return f"{int(hashlib.sha256(ascii(values).encode()).hexdigest(), 16) % 10**10:010}"


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "_", text)
