"""Images of cues with their labels: from real shadows that people labelled, and from simulated ones."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.arrays.cells import cell_means
from algorithms.core.bands import nearest_band, usable_bands
from algorithms.core.grid import Window
from algorithms.core.mask import MaskClass, is_cloud
from algorithms.core.progress import SILENT
from algorithms.core.scene import ArraySource, Scene
from algorithms.detectors.combined.model import Model
from algorithms.masks.shadows.cues import Layout, cues_of, lay_out
from algorithms.masks.shadows.find import CLOUD_HEIGHTS, cell_size, layout_of
from algorithms.masks.shadows.network import stacked
from algorithms.readers import open_scene

from ..combined.score import cloud_mask
from ..manifest import Entry
from .simulation import simulate

_WAVELENGTHS = (660, 850, 1620)  # nm
_BAND_TOLERANCE = 90  # nm
_SMALLEST_CLEAR_SIDE = 200  # pixels
_LARGE_SCENE = 500_000  # pixels; a smaller one is drawn less often
_SIMULATIONS = 800
# A smaller example is filled up with cells of no data.
_SMALLEST_SIDE = 80
_LABELLED_GROUND = (MaskClass.CLEAR, MaskClass.SNOW, MaskClass.SHADOW)


class _View(NamedTuple):
    """One way to show a labelled scene, and its share of the scene's examples."""

    share: float
    has_own_clouds: bool = True  # the combined detector's, and not the label's
    longest_wavelength: float = np.inf  # nm
    clip_side: int | None = None  # pixels


_VIEWS = (
    _View(share=0.4),
    _View(share=0.15, has_own_clouds=False, clip_side=576),
    _View(share=0.14, longest_wavelength=1000, clip_side=512),
    _View(share=0.14, longest_wavelength=700, clip_side=512),
    _View(share=0.1, clip_side=256),
    _View(share=0.04, clip_side=128),
    _View(share=0.03, clip_side=80, longest_wavelength=1000),
)


class Example(NamedTuple):
    """`planes` is float16 (row, column, plane): the named cues, then the share of shadow, or -1 if unknown."""

    names: tuple[str, ...]
    planes: np.ndarray
    weight: float  # how often it is drawn


def has_labelled_shadows(entry: Entry) -> bool:
    return bool((entry.read_label() == MaskClass.SHADOW).any())


def real_examples(entries: Sequence[Entry], clouds: Model, rng: np.random.Generator) -> Iterator[Example]:
    """Yield each labelled scene in all the _VIEWS. A place with many scenes counts by the root of their number."""
    entries = [entry for entry in entries if has_labelled_shadows(entry)]
    scenes_in_place = Counter(entry.place for entry in entries)
    for entry in entries:
        label = entry.read_label()
        shadow = np.where(np.isin(label, _LABELLED_GROUND), label == MaskClass.SHADOW, np.nan)
        weight = min(label.size / _LARGE_SCENE, 1) ** 0.5 / scenes_in_place[entry.place] ** 0.5
        with open_scene(entry.path, entry.options) as stored:
            scene = replace(stored, source=ArraySource(stored.read(range(len(stored.bands)))))
        own_clouds = cloud_mask(scene, clouds)
        for view in _VIEWS:
            window = _clip(label.shape, view.clip_side, rng)
            mask = own_clouds if view.has_own_clouds else label * is_cloud(label)
            part = _with_bands_up_to(view.longest_wavelength, scene.cropped(window))
            if layout := layout_of(part, mask[window.slices], CLOUD_HEIGHTS, SILENT):
                yield _example(layout, cell_means(shadow[window.slices], cell_size(part)), weight=weight * view.share)


def simulated_examples(entries: Sequence[Entry], rng: np.random.Generator) -> Iterator[Example]:
    """Yield simulated shadows over the clear scenes among `entries`."""
    places = _clear_places(entries)
    for _ in range(_SIMULATIONS):
        ground, bounds, shadow = simulate(places, rng)
        if ground.cloud.any() and ground.seen.any() and (layout := lay_out(ground, bounds, SILENT)):
            yield _example(layout, shadow, weight=1)


def _clear_places(entries: Sequence[Entry]) -> list[list[np.ndarray]]:
    """Return each place's clear images, as reflectance (band, row, column) at the _WAVELENGTHS."""
    places = defaultdict(list)
    for entry in entries:
        label = entry.read_label()
        if np.isin(label, (MaskClass.CLEAR, MaskClass.SNOW)).mean() < 0.995 or min(label.shape) < _SMALLEST_CLEAR_SIDE:
            continue
        with open_scene(entry.path, entry.options) as scene:
            nearest = (nearest_band(usable_bands(scene.bands), each, _BAND_TOLERANCE) for each in _WAVELENGTHS)
            bands = [band for band in nearest if band is not None]
            if len(bands) == len(_WAVELENGTHS):
                places[entry.place].append(np.nan_to_num(scene.read(bands)))
    return list(places.values())


def _clip(shape: tuple[int, ...], side: int | None, rng: np.random.Generator) -> Window:
    if side is None or side >= min(shape):
        return Window(0, 0, *shape)
    row, column = (int(rng.integers(length - side + 1)) for length in shape)
    return Window(row, column, side, side)


def _with_bands_up_to(wavelength: float, scene: Scene) -> Scene:
    bands = (replace(band, usable=band.usable and (band.wavelength or 0) <= wavelength) for band in scene.bands)
    return replace(scene, bands=tuple(bands))


def _example(layout: Layout, shadow: np.ndarray, *, weight: float) -> Example:
    """`shadow` is each cell's share of shadow, or NaN."""
    rows, columns = shadow.shape
    cues = cues_of(layout, Window(0, 0, rows, columns))
    planes = np.zeros((max(rows, _SMALLEST_SIDE), max(columns, _SMALLEST_SIDE), len(cues) + 1), np.float16)
    planes[:rows, :columns, :-1] = stacked(cues, columns, slice(0, rows)).transpose(1, 2, 0)
    planes[:, :, -1] = -1
    planes[:rows, :columns, -1] = np.where(layout.ground.seen & np.isfinite(shadow), shadow, -1)
    return Example(names=tuple(cues), planes=planes, weight=weight)
