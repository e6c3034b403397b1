"""The evidence for and against cloud in one cell, found by showing the network more and more of the image."""

from __future__ import annotations

import numpy as np

from ...core.grid import Window
from ...networks.unet import STRIDE
from .cells import CellReader
from .channels import VISIBLE, Channel
from .evidence import log_odds_of
from .network import REACH, Network, Output

# In the order in which they are added.
_BAND_GROUPS = {
    "Near infrared": (Channel.NIR,),
    "Short-wave infrared": (Channel.SWIR1, Channel.SWIR2),
    "Cirrus band": (Channel.CIRRUS,),
    "Water-vapour band": (Channel.VAPOUR,),
    "Temperature": (Channel.TEMPERATURE,),
}


def weigh_evidence(reader: CellReader, network: Network, row: int, column: int) -> dict[str, float]:
    """Return what each kind of evidence adds to the log-odds of cloud at a pixel. They sum to the network's."""
    window = _surroundings(reader, row, column)
    stack, _ = reader.read(window)
    cell_row = (row - window.row) // reader.cell
    cell_column = (column - window.column) // reader.cell
    own = stack[:, cell_row : cell_row + 1, cell_column : cell_column + 1]

    def cloud_odds(cells: np.ndarray) -> np.ndarray:
        odds = log_odds_of(cells, network, top_of_atmosphere=reader.top_of_atmosphere, cell_size=reader.cell_size)
        return odds[Output.CLOUD]

    shown = np.full_like(own, np.nan)
    weights: dict[str, float] = {}
    for name, channels in {"Visible colour": VISIBLE, **_BAND_GROUPS}.items():
        if np.isfinite(own[list(channels)]).any():
            shown[list(channels)] = own[list(channels)]
            weights[name] = float(cloud_odds(shown)[0, 0]) - sum(weights.values())
    in_context = float(cloud_odds(stack)[cell_row, cell_column])
    weights["Texture and surroundings"] = in_context - sum(weights.values())
    return weights


def _surroundings(reader: CellReader, row: int, column: int) -> Window:
    """Return the pixels that decide one pixel, in a window that lies on the network's coarsest grid."""
    step = STRIDE * reader.cell
    reach = REACH * reader.cell
    top = max(row - reach, 0) // step * step
    left = max(column - reach, 0) // step * step
    bottom = min((row + reach) // step * step + step, reader.scene.grid.rows)
    right = min((column + reach) // step * step + step, reader.scene.grid.columns)
    return Window(top, left, bottom - top, right - left)
