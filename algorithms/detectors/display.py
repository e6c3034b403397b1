"""What a detector can show of its work in the tuning window."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..core.legend import LegendEntry
from ..core.settings import Changes


class View(NamedTuple):
    """A picture on the scene's grid: bytes that `legend` colours, or (row, column, 3) colours and no legend."""

    pixels: np.ndarray
    legend: Sequence[LegendEntry] = ()


class Explanation(NamedTuple):
    """Which test decided a pixel, and what the tests saw there. The `verdict` names settings in capitals."""

    verdict: str
    values: dict[str, float]


class Series(NamedTuple):
    """`style` is 'line', 'bars' or 'points'. With no `colour`, it takes the theme's."""

    x: np.ndarray
    y: np.ndarray
    style: str = "line"
    colour: str = ""


class Marker(NamedTuple):
    """A threshold on a chart. Dragging it to x sets the `setting` to `sign` times x."""

    x: float
    setting: str
    sign: int = 1


class Chart(NamedTuple):
    """Some `series` on shared axes, and a threshold that can be dragged."""

    title: str
    x_label: str
    series: Sequence[Series]
    marker: Marker | None = None


class ClusterRow(NamedTuple):
    """One cluster: its `share` of the pixels from 0 to 1, its label and the reason for that, and its colour.

    `opposite` is the action that a click on the map takes for it.
    """

    share: float
    label: str
    reason: str
    colour: str
    opposite: str


class Clusters(NamedTuple):
    """Groups of pixels that a user can relabel. `numbers` (row, column) has each pixel's, from 1, or 0 for none.

    `actions` are the texts of the buttons. `relabel` takes the current settings, a cluster's number and an action, and
    returns the settings to change.
    """

    rows: Sequence[ClusterRow]
    numbers: np.ndarray
    actions: Sequence[str]
    relabel: Callable[[Changes, int, str], Mapping[str, str]]
