"""From counts and their maker's calibration to a Scene of reflectance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...atmosphere.sun import earth_sun_factor, white_radiance
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity, Scene
from ..formats.calibration import Calibration
from ..formats.stored import StoredRaster
from ..formats.text_values import day_of_year_in
from ..options import ReadOptions
from .plain_raster import calibrated_scene
from .sample import sample_numbers

_LOWEST_SUN = 1.0  # degrees above the horizon


def scene_of_counts(stored: StoredRaster, calibration: Calibration, options: ReadOptions, progress: Progress) -> Scene:
    """Return a raster as reflectance. The scene takes over the raster's files, which are closed if this fails.

    GDAL copies a metadata file along with an image. So one that no longer holds the counts is read as a plain raster.
    """
    try:
        stored, options = _calibrated(stored, calibration, options, progress)
    except BaseException:
        stored.close()
        raise
    return replace(calibrated_scene(stored, options, progress), product=calibration.satellite)


def _calibrated(
    stored: StoredRaster, calibration: Calibration, options: ReadOptions, progress: Progress
) -> tuple[StoredRaster, ReadOptions]:
    stated = {
        "platform": calibration.satellite,
        "acquisition date": calibration.date,
        "sun elevation": calibration.sun_elevation,
        "sun azimuth": calibration.sun_azimuth,
    }
    stored = replace(stored, items={**stored.items, **{key: str(value) for key, value in stated.items() if value}})
    if len(stored.bands) != len(calibration.bands):
        progress.warn(f"{stored.name} has other bands than its metadata file lists, so that file's gains are not used.")
        return stored, options
    if all(each.band.wavelength for each in calibration.bands):
        stored = replace(stored, bands=tuple(each.band for each in calibration.bands))
    if options.scale is not None or not _holds_counts(stored, progress):
        return stored, options
    if calibration.is_for_display:
        if stored.dtype.itemsize > 1:
            progress.warn(f"{stored.name} was stretched for display, so it has no calibration; order it without that.")
        return stored, options
    if options.offset is not None or options.quantity is not None:
        progress.warn("The product states its own calibration, so OFFSET and QUANTITY are not used without SCALE.")
    is_surface = calibration.is_surface_reflectance
    white = 1.0 if is_surface else _white_radiance(stored, calibration, options)
    stored = replace(
        stored,
        scale=np.array([each.scale for each in calibration.bands]) / white,
        offset=np.array([each.offset for each in calibration.bands]) / white,
        no_data=np.where(np.isnan(stored.no_data), 0, stored.no_data),
    )
    return stored, ReadOptions(
        quantity=Quantity.SURFACE_REFLECTANCE if is_surface else Quantity.TOA_REFLECTANCE,
        offset=None if stored.offset.any() else 0.0,  # else Sentinel-2's would be looked for
        sun_zenith=options.sun_zenith,
        as_stored=options.as_stored,
    )


def _holds_counts(stored: StoredRaster, progress: Progress) -> bool:
    if (stored.scale != 1).any():
        return False
    return stored.dtype.kind != "f" or not (np.nan_to_num(sample_numbers(stored, progress)) % 1).any()


def _white_radiance(stored: StoredRaster, calibration: Calibration, options: ReadOptions) -> np.ndarray:
    """Return each band's radiance for a reflectance of 1, by the maker's irradiance where that is stated."""
    elevation = calibration.sun_elevation if options.sun_zenith is None else 90 - options.sun_zenith
    if elevation is None or not _LOWEST_SUN <= elevation <= 90:
        raise InputError(f"The metadata of {stored.name} has no sun above the horizon; set SUN_ZENITH.")
    day = options.day_of_year or day_of_year_in(calibration.date)
    bands = [
        replace(each.band, irradiance=each.irradiance * earth_sun_factor(day) if each.irradiance else None)
        for each in calibration.bands
    ]
    return white_radiance(bands, 90 - elevation, day)
