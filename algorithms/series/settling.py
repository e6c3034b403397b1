"""What each date's numbers mean, decided with the other dates in view.

A reader must guess the scale, the offset and the level of a plain raster from its pixels, and cloud can mislead it.
What the user or the file states is never changed.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Callable

import numpy as np

from ..core.bands import usable_bands
from ..core.progress import Progress
from ..core.scene import Quantity
from ..readers.inference.scale import HIGHEST_REFLECTANCE
from ..readers.inference.sentinel2_offset import OFFSET
from .image import Image, scaling_of
from .messages import listed
from .offsets import Evidence, settle_offsets
from .survey import surveyed_again

_SURFACE = Quantity.SURFACE_REFLECTANCE
_TOA = Quantity.TOA_REFLECTANCE
_LEVEL_NAMES = {_SURFACE: "surface", _TOA: "toa"}
_SENTINEL2_PIXEL_SIZES = (10, 20, 60)  # m
_SENTINEL2_SCALES = (1, 1e-4)
_LOWEST_FLOOR = -0.03  # reflectance; a scale that gives less is wrong
_DARKER_THAN_AIR = 0.045  # in the blue, which only surface reflectance can be
_AS_BLUE_AS_AIR = 0.005  # of the darkest pixels' blue excess
_AIR_BLUE_TO_RED = 1.5  # of the darkest pixels; a veil is grey
_MAX_DARK_SPREAD = 0.04  # from the 1st percentile of the blue to the 10th
_CLEAR_MAJORITY = 3  # dates at the surface for each one that looks uncorrected, which is then taken as hazy
_MOST_MULTISPECTRAL_BANDS = 30  # with more, the gases' absorption shows the level under any sky

# The changes to the reading of some images.
Changes = dict[Image, dict[str, object]]


def settled(images: Sequence[Image], progress: Progress) -> list[Image]:
    """Return the images in the same order, each with the reading that the series supports."""
    current = list(images)
    for step in (_scales, _offsets, _levels):
        changes = step(current, progress)
        current = [_changed(image, changes[image], progress) if image in changes else image for image in current]
    return _with_radiance_converted(current, progress)


def _changed(image: Image, changes: dict[str, object], progress: Progress) -> Image:
    progress.check()
    return surveyed_again(image, image.opener._replace(reading=image.reading.changed(changes)), progress)


def _groups(images: Sequence[Image], key: Callable[[Image], Hashable]) -> list[list[Image]]:
    """Return the groups of several images that share a key. A key of None is no group."""
    groups: dict[Hashable, list[Image]] = {}
    for image in images:
        groups.setdefault(key(image), []).append(image)
    return [group for name, group in groups.items() if name is not None and len(group) > 1]


def _scaling(image: Image) -> tuple[float, float]:
    return scaling_of(image.bands, image.storage)


def _scales(images: Sequence[Image], progress: Progress) -> Changes:
    """Among files that are stored alike, a doubtful date takes the scale that most of them have."""

    def layout(image: Image) -> Hashable:
        is_guessed = image.sample and image.reading.scale is None and (image.storage.scale == 1).all()
        has_spectra = usable_bands(image.bands) and image.quantity is not Quantity.RADIANCE
        return (image.storage.dtype, *(band.name for band in image.bands)) if is_guessed and has_spectra else None

    changes: Changes = {}
    for group in _groups(images, layout):
        sure = [image for image in group if not _is_doubtful(image)]
        for scale, count in Counter(_scaling(image)[0] for image in sure).most_common(1):
            # Sentinel-2's offset is settled afterwards, while Landsat's belongs to its scale.
            offset = next(_scaling(image)[1] for image in sure if _scaling(image)[0] == scale)
            offset = 0.0 if scale in _SENTINEL2_SCALES else offset
            odd = [image for image in group if _is_doubtful(image) and _would_fit(image, scale, offset)]
            if odd and 2 * count > len(sure):
                progress.info(f"As the other dates have it, the scale {scale:g} is given to {_names(odd)}.")
                for image in odd:
                    keeps_offset = not offset or image.reading.offset is not None
                    changes[image] = {"scale": scale} if keeps_offset else {"scale": scale, "offset": offset}
    return changes


def _is_doubtful(image: Image) -> bool:
    is_warned_of = any("SCALE" in warning for warning in image.warnings)
    return image.quantity not in _LEVEL_NAMES or image.level_is_unknown or is_warned_of


def _would_fit(image: Image, scale: float, offset: float) -> bool:
    """Whether another scale and offset would make reflectance of an image's numbers."""
    own_scale, own_offset = _scaling(image)
    if image.sample is None or own_scale == scale:
        return False
    floor, bright = (np.array([image.sample.floor, image.sample.blue[-1]]) - own_offset) / own_scale * scale + offset
    is_fraction = image.storage.dtype.kind == "f" and image.sample.blue[-1] < HIGHEST_REFLECTANCE and own_scale == 1
    return bool(floor > _LOWEST_FLOOR and bright < HIGHEST_REFLECTANCE and not is_fraction)


