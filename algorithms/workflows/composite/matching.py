"""Whether the dates can be combined, and which band of each fills which band of the composite."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.bands import Band
from ...core.errors import InputError
from ...core.progress import Progress
from ...core.scene import Quantity
from ...readers.formats.sensors import band_code
from ...series.image import Image
from ...series.messages import listed

_USUAL_BAND_WIDTH = 40.0  # nm, for a band that states none
_SAME_WAVELENGTH = 3.0  # nm
_MOST_NAMED_BANDS = 8


def require_one_level(images: Sequence[Image], progress: Progress) -> None:
    """Raise unless all the images hold the same quantity."""
    sure = [image for image in images if not image.level_is_unknown] or images
    first = sure[0]
    for image in images:
        if image.quantity is first.quantity:
            continue
        if not image.level_is_unknown or first.quantity is not Quantity.SURFACE_REFLECTANCE:
            raise InputError(
                f"{first.name} holds {first.quantity.value} and {image.name} holds {image.quantity.value}, which "
                "cannot be mixed; use products of one level, or set QUANTITY if they are of one."
            )
        progress.warn(f"{image.name} is too cloudy to show its level, and is taken as {first.quantity.value}.")
    if first.quantity is Quantity.RADIANCE and len(images) > 1:
        progress.warn(
            "The images hold radiance, which changes with the sun's height, so the dates may show as patches."
        )


def matched_bands(model: Image, images: Sequence[Image], progress: Progress) -> list[dict[int, int]]:
    """Return for each image its own band for each of the model's. Log those that stand in, and warn of any it lacks."""
    matches = [_pairs(model, image, progress) for image in images]
    standing_in: dict[str, list[str]] = {}
    lacking: dict[str, list[str]] = {}
    for image, pairs in zip(images, matches):
        swaps = [
            f"{_described(image.bands[own])} for {_described(model.bands[index])}"
            for index, own in pairs.items()
            if not _is_same_band(image.bands[own], model.bands[index])
        ]
        missing = [
            model.bands[index].name for index in model.readable if index not in pairs and model.bands[index].usable
        ]
        if swaps:
            standing_in.setdefault(_joined(swaps), []).append(image.name)
        if missing:
            lacking.setdefault(_joined(missing), []).append(image.name)
    for bands, names in standing_in.items():
        progress.info(f"In {listed(names)}, the nearest band stands in for that of {model.name}: {bands}.")
    for bands, names in lacking.items():
        verb = "lack" if len(names) > 1 else "lacks"
        progress.warn(f"{listed(names)} {verb} {bands}, which only the other images can fill.")
    if len({image.sensor for image in images} - {""}) > 1:
        progress.warn("The images are of different sensors, whose bands are matched by wavelength but not adjusted.")
    return matches


def _pairs(model: Image, image: Image, progress: Progress) -> dict[int, int]:
    """Pair bands that are each other's nearest in wavelength, or else have one name."""
    is_unnamed = not any(band.wavelength for band in model.bands) or not any(band.wavelength for band in image.bands)
    if [_identity(band) for band in model.bands] == [_identity(band) for band in image.bands]:
        pairs = {index: index for index in range(len(model.bands))}
    else:
        pairs = {
            index: match
            for index, band in enumerate(model.bands)
            if (match := _matching_band(band, image.bands)) is not None
            and _matching_band(image.bands[match], model.bands) == index
        }
    if is_unnamed and not pairs and len(model.bands) == len(image.bands):
        progress.warn(f"The bands of {image.name} are taken to be in the order of {model.name}; set BANDS to be sure.")
        pairs = {index: index for index in range(len(model.bands))}
    pairs = {index: match for index, match in pairs.items() if index in model.readable and match in image.readable}
    if not pairs and image.readable:
        raise InputError(f"{image.name} has none of the bands of {model.name}; use images of one sensor, or set BANDS.")
    return pairs


def _identity(band: Band) -> tuple[str, float | None]:
    return band.name, band.wavelength


def _matching_band(band: Band, others: Sequence[Band]) -> int | None:
    if not band.wavelength:
        return next((index for index, other in enumerate(others) if _identity(other) == _identity(band)), None)
    gaps = [abs(other.wavelength - band.wavelength) if other.wavelength else math.inf for other in others]
    nearest = gaps.index(min(gaps))
    widest = max(band.width or _USUAL_BAND_WIDTH, others[nearest].width or _USUAL_BAND_WIDTH)
    return nearest if gaps[nearest] <= widest / 2 else None


def _is_same_band(one: Band, other: Band) -> bool:
    """The twin satellites of one mission differ a little in wavelength, and have the same names."""
    if not (one.wavelength and other.wavelength) or abs(one.wavelength - other.wavelength) <= _SAME_WAVELENGTH:
        return True
    return (band_code(one.name) or one.name) == (band_code(other.name) or other.name)


def _described(band: Band) -> str:
    return f"{band.name} ({band.wavelength:.0f} nm)"


def _joined(bands: Sequence[str]) -> str:
    return ", ".join(bands) if len(bands) < _MOST_NAMED_BANDS else f"{len(bands)} bands"
