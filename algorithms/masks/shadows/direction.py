"""Which way the shadows fall, and how far: from the sun's stated angles, or else from the date and the place."""

from __future__ import annotations

import datetime
import math
from typing import NamedTuple

import numpy as np

from ...atmosphere.sun import sun_position
from ...core.progress import Progress
from ...core.scene import Scene
from ...readers.inference.dates import date_of
from .match import Bounds

# Most imaging satellites cross the equator southward at about this local time, in orbits tilted so far past the pole.
_EQUATOR_HOUR = 10.3
_ORBIT_TILT = math.radians(8.4)
_HIGHEST_LATITUDE = 80.0  # degrees; such an orbit turns back at 81.6
_MAX_ZENITH = 85.0  # degrees
# Even under a sun that is straight overhead, a slanting view parts a cloud from its shadow.
_MIN_ZENITH = 10.0  # degrees
# The fit in any other direction counts for this share, since aircraft and some satellites pass at other hours.
_OTHERS_WITH_DATE = 0.5
_OTHERS_WITHOUT_DATE = 0.7
_DAYS_OF_A_YEAR = [datetime.date(2020, month, 21) for month in range(1, 13)]


class SunAngles(NamedTuple):
    """In degrees."""

    zenith: float
    azimuth: float


def morning_sun(date: datetime.date, *, longitude: float, latitude: float) -> SunAngles:
    """Return the sun's angles when a satellite such as Sentinel-2 or Landsat passes over a place on a date."""
    tangent = math.tan(math.radians(max(min(latitude, _HIGHEST_LATITUDE), -_HIGHEST_LATITUDE)))
    # It comes from the north-east, so the local time is later in the north.
    local_hour = _EQUATOR_HOUR + math.degrees(math.asin(tangent * math.tan(_ORBIT_TILT))) / 15
    midnight = datetime.datetime(date.year, date.month, date.day)
    time = midnight + datetime.timedelta(hours=local_hour - longitude / 15)
    return SunAngles(*sun_position(time, longitude, latitude))


def shadow_bounds(scene: Scene, *, heights: tuple[float, float], cell_metres: float, progress: Progress) -> Bounds:
    """Return where the shadows of clouds between two `heights`, in metres, may lie."""
    lowest, highest = (height / cell_metres for height in heights)
    bounds = Bounds(nearest=0, farthest=highest)
    if scene.sun_zenith is not None:
        length = shadow_length(max(scene.sun_zenith, _MIN_ZENITH))
        bounds = Bounds(nearest=lowest * length, farthest=highest * length)
    direction = None if scene.sun_azimuth is None else scene.grid.direction_of(scene.sun_azimuth + 180)
    if direction is not None:
        return bounds._replace(directions=(direction,), other_directions=0)

    date = date_of(scene)
    suns = _likely_suns(scene, date)
    directions = tuple(step for sun in suns if (step := scene.grid.direction_of(sun.azimuth + 180)) is not None)
    if not directions:
        progress.info("The sun's direction on this grid is unknown, so it is judged from the clouds and dark ground.")
        return bounds
    if date is None:
        progress.info("The sun's direction is judged from the clouds and dark ground, with the morning's preferred.")
        return bounds._replace(directions=directions, other_directions=_OTHERS_WITHOUT_DATE)
    (sun,) = suns
    progress.info(f"The sun's azimuth is not given. For a morning pass on {date}, it is about {sun.azimuth:.0f}°.")
    if scene.sun_zenith is None:
        bounds = bounds._replace(farthest=highest * max(shadow_length(sun.zenith), 1))
    return bounds._replace(directions=directions, other_directions=_OTHERS_WITH_DATE)


def shadow_length(sun_zenith: float) -> float:
    """Return how many metres a shadow lies from under its cloud, for each metre of the cloud's height."""
    return float(np.tan(np.radians(sun_zenith)))


def _likely_suns(scene: Scene, date: datetime.date | None) -> list[SunAngles]:
    """Return the morning sun of the date, or that of each month; none where the place is unknown or has night."""
    place = scene.grid.centre_in_degrees()
    if place is None:
        return []
    suns = (morning_sun(day, longitude=place[0], latitude=place[1]) for day in ([date] if date else _DAYS_OF_A_YEAR))
    return [sun for sun in suns if sun.zenith < _MAX_ZENITH]
