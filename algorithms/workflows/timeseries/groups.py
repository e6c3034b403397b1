"""Gathering polygons that lie near each other, so that the ground between distant ones is neither read nor masked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays.lists import as_list
from ...masks.zones import map_units_per_metre
from ...rasters.area import Area

# Masking a box takes in this much around it, for the clouds whose shadows fall into it.
_MASKING_MARGIN = 3000  # m
_LEAST_MASKING_MARGIN = 100  # pixels
_BOX_MARGIN = 2  # pixels, so that even a swath has a pixel's centre in the box


class Group(NamedTuple):
    """The numbers of some `zones`, and the `box` that holds their frames."""

    zones: Sequence[int]
    box: Area


def groups_of(frames: np.ndarray, crs: str, pixel_size: float | None) -> list[Group]:
    """Return the groups that are cheapest to mask. `frames` are those of `frames_of`, and `pixel_size` is in metres."""
    numbers = np.flatnonzero(np.isfinite(frames).all(axis=1))
    if not len(numbers):
        return []
    if pixel_size is None:
        return [group_of(as_list(numbers), frames, crs, pixel_size)]
    margin = max(_MASKING_MARGIN, _LEAST_MASKING_MARGIN * pixel_size) * map_units_per_metre(crs)
    padded = frames + margin * np.array([-1, -1, 1, 1])
    groups = []
    waiting = [numbers]
    while waiting:
        numbers = waiting.pop()
        if halves := _cheaper_halves(padded[numbers]):
            waiting += [numbers[half] for half in halves]
        else:
            groups.append(group_of(sorted(as_list(numbers)), frames, crs, pixel_size))
    return sorted(groups, key=lambda group: group.zones[0])


def group_of(zones: Sequence[int], frames: np.ndarray, crs: str, pixel_size: float | None) -> Group:
    """Return some zones, by their numbers, as one group."""
    margin = _BOX_MARGIN * (pixel_size or 0) * map_units_per_metre(crs)
    west, south = frames[zones, :2].min(axis=0) - margin
    east, north = frames[zones, 2:].max(axis=0) + margin
    return Group(zones, replace(Area.of_box(west, south, east, north, crs), name="ZONES"))


def _cheaper_halves(boxes: np.ndarray) -> list[np.ndarray]:
    """Return the indices of the two sets of boxes whose bounds have the least area; none if one set has less."""
    halves = []
    least = _running_areas(boxes)[-1]
    for axis in (0, 1) if len(boxes) > 1 else ():
        order = np.argsort(boxes[:, axis] + boxes[:, axis + 2], kind="stable")
        areas = _running_areas(boxes[order])[:-1] + _running_areas(boxes[order[::-1]])[-2::-1]
        if areas.min() < least:
            least = areas.min()
            halves = np.split(order, [int(areas.argmin()) + 1])
    return halves


def _running_areas(boxes: np.ndarray) -> np.ndarray:
    """Return the area of the bounds of the first box, of the first two, and so on."""
    return (np.maximum.accumulate(boxes[:, 2:]) - np.minimum.accumulate(boxes[:, :2])).prod(axis=1)
