"""An endless, seeded stream of training patches: real ones, and real ground under simulated cloud."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from algorithms.arrays.cells import cell_means
from algorithms.detectors.combined.channels import Channel
from algorithms.detectors.combined.features import has_data

from ..manifest import Entry
from ..sampling import Sampler, WeightedChoice
from . import air, cloud_shapes, clouds, ground, sensors, sites
from .patch import Patch, Target
from .samples import sample_scenes
from .scenes import SPARCS, read_scene
from .series import label_from_clear_dates
from .spectra import mosaic, read_table

# How often each collection is drawn. Outlines drawn by people teach more than automatic labels.
COLLECTION_WEIGHTS = {
    SPARCS: 48,
    "multispectral/biome-30m": 13,
    "multispectral/more": 2,
    "multispectral/ukis": 0.7,
    "multispectral/sahara": 1,
    "multispectral/landsat-carolina": 0.4,
    "multispectral/landsat-greenland": 0.6,
    "chris": 0.4,
    "sentinel2/l1c": 23,
    "sentinel2/labelled": 8,
    "sentinel2/shadows": 4.5,
    "sentinel2/st-lawrence": 0.7,
    "sentinel2/clear": 6,
    "sentinel2/clear-l2a": 10,
    "series": 13,
    "pixels": 0,  # drawn apart, as mosaics
}
_SAMPLES_WEIGHT = 2
# By the largest pixel size in metres: the pixels along a cell's side, and how often each is drawn.
_CELL_CHOICES = {
    10: {1: 0.08, 2: 0.72, 3: 0.14, 5: 0.06},
    17: {1: 0.8, 2: 0.2},
    35: {1: 0.85, 2: 0.05, 3: 0.06, 6: 0.025, 12: 0.015},
    2000: {1: 0.85, 2: 0.15},
}
# How often a 10 m scene is drawn as every third of its pixels, as an export by nearest neighbour gives it.
_SUBSAMPLED_WEIGHT = 0.15
# A scene that has both cloud and clear ground is drawn this many times as often as another.
_MIXED_WEIGHT = 1.5
# And one with patchy snow, which is rare in the data and hard, this many times.
_SNOW_WEIGHT = 1.6
_LARGEST_MOSAIC = 32
_CROP_TRIES = 4
_SITES = "sentinel2/clear-l2a"
_COARSEST_SITE_CELL = 60  # m


class _Chances(NamedTuple):
    """How often each step of making a patch is taken."""

    mosaic: float = 0.04
    simulated: float = 0.33
    # A real patch
    seek_cloud: float = 0.5
    invent_swir2: float = 0.45
    invent_absorbed_bands: float = 0.3
    vary_vapour: float = 0.5
    vary_soil: float = 0.5
    vary_ice: float = 0.5
    remove_air: float = 0.27
    add_air: float = 0.3
    # A simulated patch
    coarse_cells: float = 0.07
    repaint: float = 0.5
    paste_sites: float = 0.4  # of those that are not repainted
    cloud_on_repainted: float = 0.68
    cloud_on_real: float = 0.95
    faint_cirrus: float = 0.22  # of those that have a cirrus band
    real_cloud_shape: float = 0.4
    # Both
    aerosol: float = 0.25
    low_sun: float = 0.15


_CHANCES = _Chances()


class TrainingData:
    """The scenes of some entries of the manifest at several cell sizes, and the clouds lifted from them."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.tables = [read_table(entry) for entry in entries if entry.label == "table"]
        whole = {entry: read_scene(entry) for entry in entries if entry.label != "table"}
        self.sites = [whole[entry] for entry in whole if entry.collection == _SITES and entry.snow == "none"]
        series_layers = label_from_clear_dates(whole)
        samples = list(sample_scenes())
        self.scenes = [(scene, _SAMPLES_WEIGHT / len(samples)) for scene in samples]
        self.layers: list[tuple[np.ndarray, float]] = []
        for entry, weight in _weights(list(whole)).items():
            if np.isnan(whole[entry].truth[Target.CLOUD]).all():
                continue
            for scene, share in _at_each_cell_size(whole[entry]):
                self.scenes.append((scene, weight * share))
                layer = cloud_shapes.lifted_cloud(scene)
                if entry in series_layers:  # the clear dates show the cloud alone better
                    layer = cell_means(series_layers[entry], round(scene.cell_size / entry.pixel_size))
                if layer is not None:
                    self.layers.append((layer, weight * share))


