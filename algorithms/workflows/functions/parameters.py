"""The lists and numbers that the tools take. The forms are built from these, so this file needs no numpy."""

from __future__ import annotations

import sys

from ...core.declarations import Choice, Number
from ...masks.quality.kinds import KINDS

# An entry's index is its class.
CLASS_NAMES = ("Clear", "Cloud", "Thin cloud or haze", "Snow or ice", "Thin or partial snow", "Cloud shadow")
_CLASSES_AND_NO_DATA = {**dict(enumerate(CLASS_NAMES)), 255: "No data"}

CLASS = Choice(
    default=None,
    label="Class for the polygons",
    help="The class's number. Together with a field, it is for the polygons whose field is empty.",
    choices=tuple(map(str, _CLASSES_AND_NO_DATA)),
    labels=tuple(f"{value} {name}" for value, name in _CLASSES_AND_NO_DATA.items()),
)
KIND = Choice(
    default="automatic",
    label="Kind of quality band",
    help="Automatic goes by the name of the file or band, and then by its values. The log says what it found.",
    choices=("automatic", *KINDS),
    labels=("Automatic", *(kind.title for kind in KINDS.values())),
)
PROBABILITY_THRESHOLD = Number(
    None,
    "Cloud probability threshold",
    "Only for a band of probabilities: cloud is where it is at least this, to the nearest percent. For Cloud Score+ "
    "the probability is 1 minus the score. Unset, it is 0.5 for MSK_CLDPRB and 0.4 for the others.",
    limits=(0.01, 1),
)
RULE = Choice(
    default="any",
    label="A pixel is cloud in",
    help="'Any' misses the least cloud, and 'all' has the fewest false alarms. 'Most' needs more than half of the "
    "masks, so with two it is the same as 'all'.",
    choices=("any", "all", "most"),
    labels=("Any of the masks", "All of the masks", "Most of the masks"),
)

BUFFER = Number(0, "Buffer", "Grows the regions, or shrinks them if negative.", unit="m", limits=(-1e5, 1e5))
MIN_AREA = Number(0, "Minimum region area", "Smaller regions become clear.", unit="m²", limits=(0, 1e13))
HOLE_AREA = Number(0, "Minimum hole area", "Smaller holes in a region are filled.", unit="m²", limits=(0, 1e13))
PIXEL_SIZE = Number(
    None, "Pixel size", "For a mask with no georeferencing.", unit="m", limits=(0.001, 1e5), usual=(30, 1000)
)

SENSITIVITY = Number(1, "Sensitivity", "Above 1, paler shadows are marked, and more widely.", limits=(0.3, 3))
MIN_HEIGHT = Number(200, "Lowest cloud", "Above the ground.", unit="m", limits=(0, 20_000))
MAX_HEIGHT = Number(10_000, "Highest cloud", "Above the ground.", unit="m", limits=(0, 20_000))

SEED = Number(
    0,
    "Random seed",
    "Each number gives another landscape and other clouds.",
    limits=(0, sys.float_info.max),
    whole=True,
)

# For each second input, the list that `calibrate` takes for its further images.
FURTHER_INPUTS = {"dem": "MORE_DEMS", "water_vapour": "MORE_WATER_VAPOUR", "water": "MORE_WATER"}
