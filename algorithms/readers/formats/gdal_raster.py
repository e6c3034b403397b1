"""Any raster that GDAL opens."""

from __future__ import annotations

import math
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from osgeo import gdal, gdal_array

from ...core.assigned_crs import with_assigned_crs
from ...core.errors import InputError
from ...core.grid import Window
from ...core.links import name_of
from ...core.progress import SILENT, Progress
from ...network.connection import is_network_thread
from ...network.failures import RequestFailed
from ...network.requests import explained
from ...rasters.archive_checks import require_undamaged
from ...rasters.confinement import JPEG_2000_DRIVERS, close_with_archive
from ...rasters.gdal_access import GdalFailure, as_text, checked, close_dataset, files_of, grid_of, open_raster
from . import envi, jpeg2000, remote, vrt
from .band_names import BandText, band_texts, colour_band, identify_bands
from .sensors import SENSORS, has_word
from .stored import StoredRaster
from .text_values import number_in

_DEEPEST_VRT = 3
_USUAL_DIVISORS = (1000, 2000, 10_000, 65_535, 65_536)
_LARGEST_MULTIPLIER = 0.01
_SENTINEL2_OFFSETS = (-1000, -0.1)
# GDAL tags the fourth of four bands as alpha by default, whatever it is.
_MOST_BANDS_TAGGED_BY_DEFAULT = 4


def open_stored(path: str, drivers: Sequence[str] = (), *, progress: Progress = SILENT, depth: int = 0) -> StoredRaster:
    """Open a plain raster, with the wavelengths, scale and no-data that its metadata gives.

    `drivers` limits the formats that it may have. `depth` counts the VRTs through which it is reached. For a link,
    `progress` can cancel every later read too.
    """
    stored = _open_anywhere(path, drivers, progress, depth)
    return replace(stored, grid=with_assigned_crs(stored.grid, path))


def _open_anywhere(path: str, drivers: Sequence[str], progress: Progress, depth: int) -> StoredRaster:
    if link := remote.link_behind(path):
        return remote.open_remote(link, lambda: _open_with_gdal(path, drivers, depth), progress)
    if envi_files := envi.find_files(path):
        return envi.open_envi(*envi_files)
    require_undamaged(path, progress)
    return _open_with_gdal(envi.described_raster(path) or path, drivers, depth)


def _open_with_gdal(path: str, drivers: Sequence[str], depth: int) -> StoredRaster:
    dataset = open_raster(path, drivers)
    try:
        stored = _described(dataset, path, drivers, depth)
    except BaseException:
        close_dataset(dataset)  # the traceback would keep it open
        raise
    close_with_archive(path, stored.close)
    return stored


