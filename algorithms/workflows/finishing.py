"""The settings for what a run does to any detector's mask."""

from __future__ import annotations

from dataclasses import dataclass

from ..core.settings import Settings, setting


@dataclass(frozen=True)
class FinishingSettings(Settings):
    """They are applied in this order."""

    shadows: bool = setting(
        False,
        "Find cloud shadows too",
        "Adds class 5, as 'Add cloud shadows' does with its defaults. It uses the DEM, if there is one.",
        key=True,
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
