"""Fitting the clusters on a sample, and giving every pixel its membership of each (sections 2.3.2 to 2.3.6)."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...core.errors import SettingsError
from ...core.machine import map_in_threads, require_memory
from ...core.progress import Progress
from .evidence import Evidence
from .mixture import Mixture, davies_bouldin, description_length, fit_mixture, k_means, posteriors, quadratic_terms
from .region import SAMPLE_PIXELS, region_of_interest, sample_pixels
from .settings import ChrisSettings

CLUSTERING_SETTINGS = (
    "method",
    "cluster_count",
    "cluster_choice",
    "iterations",
    "seed",
    "use_oxygen",
    "use_water_vapour",
    "use_ice",
    "region_visible",
    "region_infrared",
    "region_ndvi",
    "region_vapour",
    "region_margin",
)
POSTERIOR_SCALE = np.iinfo(np.uint16).max
_CHUNK_PIXELS = 4096  # so that a chunk's terms stay in the processor's cache
_MIN_PIXELS_PER_CLUSTER = 10
_CRITERIA = {"mdl": description_length, "davies-bouldin": davies_bouldin}


class Model(NamedTuple):
    """A fitted mixture, with the brightest cluster first.

    Its points are the named `features`, standardised by `centre` and `spread` (feature, 1). `region` is the region of
    interest, a boolean image.
    """

    features: tuple[str, ...]
    centre: np.ndarray
    spread: np.ndarray
    mixture: Mixture
    region: np.ndarray


class Memberships(NamedTuple):
    """Each pixel's membership of the clusters.

    `shares` is uint16 (cluster, row, column): the posteriors times POSTERIOR_SCALE. `numbers` (row, column) is the most
    probable cluster (eq. 2.12), from 1, and 0 for no data.
    """

    shares: np.ndarray
    numbers: np.ndarray


def fit_model(
    evidence: Evidence, settings: ChrisSettings, progress: Progress, *, sample_size: int = SAMPLE_PIXELS
) -> Model:
    """Return a mixture fitted on a sample of the scene's pixels. The evidence must have a valid pixel."""
    names = _feature_names(evidence, settings)
    region = region_of_interest(evidence, settings)
    rng = np.random.default_rng(settings.seed)
    pixels = sample_pixels(evidence, region, rng, size=sample_size, region_alone=settings.published)
    measured = np.array([evidence.features[name].ravel()[pixels] for name in names], float)
    centre = measured.mean(axis=1, keepdims=True)
    spread = np.maximum(measured.std(axis=1, keepdims=True), 1e-3)
    points = (measured - centre) / spread
    # A mixture with full covariances does not depend on the features' scales, but its k-means start does.
    start_points = measured if settings.published else points
    max_count = max(1, min(settings.cluster_count, len(pixels) // _MIN_PIXELS_PER_CLUSTER))
    counts = [max_count] if settings.cluster_choice == "given" else list(range(min(2, max_count), max_count + 1))
    mixtures = []
    for step, count in enumerate(counts):
        part = progress.part(step / len(counts), (step + 1) / len(counts))
        mixtures.append(fit_mixture(points, k_means(start_points, count, rng), settings.iterations, part))
    best = (
        mixtures[0] if len(counts) == 1 else min(mixtures, key=lambda m: _CRITERIA[settings.cluster_choice](m, points))
    )
    brightest_first = np.argsort(-best.means[:, 0], kind="stable")
    return Model(features=names, centre=centre, spread=spread, mixture=best.only(brightest_first), region=region)


def _feature_names(evidence: Evidence, settings: ChrisSettings) -> tuple[str, ...]:
    """Return the names of the features to cluster on."""
    optional = {
        "oxygen_path": settings.use_oxygen,
        "water_vapour_path": settings.use_water_vapour,
        "ice": settings.use_ice and not settings.published,
    }
    whiteness = ("whiteness",) if settings.published else ("visible_whiteness", "infrared_whiteness")
    absorptions = (name for name, used in optional.items() if used and name in evidence.features)
    return ("visible_brightness", "infrared_brightness", *whiteness, *absorptions)


def memberships(evidence: Evidence, model: Model, rejected: Collection[int], progress: Progress) -> Memberships:
    """Return every pixel's membership of the clusters, leaving out those whose numbers are `rejected`."""
    count = len(model.mixture.weights)
    valid = evidence.valid.ravel()
    kept = np.array([index for index in range(count) if index + 1 not in rejected], int)
    if not kept.size:
        raise SettingsError(f"All {count} clusters are rejected; leave at least one out of REJECTED_CLUSTERS.")
    require_memory(valid.size * (4 * count + 4 * len(evidence.spectra)), f"The map of {count} clusters")
    coefficients = model.mixture.only(kept).coefficients().astype(np.float32)
    centre = model.centre.astype(np.float32)
    spread = model.spread.astype(np.float32)
    own_numbers = (kept[:, None] + 1).astype(np.int32)
    shares = np.zeros((count, valid.size), np.uint16)
    rows = kept if rejected else slice(None)  # a slice is written several times as fast
    numbers = np.empty(valid.size, np.uint8)

    def classify(start: int) -> None:
        at = slice(start, start + _CHUNK_PIXELS)
        points = np.array([evidence.features[name].ravel()[at] for name in model.features])
        found = posteriors(coefficients @ quadratic_terms((points - centre) / spread))
        found *= valid[at] * np.float32(POSTERIOR_SCALE)
        found += np.float32(0.5)  # the cast then rounds
        rounded = found.astype(np.int32)
        shares[rows, at] = rounded
        # Each share carries its cluster in its last byte, since a maximum is much faster than an argmax.
        rounded <<= 8
        rounded |= own_numbers
        numbers[at] = rounded.max(axis=0).astype(np.uint8) * valid[at]

    map_in_threads(classify, range(0, valid.size, _CHUNK_PIXELS), progress)
    return Memberships(shares.reshape(count, *evidence.valid.shape), numbers.reshape(evidence.valid.shape))
