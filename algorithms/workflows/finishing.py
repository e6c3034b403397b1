"""The settings for what a run does to any detector's mask."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import Settings, setting

# Metres. With this reach, distance hardly weakens a stroke within any image.
WHOLE_SCENE = 20_000_000.0
# They act only with SHADOWS.
SHADOW_SETTINGS = ("shadow_sensitivity", "min_height", "max_height")


@dataclass(frozen=True)
class FinishingSettings(Settings):
    """They are applied in this order."""

    reach: float = setting(
        20_000.0,
        "Reach of the strokes",
        "A stroke corrects similar pixels too. Its effect has fallen to a third at a quarter of this distance, and "
        "ends there. 0 changes only the painted pixels, and the maximum takes in a whole scene.",
        unit="m",
        limits=(0, WHOLE_SCENE),
        usual=(0, 50_000),
        decimals=0,
    )
    shadows: bool = setting(
        False,
        "Find cloud shadows too",
        "Adds class 5, as 'Add cloud shadows' does. It uses the DEM, if there is one.",
        key=True,
    )
    shadow_sensitivity: float = setting(
        1.0,
        "Shadows: sensitivity",
        "Above 1, paler shadows are marked, and more widely.",
        limits=(0.3, 3),
        usual=(0.3, 3),
    )
    min_height: float = setting(
        200.0,
        "Shadows: lowest cloud",
        "The height above the ground from which a cloud's shadow is sought.",
        unit="m",
        limits=(0, 20_000),
        usual=(0, 5000),
        decimals=0,
    )
    max_height: float = setting(
        10_000.0,
        "Shadows: highest cloud",
        "The height above the ground up to which a cloud's shadow is sought.",
        unit="m",
        limits=(0, 20_000),
        usual=(500, 15_000),
        decimals=0,
    )
    buffer: float = setting(
        0.0,
        "Buffer",
        "Grows the clouds and their shadows by this distance, which takes in their faint edges.",
        unit="m",
        limits=(0, 10_000),
        usual=(0, 600),
        decimals=0,
    )
    map_grid: bool = setting(
        False,
        "Resample to a north-up map grid",
        "Off, the outputs keep the image's own pixels, and QGIS draws them in place. On, they are resampled by "
        "nearest neighbour: a swath to UTM, a rotated grid within its own CRS.",
    )
