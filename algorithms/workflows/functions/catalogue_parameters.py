"""The numbers that go with a catalogue. The forms are built from these, so this file needs no numpy."""

from __future__ import annotations

from ...core.declarations import Number

USUAL_MAX_DOWNLOAD = 5000  # MB; a few years of Sentinel-2 for a farm

MAX_CLOUD_COVER = Number(
    100,
    "Skip scenes cloudier than",
    "By the catalogue's own figure for the whole scene, in which your area may well be clear.",
    unit="%",
    limits=(0, 100),
    usual=(50, 100),
    decimals=1,
)
MAX_DOWNLOAD = Number(
    USUAL_MAX_DOWNLOAD,
    "Download limit",
    "A search whose clips would take more to fetch is refused before any is.",
    unit="MB",
    limits=(0, 1e7),
    usual=(1000, 20_000),
    decimals=0,
)
MARGIN = Number(
    None,
    "Margin to fetch around the area",
    "Unset, it is what the masks need: 2 to 3 km, and more towards the sun. A smaller one fetches less, and misses "
    "more shadows.",
    unit="m",
    limits=(0, 50_000),
    usual=(0, 5000),
    decimals=0,
)
