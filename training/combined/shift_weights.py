"""What the parallax detector's classes add to the network's log-odds, by logistic regression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from algorithms.arrays.cells import cell_means
from algorithms.core.grid import Window
from algorithms.core.mask import MaskClass
from algorithms.core.progress import SILENT
from algorithms.detectors.combined.cells import CellReader
from algorithms.detectors.combined.channels import Channel
from algorithms.detectors.combined.colour_shift import is_wanted, parallax_mask
from algorithms.detectors.combined.evidence import log_odds_of
from algorithms.detectors.combined.network import Network, Output
from algorithms.detectors.parallax.clear_sky import ClearSkyTables
from algorithms.readers import open_scene

from ..manifest import Entry
from ..scoring import cloud_and_clear

_CLASSES = (MaskClass.CLEAR, MaskClass.CLOUD, MaskClass.THIN_CLOUD)


class _Cells(NamedTuple):
    """The labelled cells of a scene. `class_shares` is (class, cell), and the others are (cell,)."""

    place: str
    log_odds: np.ndarray
    is_cloud: np.ndarray
    class_shares: np.ndarray


def fit_shift_weights(entries: Sequence[Entry], network: Network, tables: ClearSkyTables) -> dict[str, float]:
    """Return the weight of each class, by its name. A place with many scenes counts by the root of their number."""
    scenes = [cells for entry in entries if entry.pixel_size == 10 for cells in _cells_of(entry, network, tables)]
    scenes_in_place = Counter(scene.place for scene in scenes)
    weights = np.concatenate([np.full(len(each.is_cloud), scenes_in_place[each.place] ** -0.5) for each in scenes])
    log_odds = np.concatenate([scene.log_odds for scene in scenes])
    signs = np.where(np.concatenate([scene.is_cloud for scene in scenes]), 1, -1)
    class_shares = np.hstack([scene.class_shares for scene in scenes])

    def loss(class_weights: np.ndarray) -> float:
        return -np.average(special.log_expit(signs * (log_odds + class_weights @ class_shares)), weights=weights)

    best = optimize.minimize(loss, np.zeros(len(_CLASSES)), tol=1e-8).x
    return {kind.name: round(float(weight), 1) for kind, weight in zip(_CLASSES, best)}


def _cells_of(entry: Entry, network: Network, tables: ClearSkyTables) -> Iterator[_Cells]:
    """Yield a scene's cells as the network sees them with three and with four bands, where parallax matters most."""
    label = entry.read_label()
    cloud, clear = cloud_and_clear(entry, label)
    cloud &= label == MaskClass.CLOUD  # these bands do not show cirrus
    with open_scene(entry.path, entry.options) as scene:
        reader = CellReader.of(scene)
        if not is_wanted(reader, "on") or not (cloud | clear).any():
            return
        classes = parallax_mask(reader, tables, SILENT)
        stack, _ = reader.read(Window(0, 0, *scene.grid.shape))
    is_cloud = cell_means(cloud, reader.cell) == 1
    chosen = is_cloud | (cell_means(clear, reader.cell) == 1)
    class_shares = np.array([cell_means(classes == kind, reader.cell)[chosen] for kind in _CLASSES])
    for last in (Channel.NIR, Channel.RED):
        stack[last + 1 :] = np.nan
        odds = log_odds_of(stack, network, top_of_atmosphere=reader.top_of_atmosphere, cell_size=reader.cell_size)
        yield _Cells(entry.place, odds[Output.CLOUD][chosen], is_cloud=is_cloud[chosen], class_shares=class_shares)
