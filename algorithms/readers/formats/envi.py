"""ENVI rasters: a text header beside a flat binary file.

GDAL reads the format too, but it misses `Rotation=` and `Wavelength` in that spelling, rejects a header with a
byte-order mark, pads a truncated file with zeros, and is several times slower on a cube. It still interprets the
map information.
"""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.errors import InputError
from ...core.grid import Grid, Window
from ...core.text import read_text
from ...rasters.gdal_access import GdalFailure, checked, grid_of, memory_folder
from .band_names import band_texts, identify_bands
from .stored import StoredRaster, bands_first
from .text_values import list_in, number_in

_DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
DATA_SUFFIXES = ("", ".img", ".dat", ".bin", ".bil", ".bip", ".bsq", ".raw", ".envi")
# Software leaves an ENVI header beside these too, and their pixels are not flat binary.
_OTHER_FORMATS = (".tif", ".tiff", ".jp2", ".vrt", ".nc", ".h5", ".he5", ".png", ".jpg", ".zip")
_ENTRY = re.compile(r"^([^=;\n]+)=[ \t]*(\s*\{[^{}]*\}|[^\n]*)", re.MULTILINE)
_GEOREFERENCING_KEYS = ("map info", "projection info", "coordinate system string", "geo points")
_LARGEST_HEADER_BYTES = 4_000_000


def find_files(path: str) -> tuple[str, str] | None:
    """Return the data file and the header of the ENVI raster that `path` is either of; None for another format."""
    given = Path(path)
    if given.suffix.lower() == ".hdr" and given.is_file():
        stem = str(given.with_suffix(""))
        data = _first_file([stem + spelling for end in DATA_SUFFIXES for spelling in (end, end.upper())])
        if data is None and described_raster(path):
            return None
        if data is None:
            raise InputError(f"{given.name} is a header with no data file beside it; put {Path(stem).name} there too.")
        return data, path
    if given.suffix.lower() in _OTHER_FORMATS or not given.is_file():
        return None
    header = _first_file([stem + end for stem in (path, str(given.with_suffix(""))) for end in (".hdr", ".HDR")])
    return (path, header) if header and read_text(header, 64).lstrip().upper().startswith("ENVI") else None


def open_envi(data_path: str, header_path: str) -> StoredRaster:
    """Open an ENVI raster, after checking that its data file is as long as its header says."""
    items = read_header(header_path)
    layout = _layout(items, data_path, os.path.basename(header_path))
    stored = StoredRaster(
        path=data_path,
        files=(data_path, header_path),
        grid=replace(_georeferencing(items, header_path), rows=layout.rows, columns=layout.columns),
        bands=identify_bands(band_texts(items, layout.bands)),
        items=items,
        dtype=layout.dtype,
        no_data=np.full(layout.bands, np.nan),
        scale=np.ones(layout.bands),
        offset=np.zeros(layout.bands),
        block_shape=(1, layout.columns),
        read_stored=layout.read,
    )
    return with_header_values(stored, items)


def read_header(path: str) -> dict[str, str]:
    """Return a header's entries, under lower-case keys with spaces."""
    return {
        " ".join(key.lower().replace("_", " ").split()): _with_points(" ".join(value.split()))
        for key, value in _ENTRY.findall(read_text(path, _LARGEST_HEADER_BYTES))
    }


def with_header_values(stored: StoredRaster, items: dict[str, str]) -> StoredRaster:
    """Return a raster with the scale, offset and no-data that a header's `items` give."""

    def per_band(key: str, default: float) -> np.ndarray:
        numbers = (number_in(entry) for entry in list_in(items.get(key), len(stored.bands)))
        return np.array([default if number is None else number for number in numbers])

    ignored = np.full(len(stored.bands), number_in(items.get("data ignore value")), float)
    return replace(
        stored,
        no_data=np.where(np.isnan(stored.no_data), ignored, stored.no_data),
        scale=per_band("data gain values", 1.0) / (number_in(items.get("reflectance scale factor")) or 1),
        offset=per_band("data offset values", 0.0),
    )


def header_beside(path: str, bands: int) -> str | None:
    """Return the header that describes the bands of a raster in another format, as DESIS has beside its GeoTIFF."""
    stems = (path, os.path.splitext(path)[0])
    header = _first_file([stem + end for stem in stems for end in (".hdr", ".HDR")])
    if header is None or any(os.path.isfile(header[:-4] + end) for end in DATA_SUFFIXES if header[:-4] + end != path):
        return None  # it belongs to a flat file of the same name
    return header if number_in(read_header(header).get("bands")) == bands else None


