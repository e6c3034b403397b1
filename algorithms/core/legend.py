"""Names and colours for the values of a class raster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

PALE_TO_DARK = ("#ffffd9", "#c7e9b4", "#41b6c4", "#225ea8", "#081d58")  # ColorBrewer's YlGnBu
_RAMP_STEPS = 200
_STEPS_PER_LABEL = 50
_MOST_SAMPLES = 100_000


class LegendEntry(NamedTuple):
    """One class. `colour` is '#rrggbb', and `alpha` runs from 0 (transparent) to 255."""

    value: int
    label: str
    colour: str
    alpha: int = 255

    @property
    def rgba(self) -> tuple[int, ...]:
        """Red, green, blue and alpha, each from 0 to 255."""
        return (*bytes.fromhex(self.colour[1:]), self.alpha)


def palette(legend: Sequence[LegendEntry]) -> np.ndarray:
    """Return uint8 (256, 4): the red, green, blue and alpha of each value. Unlisted values are transparent."""
    colours = np.zeros((256, 4), np.uint8)
    for entry in legend:
        colours[entry.value] = entry.rgba
    return colours


def highlight(label: str) -> list[LegendEntry]:
    """Return the legend of a boolean image, in which only True is drawn."""
    return [LegendEntry(1, label, "#e7298a", 200)]


def ramp(values: np.ndarray, unit: str = "", limits: Sequence[float] = ()) -> tuple[np.ndarray, list[LegendEntry]]:
    """Return an image of measurements as uint8 steps of a colour ramp, 255 for NaN, and the ramp's legend.

    The ramp runs from pale to dark between the two `limits`, or else from the 2nd to the 98th percentile.
    """
    low, high = limits or _usual_limits(values)
    share = np.clip((values - low) / max(high - low, 1e-9), 0, 1)
    steps = np.nan_to_num(share * _RAMP_STEPS, nan=255).astype(np.uint8)
    stops = np.array([[*bytes.fromhex(colour[1:])] for colour in PALE_TO_DARK])
    stop_places = np.linspace(0, _RAMP_STEPS, len(stops))
    colours = np.array([np.interp(np.arange(_RAMP_STEPS + 1), stop_places, channel) for channel in stops.T], np.uint8)
    legend = []
    for step, colour in enumerate(colours.T):
        is_labelled = step % _STEPS_PER_LABEL == 0
        label = f"{low + (high - low) * step / _RAMP_STEPS:.3g} {unit}".strip() if is_labelled else ""
        legend.append(LegendEntry(step, label, f"#{colour.tobytes().hex()}"))
    return steps, legend


def _usual_limits(values: np.ndarray) -> tuple[float, float]:
    """Return the 2nd and the 98th percentile of a sample of the values that are known."""
    known = values[np.isfinite(values)]
    if not known.size:
        return 0, 1
    low, high = np.percentile(known[:: known.size // _MOST_SAMPLES + 1], (2, 98))
    return low, high
