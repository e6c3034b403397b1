"""Keeping what comes out of an archive to that archive.

GDAL knows a file by its content. One named scene.tif may be a VRT that reads any file or server, and so may the
overviews beside it. So in an archive only some formats are opened, and all that they refer to is checked first.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Callable

from osgeo import gdal

from ..core.errors import InputError
from ..core.links import is_link, name_of

JPEG_2000_DRIVERS = ("JP2OpenJPEG", "JP2KAK", "JP2ECW", "JP2MrSID", "JP2Lura", "JP2Grok")
# Formats in which no content can name another raster or a server.
SELF_CONTAINED_DRIVERS = (
    *("GTiff", "PNG", "JPEG", "BMP", "GIF", "WEBP", "ECW", "MrSID", "NITF", "HFA", "GPKG"),
    *("ENVI", "EHdr", "RST", "SAGA", "AAIGrid", "GSBG", "GS7BG", "SRTMHGT", "DTED", "ESAT"),
    *JPEG_2000_DRIVERS,
)
# These can name other files, which is checked when they are unpacked.
HDF_DRIVERS = ("netCDF", "HDF5", "HDF5Image", "HDF4", "HDF4Image", "KEA")

_READ_IN_PLACE = re.compile(
    r"/vsi(zip|tar|7z|rar)/.+?\.(zip|tar|tar\.gz|tgz|7z|rar)\}?(?=[/\\]|$)|/vsi(zip|tar|gzip|7z|rar)/.*", re.IGNORECASE
)
_PLAIN_LINK = re.compile(r"(/vsicurl(_streaming)?/)?https?://|/vsi(s3|gs|az|adls|oss|swift)(_streaming)?/")
_SIDE_RASTERS = (".ovr", ".msk", ".aux")
_PLAIN_VRT_CLASSES = ("vrtsourcedrasterband", "vrtderivedrasterband")
# With these a VRT can open files that are not among its sources, or run code.
_UNCHECKED_VRT_PARTS = ("sourcedataset", "openoptions", "pixelfunctionlanguage", "pixelfunctioncode", "arraysource")

# The folders into which archives are unpacked now, each with the functions that close its open files.
_unpacked: dict[str, list[Callable[[], None]]] = {}


def confine(folder: str) -> None:
    """Mark a folder as holding an archive's files."""
    _unpacked[os.path.abspath(folder)] = []


def release(folder: str) -> None:
    """Close the files that were opened in a confined folder, so that Windows lets it be deleted, and forget it."""
    for close in _unpacked.pop(os.path.abspath(folder), ()):
        close()


def close_with_archive(path: str, close: Callable[[], None]) -> None:
    """If a file was unpacked, have it closed before it is deleted, whatever has become of its reader."""
    _unpacked.get(archive_of(path) or "", []).append(close)


def archive_of(path: str) -> str | None:
    """Return the folder, real or GDAL's, that stands for the archive which a file came out of; None if none does."""
    if match := _READ_IN_PLACE.search(path):
        return match[0]
    absolute = os.path.abspath(path)  # a subdataset's name has the file's path within it
    return next((folder for folder in list(_unpacked) if folder in absolute), None)


def is_within(path: str, archive: str) -> bool:
    """Whether a path leads to a place in an archive's folder."""
    return os.path.normpath(path).startswith(os.path.normpath(archive) + os.sep)


def is_plain_link(path: str) -> bool:
    """Whether a path is the address of a file on a server and nothing more. A local path can have one within it."""
    return bool(_PLAIN_LINK.match(path))


def refusal(path: str) -> InputError:
    """Return the error for a file in an archive that refers to something beyond it, or whose format can."""
    return InputError(
        f"{name_of(path)} may refer to files or servers outside its archive, which are not read; unpack the archive "
        "yourself if you trust it."
    )


def side_rasters(path: str) -> list[str]:
    """Return the overviews and masks beside a raster, which GDAL opens by itself, in whatever format they have."""
    folder, name = os.path.split(path)
    wanted = {start.lower() + end for start in (name, os.path.splitext(name)[0]) for end in _SIDE_RASTERS}
    return [f"{folder}/{each}" for each in gdal.ReadDir(folder) or () if each.lower() in wanted and each != name]


def vrt_sources(path: str, text: str) -> list[str] | None:
    """Return all the rasters that a VRT refers to, without opening it; None if they cannot all be told from its text.

    GDAL's own parser reads the text, since another might see it differently.
    """
    sources = []
    for node in _nodes(gdal.ParseXMLString(text) or [gdal.CXT_Element, ""]):
        name = node[1].lower()
        value = _text_of(node)
        if name in _UNCHECKED_VRT_PARTS or (name == "subclass" and value.lower() not in _PLAIN_VRT_CLASSES):
            return None
        if name != "sourcefilename":
            continue
        flags = [_text_of(child) for child in node[2:] if child[1].lower() == "relativetovrt"]
        if flags == ["1"] and is_link(path) and "?" in os.path.dirname(path):
            return None  # versions of GDAL differ on where the folder of such a link ends
        if flags == ["1"] and not re.search(r"^[/\\]|[:<]", value):
            value = f"{os.path.dirname(path)}/{value}"
        elif flags == ["1"] and not value.startswith("/"):
            return None
        sources.append(value)
    return sources


def _nodes(tree: list) -> Iterator[list]:
    """Yield the elements and attributes of a tree whose nodes are lists of a type, a name and the children."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        if node[0] in (gdal.CXT_Element, gdal.CXT_Attribute):
            yield node
            waiting += node[2:]


def _text_of(node: list) -> str:
    return "".join(child[1] for child in node[2:] if child[0] == gdal.CXT_Text)
