"""Labelling the clusters (section 2.4). The paper leaves this to a person; the tests here are ours."""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from ...arrays.regions import connected_to
from ...arrays.windows import dilate
from ...core.mask import in_classes
from ...core.memo import Memo
from .clustering import POSTERIOR_SCALE, Memberships
from .evidence import Evidence
from .region import haze
from .settings import ChrisSettings

# Turbid water and reef lagoons are blue and bright too, but black in the near infrared.
_MIN_INFRARED_TO_BLUE = 0.55
_MIN_JOINED_SHARE = 0.5
_MIN_SHARE_BY_SNOW = 0.25
_MIN_LAND_INFRARED = 0.1
_MIN_LAND_PIXELS = 50
_VAPOUR_TO_OXYGEN_PATH = 0.35  # water vapour thins out with height some three times as fast
_HUMID_PATH = 1.05  # of the ground's
_CONFIDENT_HAZE_FACTOR = 1.5  # times the CLOUD_HAZE setting
_SNOW_BLUE = 0.3
_MAX_DESCRIBED_PIXELS = 120_000
_MIN_DESCRIBED_PIXELS = 500
_PATHS = ("oxygen_path", "water_vapour_path")


class Label(enum.Enum):
    """What a cluster is taken for. The value is the word that users see."""

    CLEAR = "clear"
    CLOUD = "cloud"
    SNOW = "snow"
    THIN_SNOW = "thin snow"
    REJECTED = "rejected"


class Cluster(NamedTuple):
    """One cluster before any is rejected. `means` holds its features, and its 'blue', 'red' and 'infrared'."""

    number: int
    pixels: int
    means: dict[str, float]
    spectrum: np.ndarray
    label: Label = Label.CLEAR
    reason: str = "no pixel belongs to it"
    doubtful: bool = False  # if so, the clusters beside it decide its label

    @property
    def haze(self) -> float:
        """The cluster's mean blue less half its mean red, in reflectance."""
        return float(haze(np.array(self.means["blue"]), np.array(self.means["red"])))

    def labelled(self, label: Label, reason: str, doubtful: bool = False) -> Cluster:
        """Return a copy with this label and reason."""
        return self._replace(label=label, reason=reason, doubtful=doubtful)

    def as_snow(self, reason: str) -> Cluster:
        """Return a copy labelled as snow, or as thin snow if it is dim."""
        return self.labelled(Label.SNOW if self.means["blue"] >= _SNOW_BLUE else Label.THIN_SNOW, reason)