def described_raster(path: str) -> str | None:
    """Return the GeoTIFF or JPEG 2000 file that a header describes, if `path` is such a header."""
    if not path.lower().endswith(".hdr"):
        return None
    return _first_file([path[:-4] + end for end in (".tif", ".TIF", ".tiff", ".jp2")])


@dataclass(frozen=True)
class _Layout:
    path: str
    start: int
    dtype: np.dtype
    interleave: str
    bands: int
    rows: int
    columns: int

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        columns = window.slices[1]
        line_size = self.columns * self.bands
        if self.interleave == "bip":
            lines = self._read_runs([window.row * line_size], window.rows * line_size)
            return bands_first(lines.reshape(window.rows, self.columns, self.bands)[:, columns], bands)
        if self.interleave == "bsq":
            starts = [(band * self.rows + window.row) * self.columns for band in bands]
            return self._read_runs(starts, window.rows * self.columns).reshape(-1, window.rows, self.columns)[
                ..., columns
            ]
        first = min(bands)
        last = max(bands)
        starts = [row * line_size + first * self.columns for row in range(window.row, window.row + window.rows)]
        lines = self._read_runs(starts, (last - first + 1) * self.columns).reshape(window.rows, -1, self.columns)
        return np.stack([lines[:, band - first, columns] for band in bands])

    def _read_runs(self, starts: Sequence[int], length: int) -> np.ndarray:
        """Read `length` values from each start. Each call opens the file, so threads share nothing."""
        runs = np.empty((len(starts), length), self.dtype)
        try:
            with open(self.path, "rb") as file:
                for start, run in zip(starts, runs):
                    file.seek(self.start + int(start) * self.dtype.itemsize)
                    if file.readinto(run.view(np.uint8).data) != run.nbytes:
                        raise OSError(0, "it ends too soon")
        except OSError as error:
            raise InputError(
                f"{os.path.basename(self.path)} cannot be read ({error.strerror}); copy it again."
            ) from None
        return runs


def _layout(items: dict[str, str], data_path: str, header_name: str) -> _Layout:
    def integer(key: str, allowed: Sequence[int] = range(1, 2**31), default: str = "") -> int:
        number = number_in(items.get(key, default))
        if number is None or not number.is_integer() or int(number) not in allowed:
            raise InputError(f"{header_name} has no valid '{key}' line; mend the header, or export the image again.")
        return int(number)

    interleave = items.get("interleave", "bsq").lower()
    if interleave not in ("bsq", "bil", "bip"):
        raise InputError(f"{header_name} has the interleave {interleave!r}; make it bsq, bil or bip.")
    if number_in(items.get("file compression")):
        raise InputError(f"{header_name} describes a compressed file; convert it to GeoTIFF with gdal_translate.")
    dtype = np.dtype("<>"[integer("byte order", (0, 1), "0")] + _DATA_TYPES[integer("data type", tuple(_DATA_TYPES))])
    start = integer("header offset", range(2**40), "0")
    layout = _Layout(
        data_path, start, dtype, interleave, integer("bands", range(1, 65536)), integer("lines"), integer("samples")
    )
    needed = start + layout.bands * layout.rows * layout.columns * dtype.itemsize
    size = os.path.getsize(data_path)
    if size < needed:
        raise InputError(
            f"{os.path.basename(data_path)} is cut short, with {size:,} of the {needed:,} bytes that its header "
            "promises; copy or download it again."
        )
    return layout


def _georeferencing(items: dict[str, str], header_path: str) -> Grid:
    """Let GDAL read the map information from a tidy header of a one-pixel image."""
    lines = ["ENVI", "samples = 1", "lines = 1", "bands = 1", "data type = 1"]
    lines += [f"{key} = {items[key]}" for key in _GEOREFERENCING_KEYS if items.get(key, "").strip("{} ")]
    header = re.sub(r"(?i)\b(rotation|units) *= *", lambda match: f"{match[1].lower()}=", "\n".join(lines))
    with memory_folder() as folder:
        gdal.FileFromMemBuffer(f"{folder}/image.hdr", f"{header}\n".encode("ascii", "replace"))
        gdal.FileFromMemBuffer(f"{folder}/image.img", b"\0\0")
        try:
            return grid_of(checked(gdal.Open, f"{folder}/image.img"))
        except GdalFailure:
            name = os.path.basename(header_path)
            raise InputError(f"{name} has map information that cannot be read; mend its 'map info' line.") from None


def _with_points(value: str) -> str:
    """A list that has semicolons between its entries may have decimal commas."""
    return re.sub(r"(?<=\d),(?=\d)", ".", value).replace(";", ",") if re.search(r"^\{.*\d ?;", value) else value


def _first_file(paths: Sequence[str]) -> str | None:
    return next((path for path in paths if os.path.isfile(path)), None)
