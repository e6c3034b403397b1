"""Sunlight, and the step from radiance to top-of-atmosphere reflectance (CHRIS cloud screening ATBD, section 2.1)."""

from __future__ import annotations

import datetime
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.bands import Band
from ..core.grid import Window
from ..core.package import RESOURCES
from ..core.progress import Progress
from ..core.scene import BandSource, Quantity, Scene
from .rayleigh import USUAL_SUN_ZENITH

_USUAL_WIDTH = 10.0
_NARROWEST_WIDTH = 2.0
_MIN_GAUSSIAN_BANDS = 100  # with so many, each band is one detector row; CHRIS sums several


def mean_irradiance(bands: Sequence[Band], *, gaussian: bool = False) -> np.ndarray:
    """Return each band's solar irradiance at 1 AU in mW/m²/nm (eq. 2.3), with the response of eq. 2.4 or a Gaussian."""
    wavelengths, irradiance = _table()
    centres = np.clip([band.wavelength or 0 for band in bands], wavelengths[0], wavelengths[-1])[:, None]
    widths = np.array([max(band.width or _USUAL_WIDTH, _NARROWEST_WIDTH) for band in bands])[:, None]
    distance = np.abs(2 * (wavelengths - centres) / widths)
    weights = np.exp2(-np.minimum(distance**2, 100)) if gaussian else (distance < 2) / (1 + np.square(distance**2))
    return weights @ irradiance / weights.sum(axis=1)


def earth_sun_factor(day_of_year: int | None) -> float:
    """Return the solar irradiance on a day of the year, relative to that at 1 AU (eq. 2.2); 1 for an unknown day."""
    if day_of_year is None:
        return 1.0
    return (1 - 0.01673 * math.cos(math.radians(0.9856 * (day_of_year - 4)))) ** -2


def sun_position(time: datetime.datetime, longitude: float, latitude: float) -> tuple[float, float]:
    """Return the sun's zenith and azimuth in degrees, by the Astronomical Almanac's short formula.

    `time` is in UTC, and the place is in degrees.
    """
    days = (time - datetime.datetime(2000, 1, 1, 12)) / datetime.timedelta(days=1)
    anomaly = math.radians(357.529 + 0.98560028 * days)
    obliquity = math.radians(23.439)
    mean_longitude = 280.459 + 0.98564736 * days
    ecliptic_longitude = math.radians(mean_longitude + 1.915 * math.sin(anomaly) + 0.02 * math.sin(2 * anomaly))
    ascension = math.atan2(math.cos(obliquity) * math.sin(ecliptic_longitude), math.cos(ecliptic_longitude))
    declination = math.asin(math.sin(obliquity) * math.sin(ecliptic_longitude))
    sin_latitude = math.sin(math.radians(latitude))
    cos_latitude = math.cos(math.radians(latitude))
    hour_angle = math.radians(280.46062 + 360.98564737 * days + longitude) - ascension
    cos_zenith = sin_latitude * math.sin(declination) + cos_latitude * math.cos(declination) * math.cos(hour_angle)
    north = cos_latitude * math.tan(declination) - sin_latitude * math.cos(hour_angle)
    return math.degrees(math.acos(cos_zenith)), math.degrees(math.atan2(-math.sin(hour_angle), north)) % 360


def white_radiance(bands: Sequence[Band], sun_zenith: float | None, day_of_year: int | None) -> np.ndarray:
    """Return the radiance (W/m²/sr/µm) that a reflectance of 1 gives in each band (eq. 2.1)."""
    own = mean_irradiance(bands, gaussian=len(bands) >= _MIN_GAUSSIAN_BANDS) * earth_sun_factor(day_of_year)
    irradiance = np.array([band.irradiance or ours for band, ours in zip(bands, own)])
    zenith = USUAL_SUN_ZENITH if sun_zenith is None else sun_zenith
    return irradiance * math.cos(math.radians(zenith)) / math.pi


def as_reflectance(scene: Scene, progress: Progress) -> Scene:
    """Return a radiance scene as top-of-atmosphere reflectance, on the same open files; any other as it is."""
    if scene.quantity is not Quantity.RADIANCE:
        return scene
    if scene.sun_zenith is None:
        progress.warn(
            f"{scene.name} does not give the sun's zenith angle, so {USUAL_SUN_ZENITH:g}° is assumed; set SUN_ZENITH."
        )
    source = "the product's own solar flux" if scene.bands[0].irradiance else "the TSIS-1 solar spectrum"
    day = "" if scene.day_of_year or scene.bands[0].irradiance else ", at the sun's mean distance (DAY_OF_YEAR sets it)"
    progress.info(f"Radiance is converted to top-of-atmosphere reflectance with {source}{day}.")
    factors = 1 / white_radiance(scene.bands, scene.sun_zenith, scene.day_of_year)
    factors[[band.is_thermal for band in scene.bands]] = 1  # they stay in kelvin
    return replace(
        scene,
        quantity=Quantity.TOA_REFLECTANCE,
        source=_Scaled(scene.source, factors.astype(np.float32)),
        sun_zenith=USUAL_SUN_ZENITH if scene.sun_zenith is None else scene.sun_zenith,
    )


@dataclass(frozen=True, eq=False)
class _Scaled:
    radiance: BandSource
    factors: np.ndarray

    @property
    def block_shape(self) -> tuple[int, int]:
        return self.radiance.block_shape

    def read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        values = self.radiance.read(bands, window)
        values *= self.factors[list(bands), None, None]
        return values

    def close(self) -> None:
        self.radiance.close()


@functools.cache
def _table() -> np.ndarray:
    return np.loadtxt(RESOURCES / "tables" / "solar_irradiance.csv", delimiter=",", encoding="ascii").T
