"""AVIRIS-NG: an ENVI cube whose water vapour lies in a file of its own."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..progress import Progress
from ..scene import Quantity, Scene
from .second_raster import read_water_vapour

_NAME = re.compile(r"(?P<line>ang\d{8}t\d{6})_(?P<kind>corr|rfl|h2o|\d?rdn)(?P<rest>.*)", re.IGNORECASE)
_REFLECTANCE_KINDS = ("corr", "rfl")


def is_aviris(path: str) -> bool:
    return _NAME.fullmatch(Path(path).name) is not None


def is_reflectance_header(path: str) -> bool:
    return _kind(Path(path)) in _REFLECTANCE_KINDS and path.lower().endswith(".hdr")


def with_companions(scene: Scene, progress: Progress) -> Scene:
    """Name the product, and attach the water vapour of a reflectance cube if its h2o file is found."""
    cube = Path(scene.path)
    scene = replace(scene, product="AVIRIS-NG")
    if _kind(cube) not in _REFLECTANCE_KINDS or scene.quantity is not Quantity.SURFACE_REFLECTANCE:
        return scene
    expected = _NAME.sub(r"\g<line>_h2o\g<rest>", cube.name)
    found = _find_h2o(cube, expected)
    if found is None:
        return replace(
            scene, water_vapour_advice=f"put {expected} and its header beside it, or give it as WATER_VAPOUR"
        )
    return replace(
        scene,
        files=(*scene.files, str(found)),
        water_vapour=partial(read_water_vapour, str(found), scene, progress),
    )


def _kind(path: Path) -> str:
    match = _NAME.fullmatch(path.name)
    return match["kind"].lower() if match else ""


def _find_h2o(cube: Path, expected: str) -> Path | None:
    """Look beside the cube, then in the flight line's own h2o folder: the matching name, else the only one there."""
    prefix = _NAME.sub(r"\g<line>_h2o", cube.name).lower()

    def of_this_line(folder: Path) -> list[Path]:
        try:
            return sorted(path for path in folder.iterdir() if path.name.lower().startswith(prefix))
        except OSError:
            return []

    here = cube.absolute().parent
    for folder in (here, *of_this_line(here.parent)):
        files = [path for path in of_this_line(folder) if path.is_file()]
        same_name = [path for path in files if path.name.lower() == expected.lower()]
        headers = [path for path in files if path.suffix.lower() == ".hdr"]
        if same_name or len(headers) == 1:
            return (same_name or headers)[0]
    return None