def _offsets(images: Sequence[Image], progress: Progress) -> Changes:
    evidence = {image: found for image in images if (found := _offset_evidence(image))}
    if len(evidence) < 2:
        return {}
    changes: Changes = {}
    having = []
    for image, has_it in zip(evidence, settle_offsets(list(evidence.values()))):
        offset = -OFFSET if has_it else 0.0
        if has_it is not None and (_scaling(image)[1] != offset or image.warnings):
            changes[image] = {"offset": offset}
        if has_it:
            having.append(image)
    if having:
        progress.info(
            f"The offset of 1000 that Sentinel-2 products add from baseline 04.00 on is subtracted from "
            f"{_names(having)}, of {len(evidence)} images (OFFSET overrides this for all)."
        )
    return changes


def _offset_evidence(image: Image) -> Evidence | None:
    """Return None unless an image may be Sentinel-2's, and nothing states its offset."""
    sample = image.sample
    scale, offset = _scaling(image)
    size = image.grid.pixel_size() or 0
    has_its_size = any(math.isclose(size, native, rel_tol=0.05) for native in _SENTINEL2_PIXEL_SIZES)
    may_be_sentinel2 = image.sensor == "sentinel2" or (not image.sensor and has_its_size)
    is_stated = image.reading.offset is not None or image.storage.offset.any()
    if sample is None or is_stated or not may_be_sentinel2 or image.quantity not in _LEVEL_NAMES:
        return None
    if not any(math.isclose(scale, usual) for usual in _SENTINEL2_SCALES) or np.isnan(sample.blue + sample.red).any():
        return None
    return Evidence(
        day=image.day,
        blue=sample.blue - offset,
        red=sample.red - offset,
        floor=sample.floor - offset,
        verdict=sample.offset_verdict,
    )


def _levels(images: Sequence[Image], progress: Progress) -> Changes:
    """Cloud over surface reflectance looks like the air above it, so such a date takes the level of the others."""

    def wavelengths(image: Image) -> Hashable:
        found = tuple(round(wavelength, -1) for wavelength in usable_bands(image.bands).values())
        return found if image.quantity in _LEVEL_NAMES and 0 < len(found) <= _MOST_MULTISPECTRAL_BANDS else None

    changes: Changes = {}
    for group in _groups(images, wavelengths):
        level = _level_of(group)
        if level is None:
            continue
        guessed = [image for image in group if image.level_is_guessed and not _shows_surface(image)]
        changed = [image for image in guessed if image.quantity is not level]
        for image in guessed:
            if image in changed or image.warnings:
                changes[image] = {"quantity": _LEVEL_NAMES[level]}
        _report_levels(changed, level, progress)
    return changes


def _level_of(group: Sequence[Image]) -> Quantity | None:
    """Return None if the images are of both levels, or if none shows its own."""
    stated = {image.quantity for image in group if not image.level_is_guessed}
    at_surface = sum(
        (image.quantity is _SURFACE and not image.level_is_guessed) or _shows_surface(image) for image in group
    )
    uncorrected = sum(map(_looks_uncorrected, group))
    if at_surface:
        return _SURFACE if _TOA not in stated and at_surface >= _CLEAR_MAJORITY * uncorrected else None
    if stated:
        return _TOA
    likely_surface = sum(image.quantity is _SURFACE for image in group)
    if likely_surface == uncorrected:
        return None
    return _SURFACE if likely_surface > uncorrected else _TOA


def _shows_surface(image: Image) -> bool:
    return image.quantity is _SURFACE and image.sample is not None and image.sample.darkest_blue < _DARKER_THAN_AIR


def _looks_uncorrected(image: Image) -> bool:
    sample = image.sample
    if sample is None or image.quantity is not _TOA or image.level_is_unknown:
        return False
    if sample.blue[1] - sample.blue[0] > _MAX_DARK_SPREAD:  # the darkest pixels are gaps and shadows among clouds
        return False
    return (sample.blue_excess or 0) > _AS_BLUE_AS_AIR or sample.blue[0] > _AIR_BLUE_TO_RED * sample.red[0]


def _report_levels(changed: Sequence[Image], level: Quantity, progress: Progress) -> None:
    overcast = [image for image in changed if image.level_is_unknown]
    contrary = [image for image in changed if _looks_uncorrected(image)]
    others = [image for image in changed if image not in overcast and image not in contrary]
    if overcast:
        verb = (
            "is too cloudy to show its level, and is"
            if len(overcast) == 1
            else "are too cloudy to show a level, and are"
        )
        progress.warn(f"{_names(overcast)} {verb} taken as {level.value}, as the other dates are.")
    if contrary:
        progress.warn(
            f"The dark ground of {_names(contrary)} is as blue as the air, which is taken as haze, since the other "
            f"dates hold {level.value}; leave out any date that is of another level."
        )
    if others:
        progress.info(f"As the other dates hold {level.value}, the same is assumed of {_names(others)}.")


def _with_radiance_converted(images: Sequence[Image], progress: Progress) -> list[Image]:
    """Beside top-of-atmosphere reflectance, radiance is of the same level, and only needs the sun divided out."""
    radiance = [image for image in images if image.quantity is Quantity.RADIANCE and usable_bands(image.bands)]
    if not radiance or not any(image.quantity is _TOA and not image.level_is_unknown for image in images):
        return list(images)
    progress.info(f"The radiance of {_names(radiance)} is converted to {_TOA.value}, which the other dates hold.")
    converted = {
        image: surveyed_again(image, image.opener._replace(converts_radiance=True), progress) for image in radiance
    }
    return [converted.get(image, image) for image in images]


def _names(images: Sequence[Image]) -> str:
    return listed([image.name for image in images])