def _described(dataset: gdal.Dataset, path: str, drivers: Sequence[str], depth: int) -> StoredRaster:
    if dataset.RasterCount == 0:
        raise InputError(
            f"{name_of(path)} holds several rasters, and none is known as an image; add the one that you "
            "want to QGIS and choose that layer, or export it as a GeoTIFF."
        )
    bands = [dataset.GetRasterBand(number) for number in range(1, dataset.RasterCount + 1)]
    header = envi.header_beside(path, len(bands))
    items = {**(envi.read_header(header) if header else {}), **_items(dataset, "", "ENVI")}
    band_items = [_items(band, "", "IMAGERY") for band in bands]
    listed = band_texts(items, len(bands))
    # A TIFF's first three bands are tagged red, green and blue by many programs, whatever they are.
    is_planets = len(bands) > 3 and has_word(SENSORS["planetscope"].signs, name_of(path))
    texts = [_band_text(*each, use_colour=not is_planets) for each in zip(bands, band_items, listed)]
    if len(bands) > _MOST_BANDS_TAGGED_BY_DEFAULT and _is_alpha(bands[-1]) and not texts[-1].name:
        texts[-1] = BandText(name="alpha", good="0")
    units = [
        as_text(band.GetUnitType()) or own.get("units") or own.get("unit", "") for band, own in zip(bands, band_items)
    ]
    pixel_size = abs(dataset.GetGeoTransform()[1])
    scalings = [_scale_and_offset(band, {**items, **own}, pixel_size) for band, own in zip(bands, band_items)]
    pixels = _Pixels(dataset, path)
    is_jpeg2000 = dataset.GetDriver().ShortName in JPEG_2000_DRIVERS
    stored = StoredRaster(
        path=path,
        files=(path, *(file for file in files_of(dataset) if file != path), *filter(None, [header])),
        grid=grid_of(dataset),
        bands=identify_bands(texts),
        items={**items, "units": units[0]} if units[0] else items,
        dtype=pixels.dtype,
        no_data=np.array([band.GetNoDataValue() for band in bands], float),
        scale=np.array([scale for scale, _ in scalings], float),
        offset=np.array([offset for _, offset in scalings], float),
        units=tuple(units),
        block_shape=pixels.block_shape,
        read_stored=pixels.read,
        close=pixels.close,
        # On a handle of its own: in GDAL 3.6 this question changes what a JPEG 2000 file then decodes to.
        lossy=_is_lossy(_items(open_raster(path, drivers) if is_jpeg2000 else dataset, "IMAGE_STRUCTURE")),
    )
    if jpeg2000.is_single_band(dataset):
        stored = jpeg2000.with_levels(stored, dataset, pixels.failure)
    if header and (stored.scale == 1).all():
        stored = envi.with_header_values(stored, items)
    if dataset.GetDriver().ShortName == "VRT" and depth < _DEEPEST_VRT:
        stored = vrt.with_sources(stored, dataset, lambda source: open_stored(source, depth=depth + 1))
    return stored


def _band_text(band: gdal.Band, own: dict[str, str], listed: BandText, *, use_colour: bool) -> BandText:
    """Return what a band's `own` metadata says of it, or else the file's lists."""
    names = (own.get(key) for key in ("description", "bandname", "band name", "long name"))
    name = as_text(band.GetDescription()) or next(filter(None, names), "") or listed.name
    wavelength = own.get("wavelength") or listed.wavelength
    width = own.get("fwhm") or own.get("bandwidth") or listed.width
    if not wavelength:
        wavelength = own.get("central wavelength um", "")
        width = own.get("fwhm um", "")
    elif not width and (micrometres := number_in(own.get("fwhm um"))):  # in µm, whatever the wavelength is in
        width = str(micrometres * 1000 if (number_in(wavelength) or 0) > 30 else micrometres)
    return BandText(name or (_colour(band) if use_colour else ""), wavelength, width, own.get("bbl") or listed.good)


def _items(owner: gdal.MajorObject, *domains: str) -> dict[str, str]:
    return {
        as_text(key).lower().replace("_", " "): as_text(value)
        for domain in domains
        for key, value in (owner.GetMetadata(domain) or {}).items()
    }


def _colour(band: gdal.Band) -> str:
    """Return the name of a band's colour interpretation, if that is a part of the spectrum."""
    name = gdal.GetColorInterpretationName(band.GetColorInterpretation()) or ""
    return name.lower() if colour_band(name).wavelength else ""


def _is_alpha(band: gdal.Band) -> bool:
    return band.GetColorInterpretation() == gdal.GCI_AlphaBand


def _is_lossy(structure: dict[str, str]) -> bool:
    if "compression reversibility" in structure:
        return not structure["compression reversibility"].upper().startswith("LOSSLESS")
    return structure.get("compression", "").upper() in ("JPEG", "YCBCR JPEG", "WEBP")


