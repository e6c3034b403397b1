"""Relabelling pixels by their neighbours, where cloud and snow look so alike that one cluster holds both."""

from __future__ import annotations

import numpy as np

from ...arrays.regions import connected_to
from ...arrays.windows import dilate, focal_count
from ...core.mask import in_classes
from .evidence import Evidence
from .labelling import Cluster, Label, numbers_of

_SNOW_FIELD_SIDE = 45  # pixels
_MIN_SNOW_TO_CLOUD = 0.5
_SNOW_PATH_PERCENTILE = 2


def cloud_in_snow_clusters(clusters: list[Cluster], numbers: np.ndarray) -> np.ndarray:
    """Return the patches of a doubtful snow cluster that lie beside cloud, and away from sure snow.

    The brightest cloud tops saturate the bands that show ice, and so share a cluster with the brightest snow.
    """
    doubtful, sure = (
        in_classes(numbers, tuple(c.number for c in clusters if c.label is Label.SNOW and c.doubtful is doubt))
        for doubt in (True, False)
    )
    if not doubtful.any():
        return doubtful
    isolated = doubtful & ~connected_to(sure, doubtful)
    cloud = in_classes(numbers, numbers_of(clusters, Label.CLOUD))
    return connected_to(isolated & dilate(cloud, 1), isolated)


def snow_in_cloud_clusters(evidence: Evidence, clusters: list[Cluster], numbers: np.ndarray) -> np.ndarray:
    """Return the white pixels that lie in a snow field, and no higher than the snow reaches.

    Whether such pixels get a cluster of their own, or share one with far-off cloud, depends on the random start.
    """
    path = evidence.features.get("oxygen_path")
    sure = tuple(each.number for each in clusters if each.label is Label.SNOW and not each.doubtful)
    if path is None or not sure:
        return np.zeros(numbers.shape, bool)
    snow = in_classes(numbers, sure)
    cloud = in_classes(numbers, numbers_of(clusters, Label.CLOUD))
    snow_count, cloud_count = (focal_count(mask, _SNOW_FIELD_SIDE) for mask in (snow, cloud))
    in_snow_field = snow_count > np.float32(_MIN_SNOW_TO_CLOUD) * cloud_count
    shortest_snow_path = np.percentile(path[snow], _SNOW_PATH_PERCENTILE)
    return (cloud | snow) & in_snow_field & (path >= shortest_snow_path)