class Examples:
    """Draws patches of `side` cells. A scene is mirrored outward to at most twice its own side."""

    def __init__(self, data: TrainingData, *, side: int, seed: int) -> None:
        self._rng = Sampler(seed, side=side)
        self._tables = data.tables if side <= _LARGEST_MOSAIC else []
        scenes = [(scene, weight) for scene, weight in data.scenes if 2 * min(scene.stack.shape[1:]) >= side]
        scenes = [
            (scene, weight * (_SNOW_WEIGHT if 0.1 < scene.share_of(Target.SNOW) < 0.99 else 1))
            for scene, weight in scenes
        ]
        self._real = WeightedChoice(
            (scene, weight * (_MIXED_WEIGHT if 0.02 < scene.share_of(Target.CLOUD) < 0.97 else 1))
            for scene, weight in scenes
        )
        self._sites = WeightedChoice((site, 1) for site in data.sites)
        self._grounds = WeightedChoice((scene, weight * _clear_share(scene) ** 2) for scene, weight in scenes)
        self._layers = WeightedChoice((layer, weight) for layer, weight in data.layers if 2 * min(layer.shape) >= side)

    def draw(self) -> Patch:
        """Return a new patch, as some sensor would give it."""
        rng = self._rng
        if self._tables and rng.chance(_CHANCES.mosaic):
            patch = mosaic(self._tables[rng.index(len(self._tables))], rng)
        else:
            patch = self._simulated_patch() if rng.chance(_CHANCES.simulated) else self._real_patch()
            if rng.chance(_CHANCES.aerosol):
                air.add_aerosol(patch, rng)
            if rng.chance(_CHANCES.low_sun):
                air.lower_sun(patch, rng)
            sensors.drop_bands(patch, rng)
        sensors.miscalibrate(patch, rng)
        sensors.cut_away(patch, rng)
        sensors.mistake_metadata(patch, rng)
        patch.truth[:, ~has_data(patch.stack)] = np.nan
        return patch

    def _real_patch(self) -> Patch:
        rng = self._rng
        scene = self._real.draw(rng)
        patch = scene.crop(rng)
        if rng.chance(_CHANCES.seek_cloud):  # so that a scene's few clouds are seen
            for _ in range(_CROP_TRIES):
                if patch.share_of(Target.CLOUD) < 0.05:
                    patch = scene.crop(rng)
        clouds.mark_faint_cirrus(patch)
        if rng.chance(_CHANCES.vary_vapour):
            air.vary_vapour(patch, rng)
        if rng.chance(_CHANCES.vary_soil):
            ground.vary_soil(patch, rng)
        if rng.chance(_CHANCES.vary_ice):
            clouds.vary_ice(patch, rng)
        self._invent_bands(patch)
        if patch.top_of_atmosphere and rng.chance(_CHANCES.remove_air):
            air.remove_air(patch, rng)
        elif not patch.top_of_atmosphere and rng.chance(_CHANCES.add_air):
            air.add_air(patch, rng)
            if _clear_share(patch) < 0.98:  # these two were simulated as if all were ground
                patch.stack[[Channel.CIRRUS, Channel.VAPOUR]] = np.nan
        return patch

    def _simulated_patch(self) -> Patch:
        rng = self._rng
        patch = self._grounds.draw(rng).crop(rng)
        for _ in range(_CROP_TRIES):
            if _clear_share(patch) < 0.98:
                patch = self._grounds.draw(rng).crop(rng)
        if rng.chance(_CHANCES.coarse_cells):
            patch.cell_size = rng.log_uniform(60, 1200)
        self._invent_bands(patch)
        is_repainted = self._vary_ground(patch)
        if rng.chance(_CHANCES.cloud_on_repainted if is_repainted else _CHANCES.cloud_on_real):
            is_cirrus = patch.has(Channel.CIRRUS) and rng.chance(_CHANCES.faint_cirrus)
            if is_cirrus:
                layer = cloud_shapes.faint_veil(rng)
            elif rng.chance(_CHANCES.real_cloud_shape):
                layer = cloud_shapes.thinned(*rng.crop(self._layers.draw(rng)), rng=rng)
            else:
                layer = cloud_shapes.fractal_cloud(rng)
            clouds.lay_cloud(patch, layer, rng, is_cirrus=is_cirrus)
        if not is_repainted and rng.chance(_CHANCES.remove_air):
            air.remove_air(patch, rng)
        return patch

    def _vary_ground(self, patch: Patch) -> bool:
        """Change the ground in one of three ways, or not at all. Return whether it has new kinds of surface."""
        rng = self._rng
        is_clear = _clear_share(patch) == 1 and has_data(patch.stack).all()
        suits_sites = patch.cell_size <= _COARSEST_SITE_CELL and patch.share_of(Target.SNOW) == 0
        if is_clear and rng.chance(_CHANCES.repaint):
            ground.repaint(patch, rng)
            return True
        if is_clear and suits_sites and rng.chance(_CHANCES.paste_sites):
            sites.paste_sites(patch, self._sites, rng)
            return True
        if rng.chance(_CHANCES.vary_soil):
            ground.vary_soil(patch, rng)
        return False

    def _invent_bands(self, patch: Patch) -> None:
        """SPARCS has only five bands. Unless some patches get more, what it teaches serves only those five."""
        rng = self._rng
        if patch.has(Channel.SWIR1) and not patch.has(Channel.SWIR2) and rng.chance(_CHANCES.invent_swir2):
            sensors.invent_swir2(patch, rng)
            if patch.top_of_atmosphere and rng.chance(_CHANCES.invent_absorbed_bands):
                clouds.invent_absorbed_bands(patch, rng)


def _weights(entries: Sequence[Entry]) -> dict[Entry, float]:
    """Share out each collection's weight. A place with many scenes counts only by the root of their number."""
    scenes_in_place = Counter((entry.collection, entry.place) for entry in entries)
    shares = {entry: scenes_in_place[entry.collection, entry.place] ** -0.5 for entry in entries}
    totals = {name: sum(shares[entry] for entry in entries if entry.collection == name) for name in COLLECTION_WEIGHTS}
    return {entry: COLLECTION_WEIGHTS[entry.collection] * shares[entry] / totals[entry.collection] for entry in entries}


def _at_each_cell_size(scene: Patch) -> Iterator[tuple[Patch, float]]:
    choices = next(choices for largest, choices in _CELL_CHOICES.items() if scene.cell_size <= largest)
    for cell, share in choices.items():
        stack = cell_means(scene.stack, cell)
        truth = cell_means(scene.truth, cell)
        yield replace(scene, stack=stack, truth=truth, cell_size=scene.cell_size * cell), share
    if scene.cell_size == 10:
        picked = np.s_[:, 1::3, 1::3]
        yield replace(scene, stack=scene.stack[picked], truth=scene.truth[picked], cell_size=30), _SUBSAMPLED_WEIGHT


def _clear_share(patch: Patch) -> float:
    return float((patch.truth[Target.CLOUD] == 0).mean())