def _scale_and_offset(band: gdal.Band, items: dict[str, str], pixel_size: float) -> tuple[float, float]:
    """Return a band's scale and offset: GDAL's own, else those among its metadata `items`.

    `pixel_size` is in the units of the CRS.
    """
    scale = band.GetScale()
    if scale in (None, 0, 1):
        keys = ("reflectance scale factor", "scale factor", "quantification value", "boa quantification value")
        candidates = [*(number_in(items.get(key)) for key in keys), _bare_scale(items, pixel_size)]
        stated = abs(next(filter(None, candidates), 1))
        scale = min(stated, 1 / stated)  # some producers state the divisor, others the multiplier
    bare_offset = number_in(items.get("offset"))
    if scale == 1 and bare_offset not in _SENTINEL2_OFFSETS:  # without a scale, it may be a time zone's or a tile's
        bare_offset = None
    offset = band.GetOffset() or number_in(items.get("add offset")) or bare_offset or 0.0
    counts = number_in(items.get("radio add offset") or items.get("boa add offset"))
    if counts and not offset:  # Sentinel-2 adds it before the scale
        offset = counts * scale
    return scale, offset


def _bare_scale(items: dict[str, str], pixel_size: float) -> float | None:
    """Return the item 'scale' if it can be that of the values. Earth Engine means the pixel size, and a map 1:25000."""
    scale = number_in(items.get("scale"))
    if not scale or scale < 0 or math.isclose(scale, pixel_size, rel_tol=0.02):
        return None
    is_divisor = scale in _USUAL_DIVISORS
    return scale if is_divisor or scale <= _LARGEST_MULTIPLIER else None


class _Pixels:
    """Reads windows of a dataset, one thread at a time, without filling GDAL's block cache."""

    def __init__(self, dataset: gdal.Dataset, path: str) -> None:
        first = dataset.GetRasterBand(1)
        types = {dataset.GetRasterBand(number + 1).DataType for number in range(dataset.RasterCount)}
        self.dtype = np.result_type(*map(gdal_array.GDALTypeCodeToNumericTypeCode, types))  # a VRT may mix them
        self._read_type = gdal.GDT_Float32 if np.can_cast(self.dtype, np.float32) else gdal.GDT_Float64
        self.block_shape = first.GetBlockSize()[1], first.GetBlockSize()[0]
        self._has_mask = bool(first.GetMaskFlags() & gdal.GMF_PER_DATASET)
        self._dataset = dataset
        self._path = path
        self._name = name_of(path)
        self._lock = threading.Lock()

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        area = window.column, window.row, window.columns, window.rows
        numbers = [int(band) + 1 for band in bands]
        with self._lock:
            try:
                data = checked(self._dataset.ReadRaster, *area, buf_type=self._read_type, band_list=numbers)
                mask = self._has_mask and checked(self._dataset.GetRasterBand(1).GetMaskBand().ReadAsArray, *area)
            except GdalFailure as failure:
                raise self.failure(str(failure)) from None
            if data is None:
                raise self.failure()
            if window.rows >= self.block_shape[0]:  # a shallower window's blocks are needed again
                self._dataset.FlushCache()
        dtype = gdal_array.GDALTypeCodeToNumericTypeCode(self._read_type)
        values = np.require(np.frombuffer(data, dtype), requirements="W").reshape(-1, window.rows, window.columns)
        if self._has_mask:
            values[:, mask == 0] = np.nan
        return values

    def failure(self, reason: str = "") -> Exception:
        """Return the error for pixels that cannot be read. `reason` is GDAL's."""
        if is_network_thread():
            return explained(self._path, reason, otherwise=RequestFailed("it does not send the whole file"))
        if self._dataset.GetDriver().ShortName == "VRT":
            vrt.require_sources(self._dataset, self._name)
            return InputError(f"A file that {self._name} refers to is cut short or damaged; copy or download it again.")
        return InputError(f"{self._name} is cut short or damaged; copy or download it again.")

    def close(self) -> None:
        with self._lock:
            if self._dataset is not None:
                close_dataset(self._dataset)
            self._dataset = None