def describe_clusters(evidence: Evidence, found: Memberships) -> list[Cluster]:
    """Return each cluster's size, mean features and mean spectrum, with no label yet.

    The means are over its pixels with a posterior above a half, or over all of them if it has none such.
    """
    count = len(found.shares)
    numbers = found.numbers.ravel()
    pixels = np.bincount(numbers, minlength=count + 1)
    # Every so many pixels give a large cluster's means. Small clusters are taken whole.
    step = (numbers.size // _MAX_DESCRIBED_PIXELS) | 1
    chosen = (pixels < step * _MIN_DESCRIBED_PIXELS).take(numbers)
    chosen[::step] = True
    sampled = np.flatnonzero(chosen)
    own = numbers[sampled]
    sure = found.shares.reshape(count, -1)[np.maximum(own, 1) - 1, sampled] > POSTERIOR_SCALE // 2
    has_sure = np.bincount(own[sure], minlength=count + 1) > 0
    members = np.where(sure | ~has_sure[own], own, 0).astype(np.intp)
    sizes = np.maximum(np.bincount(members, minlength=count + 1), 1)

    def means(image: np.ndarray) -> np.ndarray:
        return np.bincount(members, image.ravel().take(sampled), count + 1) / sizes

    images = {**evidence.features, "blue": evidence.blue, "red": evidence.red, "infrared": evidence.infrared}
    table = {name: means(image) for name, image in images.items()}
    spectra = np.array([*map(means, evidence.spectra)])
    return [
        Cluster(number, int(pixels[number]), {name: float(table[name][number]) for name in table}, spectra[:, number])
        for number in range(1, count + 1)
    ]


def label_clusters(
    evidence: Evidence, clusters: list[Cluster], numbers: np.ndarray, settings: ChrisSettings, memo: Memo
) -> list[Cluster]:
    """Return the `clusters` with labels, from their means and, where those are doubtful, from their neighbours.

    `numbers` (row, column) is each pixel's cluster. `memo` must belong to these clusters alone.
    """
    ground = _clear_land_means(clusters, settings)
    labelled = [
        _labelled_by_tests(each, ground, evidence.calibrated, settings) if each.pixels else each for each in clusters
    ]
    doubtful = tuple(each.number for each in labelled if each.doubtful)
    if doubtful:
        sure = [each for each in labelled if not each.doubtful]
        cloud = numbers_of(sure, Label.CLOUD)
        snow = numbers_of(sure, Label.SNOW, Label.THIN_SNOW)
        counts = memo.get(
            "neighbours", (cloud, snow, doubtful), lambda: _neighbour_counts(numbers, cloud, snow, doubtful)
        )
        labelled = [
            _labelled_by_neighbours(each, *counts[:, each.number]) if each.doubtful else each for each in labelled
        ]
    return labelled


def numbers_of(clusters: list[Cluster], *labels: Label) -> tuple[int, ...]:
    """Return the numbers of the clusters that have one of these labels."""
    return tuple(cluster.number for cluster in clusters if cluster.label in labels)


def _clear_land_means(clusters: list[Cluster], settings: ChrisSettings) -> dict[str, float]:
    """Return the means over clear land, or nothing where there is too little. Over water the paths are noise."""
    land = [c for c in clusters if c.haze < settings.fringe_haze and c.means["infrared"] >= _MIN_LAND_INFRARED]
    pixels = [each.pixels for each in land]
    if sum(pixels) < _MIN_LAND_PIXELS:
        return {}
    return {name: float(np.average([each.means[name] for each in land], weights=pixels)) for name in land[0].means}


def _labelled_by_tests(
    cluster: Cluster, ground: dict[str, float], calibrated: bool, settings: ChrisSettings
) -> Cluster:
    """Label one cluster from its means. `ground` holds those of the scene's clear land, and may be empty."""
    means = cluster.means
    if cluster.haze < min(settings.fringe_haze, settings.cloud_haze):
        return cluster.labelled(Label.CLEAR, "dark, or the colour of ground")
    if means["infrared"] < _MIN_INFRARED_TO_BLUE * means["blue"]:
        return cluster.labelled(Label.CLEAR, "dark in the near infrared, as water is")
    paths = {name: means[name] / max(ground.get(name, 1.0), 1e-6) for name in _PATHS if name in means}
    ice = means["ice"] - ground.get("ice", 0) if "ice" in means and (ground or calibrated) else 0
    if ice >= settings.ice_slope:
        oxygen, vapour = (paths.get(name) for name in _PATHS)
        if oxygen is None:
            oxygen = 1.0 if vapour is None else vapour / _VAPOUR_TO_OXYGEN_PATH
        if oxygen >= settings.ice_cloud_path:
            return cluster.as_snow("white, and absorbs as ice does")
        return cluster.labelled(Label.CLOUD, "icy, and too high for snow")
    if settings.least_rise and ground and paths and min(paths.values()) > 1 - settings.least_rise:
        return cluster.labelled(Label.CLEAR, "white, but no higher than the ground")
    if cluster.haze >= settings.cloud_haze:
        doubtful = cluster.haze < _CONFIDENT_HAZE_FACTOR * settings.cloud_haze or ice >= settings.ice_slope / 2
        return cluster.labelled(Label.CLOUD, "bright and white", doubtful)
    if ground and paths.get("water_vapour_path", 0) > _HUMID_PATH:
        return cluster.labelled(Label.CLEAR, "faintly white, but in humid air, as haze is")
    return cluster.labelled(Label.CLEAR, "faintly white, but not joined to cloud", doubtful=True)


def _neighbour_counts(
    numbers: np.ndarray, cloud: tuple[int, ...], snow: tuple[int, ...], doubtful: tuple[int, ...]
) -> np.ndarray:
    """Count each cluster's pixels that are connected with sure cloud, that touch it, and that touch sure snow."""
    in_cloud = in_classes(numbers, cloud)
    places = (
        connected_to(in_cloud, in_classes(numbers, doubtful)),
        dilate(in_cloud, 1),
        dilate(in_classes(numbers, snow), 1),
    )
    return np.array([np.bincount(numbers[place], minlength=256) for place in places])


def _labelled_by_neighbours(cluster: Cluster, joined: int, by_cloud: int, by_snow: int) -> Cluster:
    """Label a doubtful cluster from its pixel counts: joined to cloud, beside cloud, and beside snow."""
    if by_snow > max(by_cloud, _MIN_SHARE_BY_SNOW * cluster.pixels):
        return cluster.as_snow("white, and mostly beside snow")._replace(doubtful=True)
    if cluster.label is Label.CLEAR and joined >= _MIN_JOINED_SHARE * cluster.pixels:
        return cluster.labelled(Label.CLOUD, "faintly white, and joined to cloud")
    return cluster
