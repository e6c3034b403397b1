"""Each pixel's cloud probability and cloud abundance, whose product is thresholded (sections 2.4 and 2.5)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.mask import in_classes
from ...core.memo import Memo
from ...core.progress import Progress
from .clustering import POSTERIOR_SCALE, Memberships
from .evidence import Evidence, trapezoid_weights
from .labelling import Cluster, Label, numbers_of
from .region import haze
from .settings import ChrisSettings
from .unmixing import cloud_abundance, target_endmembers

_MIN_PROBABILITY = 0.0005  # under the lowest threshold that can be set
_MAX_GROUND_PROBABILITY = 0.01
_WHITE_HAZE = 0.06
_MAX_CANDIDATES = 50_000


class CloudProduct(NamedTuple):
    """Eq. 2.13 and 2.17 for each pixel. `endmembers` is (band, endmember), the cloud's first; None without cloud."""

    probability: np.ndarray
    product: np.ndarray
    endmembers: np.ndarray | None


def cloud_probability(found: Memberships, clusters: list[Cluster]) -> np.ndarray:
    """Return float32 (row, column), from 0 to 1: the sum of the posteriors of the cloud clusters (eq. 2.13)."""
    total = np.zeros(found.numbers.shape, np.float32)
    for number in numbers_of(clusters, Label.CLOUD):
        total += found.shares[number - 1]
    return np.minimum(total / np.float32(POSTERIOR_SCALE), 1)


def cloud_product(
    evidence: Evidence, probability: np.ndarray, endmembers: np.ndarray | None, memo: Memo, progress: Progress
) -> CloudProduct:
    """Return the product of `probability` (row, column) and the cloud's abundance.

    Only pixels that may be cloud are unmixed, and the `memo` keeps them for later calls with the same `endmembers`.
    """
    abundance, unmixed = memo.get(
        "abundance",
        None if endmembers is None else endmembers.tobytes(),
        lambda: (np.zeros_like(probability), np.zeros(probability.shape, bool)),
    )
    wanted = probability >= _MIN_PROBABILITY
    abundance += abundance_in(evidence, endmembers, wanted & ~unmixed, progress)
    unmixed |= wanted
    return CloudProduct(probability=probability, product=probability * abundance * wanted, endmembers=endmembers)


def find_endmembers(
    evidence: Evidence,
    numbers: np.ndarray,
    *,
    cloud: tuple[int, ...],
    clear: tuple[int, ...],
    probability: np.ndarray,
    settings: ChrisSettings,
) -> np.ndarray | None:
    """Return reflectance (band, endmember): the brightest spectrum of the `cloud` clusters, then some `clear` ones.

    `numbers` (row, column) is each pixel's cluster. Return None if there is no cloud.
    """
    in_cloud = in_classes(numbers, cloud)
    if not in_cloud.any():
        return None
    ground = in_classes(numbers, clear)
    if not settings.published:
        if (in_cloud & ~evidence.saturated).any():
            in_cloud &= ~evidence.saturated
        # A white roof among the ground's spectra would take over the share of a thin cloud.
        ground &= (probability < _MAX_GROUND_PROBABILITY) & (haze(evidence.blue, evidence.red) < _WHITE_HAZE)
    spectra = evidence.spectra.reshape(len(evidence.spectra), -1)
    brightness = trapezoid_weights(evidence.wavelengths) @ spectra
    pixels = np.flatnonzero(in_cloud)
    brightest = spectra[:, pixels[np.argmax(brightness[pixels])]]
    candidates = np.flatnonzero(ground)
    candidates = candidates[:: len(candidates) // _MAX_CANDIDATES + 1]
    return target_endmembers(brightest, spectra[:, candidates], settings.endmembers, published=settings.published)


def abundance_in(
    evidence: Evidence, endmembers: np.ndarray | None, where: np.ndarray, progress: Progress
) -> np.ndarray:
    """Return the cloud's share (0 to 1) of the pixels in `where`; 0 elsewhere, and everywhere without endmembers."""
    if endmembers is None:
        return np.zeros(where.shape, np.float32)
    spectra = evidence.spectra.reshape(len(evidence.spectra), -1)
    return cloud_abundance(endmembers, spectra, np.flatnonzero(where), progress).reshape(where.shape)
