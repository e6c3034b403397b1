"""Strokes in a mask's metadata."""

from __future__ import annotations

import base64
import json
import re
import zlib
from collections.abc import Mapping, Sequence

from osgeo import ogr

from ..core.errors import InputError
from ..core.mask import MaskClass
from ..rasters.features import polygonal_part
from ..rasters.gdal_access import GdalFailure, checked
from .correct import Correction
from .read import STEPS_ITEM

STROKES_ITEM = "CLOUDSIEVE_STROKES"
_LARGEST_BYTES = 200_000_000


def strokes_record(strokes: Sequence[Correction]) -> dict[str, str]:
    """Return the metadata of a mask that was made with these strokes. It counts as one that the user has edited."""
    return {STROKES_ITEM: strokes_text(strokes), STEPS_ITEM: f"paint STROKES={len(strokes)}"} if strokes else {}


def has_later_steps(record: Mapping[str, str]) -> bool:
    """Return whether a mask's metadata lists anything that was done to it, other than the strokes that it keeps."""
    return STEPS_ITEM in record and not re.fullmatch(r"paint STROKES=\d+", record[STEPS_ITEM])


def strokes_text(strokes: Sequence[Correction]) -> str:
    """Return strokes of one CRS as compressed JSON in Base64. The polygons are WKB, so no digit is lost."""
    document = {
        "crs": strokes[0].crs if strokes else "",
        "strokes": [{"class": int(each.value), "wkb": each.polygon.hex()} for each in strokes],
    }
    return base64.b64encode(zlib.compress(json.dumps(document).encode("utf-8"))).decode("ascii")


def parse_strokes(text: str, name: str) -> tuple[Correction, ...]:
    """Return the strokes that `strokes_text` wrote, or none for an empty text. `name` is that of their file."""
    if not text:
        return ()
    try:
        document = json.loads(zlib.decompressobj().decompress(base64.b64decode(text), _LARGEST_BYTES))
        return tuple(
            Correction(int(MaskClass(each["class"])), _polygon(bytes.fromhex(each["wkb"])), str(document["crs"]))
            for each in document["strokes"]
        )
    except (ValueError, KeyError, TypeError, RecursionError, zlib.error, GdalFailure):
        raise InputError(f"The strokes that {name} records are damaged; use an earlier copy of it.") from None


def _polygon(wkb: bytes) -> bytes:
    if checked(ogr.CreateGeometryFromWkb, wkb) is None or polygonal_part(wkb) is None:
        raise ValueError("not a polygon")
    return wkb
