"""From a mask or a picture back to the image that it was made of, and that image's name for people."""

from __future__ import annotations

import itertools
import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Callable

from ..core.errors import CloudsieveError
from ..core.links import name_of, without_secrets
from ..core.progress import Progress
from ..core.scene import Scene
from ..masks.read import Mask
from ..masks.write import PARAMETERS_ITEM
from ..rasters.gdal_access import as_text, open_raster
from ..rasters.geotiff import SUFFIXES
from ..readers import open_scene
from .identity import ImageIdentity
from .presets import PRESET_ITEM

PATH_ITEM = "CLOUDSIEVE_INPUT_PATH"
PICTURE_ITEM = "CLOUDSIEVE_PICTURE_OF"
SERIES_ITEM = "CLOUDSIEVE_SERIES"  # a mask that has it depends on more than its preset records
_NAME_ITEM = "CLOUDSIEVE_INPUT"
# Every product of a kind has a file of this name, so its folder says more.
_COMMON_NAME = re.compile(r"MTD_\w+\.xml|manifest\.safe|metadata\.xml|tileInfo\.json", re.IGNORECASE)
_ARCHIVE_NAME = re.compile(r"\.(zip|tar|tar\.gz|tgz)$", re.IGNORECASE)
_ENDING = re.compile(r"(_MTL|-METADATA)?(\.SAFE|\.tar)?(\.[a-z][a-z0-9]{1,3})?$", re.IGNORECASE)


def absolute_path(path: str) -> str:
    """Return a local path as an absolute one, and a link as it is."""
    return os.path.abspath(path) if os.path.exists(path) else path


def record_of(path: str) -> dict[str, str]:
    """Return what Cloudsieve noted in a file that it wrote; nothing for any other path."""
    if not path.lower().endswith(SUFFIXES):
        return {}
    try:
        items = open_raster(path).GetMetadata()
    except CloudsieveError:
        return {}
    return {as_text(name): as_text(text) for name, text in items.items() if as_text(name).startswith("CLOUDSIEVE_")}


def side_path(mask: str, word: str, is_own: Callable[[dict[str, str]], bool]) -> str:
    """Return a path such as mask_picture.tif beside a mask: a free one, or that of a file whose record `is_own`."""
    stem = os.path.splitext(mask)[0]
    paths = (f"{stem}_{word}{f'_{number}' if number > 1 else ''}.tif" for number in itertools.count(1))
    return next(path for path in paths if not os.path.exists(path) or is_own(record_of(path)))


def pictured_image(path: str) -> str:
    """Return the image that a PICTURE shows, or any other path as it is."""
    image = os.path.expanduser(record_of(path).get(PICTURE_ITEM, ""))
    return image if os.path.exists(image) else path


def recorded_name(mask: str) -> str:
    """Return the file name of the image that a mask was made of, or an empty text."""
    return record_of(mask).get(_NAME_ITEM, "")


def recorded_buffer(mask: str) -> float:
    """Return the metres of buffer that a mask's run gave it; 0 if it records none."""
    try:
        return float(json.loads(record_of(mask)[PARAMETERS_ITEM])["BUFFER"])
    except (KeyError, ValueError, TypeError):
        return 0.0


def image_of(mask: str, known: Iterable[str] = ()) -> str | None:
    """Find a mask's image: where it was, among the `known` paths, or near the mask. Return None if it is lost."""
    record = record_of(mask)
    name = os.path.basename(record.get(_NAME_ITEM, ""))
    if not name:
        return None
    was = os.path.expanduser(record.get(PATH_ITEM, ""))
    places = [was, *(path for path in known if name_of(path) == name)]
    own_folder = _parts(was)[-2:-1]  # a product's folder may have moved along with the mask
    for folder in (Path(mask).absolute().parent, Path(mask).absolute().parent.parent):
        places += [str(folder.joinpath(*own_folder, name)), str(folder / name)]
    return next((place for place in places if os.path.exists(place)), None)


def scene_title(path: str) -> str:
    """Return a scene's name without its ending. For a mask or a picture, it is that of its image."""
    record = record_of(path)
    parts = _parts(record.get(PATH_ITEM) or record.get(PICTURE_ITEM) or record.get(_NAME_ITEM) or path)
    return _title(parts)


def warn_if_of_another_image(mask: Mask, scene: Scene, progress: Progress) -> None:
    """Warn if a mask records that it was made from an image other than the scene, which would still fit its grid."""
    made_on = _recorded_identity(mask)
    if made_on is None or made_on.fingerprint == ImageIdentity.of(scene).fingerprint:
        return
    was = os.path.expanduser(mask.record.get(PATH_ITEM, made_on.name))
    one_is_archive = bool(_ARCHIVE_NAME.search(was)) != bool(_ARCHIVE_NAME.search(scene.path))
    is_repacked = one_is_archive and _title(_parts(was)) == _title(_parts(scene.path))
    if is_repacked or _is_part_of(scene, made_on):
        return
    other = f"another file named {made_on.name}" if made_on.name == scene.name else made_on.name
    progress.warn(
        f"{mask.name} was made from {other}, and not from this {scene.name}; check that they are of the same date."
    )


def _recorded_identity(mask: Mask) -> ImageIdentity | None:
    try:
        return ImageIdentity.from_json(json.loads(mask.record[PRESET_ITEM])["image"])
    except (KeyError, ValueError, TypeError, AttributeError):  # not a detector's mask, or one of preset format 1
        return None


def _is_part_of(scene: Scene, product: ImageIdentity) -> bool:
    """Whether a scene is one file of a product, such as a band that was opened by itself."""
    if not os.path.isfile(scene.path) or _ARCHIVE_NAME.search(scene.path):
        return False
    for path in (scene.path, os.path.dirname(os.path.abspath(scene.path))):
        with suppress(CloudsieveError), open_scene(path) as whole:
            has_it = any(os.path.exists(file) and os.path.samefile(file, scene.path) for file in whole.files)
            if has_it and ImageIdentity.of(whole).fingerprint == product.fingerprint:
                return True
    return False


def _title(parts: list[str]) -> str:
    name = parts[-2] if len(parts) > 1 and _COMMON_NAME.fullmatch(parts[-1]) else parts[-1]
    return _ENDING.sub("", name, count=1) or name


def _parts(path: str) -> list[str]:
    """Return the folders and the name of a path, which may have been recorded on another system."""
    return without_secrets(path).replace("\\", "/").rstrip("/").split("/")
