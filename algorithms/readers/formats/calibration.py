"""What a maker's metadata file says of the counts in its image."""

from __future__ import annotations

from typing import NamedTuple

from ...core.bands import Band


class BandCalibration(NamedTuple):
    """A count times `scale`, plus `offset`, is radiance in W/m²/sr/µm. `irradiance` is the sun's at 1 AU, if stated."""

    band: Band
    scale: float
    offset: float = 0.0
    irradiance: float | None = None

    @property
    def is_plausible(self) -> bool:
        """Whether all its numbers lie where those of any optical sensor do."""
        is_optical = 300 < (self.band.wavelength or 0) < 3000 and 0 < (self.band.width or 0) < 1000
        has_sunlight = self.irradiance is None or 10 < self.irradiance < 3000
        return is_optical and has_sunlight and 1e-6 < self.scale < 1e3 and abs(self.offset) < 1e3


class Calibration(NamedTuple):
    """The bands in the image's order, and how the image was taken. Angles are in degrees, and `date` is text.

    If it `is_surface_reflectance`, the bands' scales give that and not radiance. If it `is_for_display`, the counts
    have been stretched, and no calibration holds.
    """

    satellite: str
    bands: tuple[BandCalibration, ...]
    sun_elevation: float | None
    sun_azimuth: float | None
    date: str
    is_surface_reflectance: bool = False
    is_for_display: bool = False
