"""What a user can tell a reader that the file does not."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.progress import Progress
from ..core.reading import ReadingSettings
from ..core.scene import Quantity


@dataclass(frozen=True)
class ReadOptions:
    """Each value that is not None replaces what the file says or the reader would infer.

    Reflectance, or radiance in W/m²/sr/µm, is the stored number times `scale`, plus `offset`. `sun_zenith` is in
    degrees. `pixel_size` (m) is the grid on which to read a product whose bands differ in resolution; None is its
    finest. `bands` is the text of BANDS. `as_stored` is for copying a raster: a file is then read by itself, even if it
    is part of a product, and with all its bands. `time_step` chooses one date, counted from 0, of a file that has
    several.
    """

    scale: float | None = None
    offset: float | None = None
    quantity: Quantity | None = None
    sun_zenith: float | None = None
    pixel_size: float | None = None
    day_of_year: int | None = None
    sun_azimuth: float | None = None
    bands: str | None = None
    as_stored: bool = False
    time_step: int | None = None

    def warn_if_unused(self, progress: Progress) -> None:
        """Tell the user that a product which describes itself takes none of the values that were given."""
        if self.scale is not None or self.offset is not None or self.quantity is not None:
            progress.warn("The product states its own scale and level, so SCALE, OFFSET and QUANTITY are not used.")
        if self.bands:
            progress.warn("The product states its own bands, so BANDS is not used.")


_QUANTITIES = {"toa": Quantity.TOA_REFLECTANCE, "surface": Quantity.SURFACE_REFLECTANCE, "radiance": Quantity.RADIANCE}


def read_options(reading: ReadingSettings, pixel_size: float | None = None) -> ReadOptions:
    """Return the ReadOptions for a user's settings. `pixel_size` (m) is used if they choose no resolution."""
    return ReadOptions(
        bands=reading.bands or None,
        scale=reading.scale,
        offset=reading.offset,
        quantity=_QUANTITIES.get(reading.quantity),
        sun_zenith=reading.sun_zenith,
        sun_azimuth=reading.sun_azimuth,
        day_of_year=reading.day_of_year,
        pixel_size=int(reading.resolution) if reading.resolution else pixel_size,
    )
