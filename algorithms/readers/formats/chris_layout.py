"""What CHRIS products share, whichever container they come in: attributes, the quality mask and noise repair."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.bands import Band
from ...core.machine import map_in_threads
from ...core.package import RESOURCES
from ...core.progress import Progress
from ...core.scene import ArraySource, Scene
from .chris_noise import find_drop_outs, repair, stripe_gains
from .text_values import day_of_year_in, number_in

DROP_OUT = 1
SATURATED = 2  # in the quality mask


def nominal_bands(mode: int) -> tuple[Band, ...]:
    """Return the bands of a CHRIS mode, 1 to 5, with their nominal wavelengths."""
    rows = np.loadtxt(RESOURCES / "tables" / "chris_bands.csv", delimiter=",", encoding="ascii")
    return tuple(band_at(float(centre), float(width)) for number, centre, width in rows if number == mode)


def band_at(centre: float, width: float) -> Band:
    """Return a band that is named for its centre. The centre and the width are in nm."""
    return Band(f"{centre:.1f} nm", centre, width)


def normalised_attributes(attributes: Mapping[str, object]) -> dict[str, str]:
    """Return the attributes under lower-case names with spaces; SNAP writes underscores."""
    return {name.lower().replace("_", " ").strip(): str(value).strip("\0 ") for name, value in attributes.items()}


def with_attributes(scene: Scene, attributes: Mapping[str, str]) -> Scene:
    """Return the scene with the mode, date and angles that CHRIS's attributes give."""
    view = (number_in(attributes.get(f"{name} zenith angle")) for name in ("observation", "fly-by"))
    sun_zenith = number_in(attributes.get("solar zenith angle"))
    return replace(
        scene,
        product=f"CHRIS mode {attributes.get('chris mode', '?')}",
        sun_zenith=sun_zenith if sun_zenith is not None and 0 <= sun_zenith < 90 else None,
        sun_azimuth=number_in(attributes.get("solar azimuth angle")),
        view_zenith=next((abs(angle) for angle in view if angle is not None and abs(angle) < 80), None),
        day_of_year=day_of_year_in(attributes.get("image date")),
    )


def without_noise(scene: Scene, cube: np.ndarray, masks: Sequence[np.ndarray] | None, progress: Progress) -> Scene:
    """Repair the drop-outs and stripes of `cube` (band, row, column) in place, and return the scene with those pixels.

    `masks` has each band's quality mask (row, column), where the product has them.
    """

    def correct_band(index: int) -> int:
        band = cube[index]
        missing = ~np.isfinite(band) | empty
        band[missing] = 0
        failed = find_drop_outs(band) | (False if masks is None else masks[index] & DROP_OUT > 0)
        repair(band, failed)
        band /= stripe_gains(band)
        band[missing] = np.nan
        return int(np.count_nonzero(failed))

    empty = ~(cube > 0).any(axis=0)
    repaired = sum(map_in_threads(correct_band, range(len(cube)), progress.in_worker()))
    progress.info(f"Vertical stripes are removed, and {repaired:,} drop-outs repaired.")
    return replace(scene, source=ArraySource(cube))
