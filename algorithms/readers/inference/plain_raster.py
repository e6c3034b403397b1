"""From a raster as it is stored to a Scene, with its bands, no-data, scale, offset and level.

Each is taken from the most trustworthy source that has it: the user, the product's metadata, the file's metadata, the
names of files and bands, and last a sample of the pixels. A sure step is logged, and a doubtful one is a warning.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.bands import usable_bands
from ...core.progress import SILENT, Progress
from ...core.scene import Quantity, Scene
from ..formats.stored import StoredRaster
from ..options import ReadOptions
from .band_recognition import RecognisedBands, first_date_only, recognise_bands
from .clues import NameClues, NamedLevel, stated_illumination
from .dated_bands import one_date_of_stack
from .mixed_scales import converted_bands, scaling_of
from .no_data import with_undeclared_fill
from .quantity import darkest_reflectance, has_no_dark_ground, reflectance_level
from .radiance import is_radiance, with_radiance_scale
from .sample import sample_numbers
from .saturation import find_clipping, with_clipping, without_saturation_codes
from .scale import HIGHEST_REFLECTANCE, bright_value
from .sun_grid import under_one_sun
from .thermal import BrightnessTemperature, with_thermal_scales

_MOST_MULTISPECTRAL_BANDS = 30
_FINEST_RESTORED_PIXEL = 25.0  # m; in finer images a band's own texture shows the parallax of clouds
_LOWEST_OFFSET_WITH_VALID_ZERO = -0.05  # with a lower offset, a stored 0 is far below black and must be fill


def calibrated_scene(stored: StoredRaster, options: ReadOptions, progress: Progress) -> Scene:
    """Return a raster as a Scene in physical units, and log what had to be inferred.

    The scene takes over the raster's files. They are closed if this fails.
    """
    if options.as_stored:  # its numbers will be copied, so no guess can harm them
        progress = replace(progress, warn=SILENT.warn)
    try:
        lists_every_band = len((options.bands or "").split(",")) == len(stored.bands) > 1
        if options.time_step is None or lists_every_band:
            return _inferred_scene(stored, options, progress)
        one_date, days = one_date_of_stack(stored, options.time_step)
        return replace(_inferred_scene(one_date, options, progress), days=days)
    except BaseException:
        stored.close()
        raise


def _inferred_scene(stated: StoredRaster, options: ReadOptions, progress: Progress) -> Scene:
    numbers = sample_numbers(stated, progress)
    found = recognise_bands(stated, without_saturation_codes(numbers), options.bands, progress)
    stored, numbers = with_undeclared_fill(replace(stated, bands=found.bands), numbers, progress)
    stored = _with_usable_bands(stored, numbers, options, progress)
    sun = stated_illumination(stored)
    scene = Scene(
        path=stored.path,
        product=f"{found.sensor.title} band stack" if found.sensor else "raster",
        sensor=found.sensor.key if found.sensor else "",
        grid=stored.grid,
        bands=stored.bands,
        quantity=Quantity.UNKNOWN,
        source=stored,
        files=stored.files,
        lossy=stored.lossy,
        sun_zenith=sun.sun_zenith if options.sun_zenith is None else options.sun_zenith,
        sun_azimuth=sun.sun_azimuth,
        day_of_year=sun.day_of_year,
    )
    measured = without_saturation_codes(numbers)
    scaled = measured * stored.scale[:, None] + stored.offset[:, None]
    if options.quantity is None:
        may_guess = options.scale is None and not converted_bands(stored, measured)
        holds_radiance = is_radiance(stored, scaled, scene.sensor, may_guess=may_guess)
    else:
        holds_radiance = options.quantity is Quantity.RADIANCE
    if holds_radiance:
        stored = with_radiance_scale(stored, scene, scaled, options, progress)
        scene = replace(scene, quantity=Quantity.RADIANCE)
    else:
        scene, stored = _as_reflectance(scene, stored, measured, found, options, progress)
    is_level_1 = scene.quantity is Quantity.TOA_REFLECTANCE and bool(stored.offset.any())
    stored, constants = with_thermal_scales(stored, stated, measured, is_level_1=is_level_1, progress=progress)
    scene = replace(
        scene,
        bands=stored.bands,
        source=BrightnessTemperature(stored, constants) if constants else stored,
        storage=stated.storage()._replace(inferred=(stored.scale, stored.offset), planck=constants),
    )
    if holds_radiance and options.sun_zenith is None and stored.sun_zenith:
        scene = under_one_sun(scene, stored.sun_zenith)
    return _with_saturation(scene, stored, numbers, progress)


def _with_usable_bands(
    stored: StoredRaster, numbers: np.ndarray, options: ReadOptions, progress: Progress
) -> StoredRaster:
    """Leave out the bands that are empty, and those of later dates."""
    bands = stored.bands
    if numbers.size:
        filled = np.isfinite(numbers).any(axis=1)
        bands = tuple(replace(band, usable=band.usable and bool(has_data)) for band, has_data in zip(bands, filled))
    if not options.as_stored:
        bands = first_date_only(bands, stored.name, progress)
    return replace(stored, bands=bands)


def _as_reflectance(
    scene: Scene,
    stored: StoredRaster,
    numbers: np.ndarray,
    found: RecognisedBands,
    options: ReadOptions,
    progress: Progress,
) -> tuple[Scene, StoredRaster]:
    """Return the scene with its level, and the raster with the scale and offset that give reflectance."""
    scaling = scaling_of(stored, numbers, found, replace(options, sun_zenith=scene.sun_zenith), progress)
    stored = replace(stored, scale=scaling.scale, offset=scaling.offset)
    if stored.dtype.kind == "u" and stored.offset.min() <= _LOWEST_OFFSET_WITH_VALID_ZERO:
        stored = replace(stored, fill=(*stored.fill, 0))
    values = scaling.apply(numbers)
    stated = NamedLevel(scaling.level) if scaling.level else NameClues.of(stored).level()
    if stored.dtype.itemsize == 1 and (stored.scale == 1).all():
        quantity = Quantity.PICTURE
    elif bright_value(stored, values) > HIGHEST_REFLECTANCE:
        quantity = Quantity.UNKNOWN
    else:
        quantity = options.quantity or reflectance_level(stored.bands, values, stated, scene.name, progress)
    has_no_wavelengths = options.quantity is None and not usable_bands(stored.bands)
    scene = replace(
        scene,
        quantity=quantity,
        level_is_guessed=not (options.quantity or (stated and stated.quantity is quantity)),
        level_is_unknown=not (options.quantity or stated) and has_no_dark_ground(stored.bands, values),
        darkest_reflectance=tuple(map(darkest_reflectance, values)) if has_no_wavelengths else (),
        sun_zenith=scaling.sun_zenith if scene.sun_zenith is None else scene.sun_zenith,
    )
    return scene, stored


def _with_saturation(scene: Scene, stored: StoredRaster, numbers: np.ndarray, progress: Progress) -> Scene:
    if not scene.is_reflectance or len(usable_bands(scene.bands)) > _MOST_MULTISPECTRAL_BANDS:
        return scene
    clipping = find_clipping(stored, numbers)
    if not clipping:
        return scene
    names = ", ".join(scene.bands[index].name for index in clipping)
    has_codes = any(each.value != each.lower_bound for each in clipping.values())
    restore = has_codes or (scene.grid.pixel_size() or 0) >= _FINEST_RESTORED_PIXEL
    remedy = "; they are estimated from the other bands" if restore else ""
    progress.warn(
        f"{scene.name} has saturated pixels in {names}{remedy}, so bright ground is harder to tell from cloud."
    )
    return with_clipping(scene, clipping, restore=restore)
