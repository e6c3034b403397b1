"""Which files a run reads, so that no output replaces one of them."""

from __future__ import annotations

import os
from collections.abc import Iterable

from ..core.errors import CloudsieveError, OutputError
from .gdal_access import open_raster

_VRT_START = b"<VRTDataset"
_HEADER_BYTES = 1024


def refuse_replacing(targets: Iterable[str | os.PathLike], inputs: Iterable[str]) -> None:
    """Raise an OutputError if any of the `targets` is one of the `inputs`, or a source of a VRT among them."""
    existing = [target for target in targets if os.path.exists(target)]
    sources = _files_behind(inputs) if existing else ()
    for target in existing:
        if any(os.path.samefile(target, source) for source in sources):
            name = os.path.basename(target)
            raise OutputError(f"{name} is an input of this run and would be lost; choose another output name.")


def _files_behind(paths: Iterable[str]) -> set[str]:
    """Return the real paths of the local files among `paths`, and of all that a VRT among them leads to."""
    found: set[str] = set()
    waiting = list(paths)
    while waiting:
        path = waiting.pop()
        if os.path.exists(path) and os.path.realpath(path) not in found:
            found.add(os.path.realpath(path))
            waiting += _sources_of_vrt(path)
    return found


def _sources_of_vrt(path: str) -> list[str]:
    """GDAL lists only the files that a VRT names itself, and not those of a VRT among them."""
    try:
        with open(path, "rb") as file:
            is_vrt = _VRT_START in file.read(_HEADER_BYTES)
        return open_raster(path).GetFileList() or [] if is_vrt else []
    except (OSError, CloudsieveError):  # a folder; or a bad file, which its reader reports
        return []
