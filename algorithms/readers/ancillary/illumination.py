"""The sun and view angles of JPL's spectrometers: from their observation files, or from the time and the place."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ...atmosphere.sun import sun_position
from ...core.scene import Scene
from ..formats.text_values import day_of_year_in

_OBSERVED = {"sun_zenith": "to-sun zenith", "sun_azimuth": "to-sun azimuth", "view_zenith": "to-sensor zenith"}
_MAX_ZENITH = 88.0
_HIGHEST_AIRCRAFT = 30_000.0


def with_observations(scene: Scene, names: Sequence[str], read: Callable[[int], np.ndarray]) -> Scene:
    """Return the scene with the median angles, and an aircraft's height, from an observation file.

    `names` are that file's band names, and `read` returns one of its bands by index.
    """

    def median_of(start: str) -> float | None:
        band = next((index for index, name in enumerate(names) if name.lower().startswith(start)), None)
        values = np.empty(0) if band is None else read(band)
        return float(np.median(values[values > 0])) if (values > 0).any() else None

    found = {field: median_of(start) for field, start in _OBSERVED.items()}
    if (found["sun_zenith"] or 90) > _MAX_ZENITH:
        return scene
    distance = median_of("path length")
    return replace(
        scene,
        sun_zenith=found["sun_zenith"],
        sun_azimuth=found["sun_azimuth"],
        view_zenith=min(found["view_zenith"] or 0, _MAX_ZENITH),
        sensor_height=distance if distance and distance < _HIGHEST_AIRCRAFT else scene.sensor_height,
    )


def with_sun_at(scene: Scene, text: str) -> Scene:
    """Fill in the day and the sun's angles, where they are unknown, from a UTC time in a text."""
    scene = replace(scene, day_of_year=scene.day_of_year or day_of_year_in(text))
    match = re.search(r"(20\d\d)-?(\d\d)-?(\d\d)[Tt_](\d\d):?(\d\d):?(\d\d)", text)
    if scene.sun_zenith is not None or not match or not (place := scene.grid.centre_in_degrees()):
        return scene
    try:
        zenith, azimuth = sun_position(datetime.datetime.strptime("".join(match.groups()), "%Y%m%d%H%M%S"), *place)
    except ValueError:
        return scene
    return replace(scene, sun_zenith=zenith, sun_azimuth=azimuth) if zenith < _MAX_ZENITH else scene
