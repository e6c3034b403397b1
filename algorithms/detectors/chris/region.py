"""The region of interest (section 2.3.1), and the sample of pixels that the clusters are fitted on."""

from __future__ import annotations

import numpy as np

from ...arrays.regions import connected_to
from ...arrays.windows import dilate
from .evidence import Evidence
from .settings import ChrisSettings

SAMPLE_PIXELS = 24_000
# The shares of the sample that come from the region, from outside it, and from its white pixels.
_REGION_SHARE = 0.65
_OUTSIDE_SHARE = 0.25
_WHITE_SHARE = 0.1
_WHITE_HAZE = 0.09


def haze(blue: np.ndarray, red: np.ndarray) -> np.ndarray:
    """Return Zhang et al.'s haze-optimised transform: blue less half of red reflectance, about 0 for clear ground."""
    return blue - red / 2


def region_of_interest(evidence: Evidence, settings: ChrisSettings) -> np.ndarray:
    """Return a boolean image: the pixels that might be cloud, grown through dimmer ones and dilated."""
    visible = np.minimum(evidence.blue, evidence.red)
    infrared = evidence.infrared
    seeds = evidence.valid & (visible >= settings.region_visible) & (infrared >= settings.region_infrared)
    seeds &= infrared - evidence.red <= settings.region_ndvi * (infrared + evidence.red)
    path = evidence.features.get("water_vapour_path")
    if path is not None and seeds.any():
        seeds &= path <= settings.region_vapour * np.median(path[evidence.valid])
    dimmer = evidence.valid & (visible >= settings.region_visible / 2) & (infrared >= settings.region_infrared / 2)
    return dilate(connected_to(seeds, dimmer), settings.region_margin) & evidence.valid


def sample_pixels(
    evidence: Evidence, region: np.ndarray, rng: np.random.Generator, *, size: int, region_alone: bool
) -> np.ndarray:
    """Return the flat indices of about `size` pixels to fit the clusters on, mostly from the `region`.

    Unless `region_alone` is set, some come from outside it, because ground that no cluster describes would go to the
    widest cluster, which is a cloud's. Others are white pixels, so that a small cloud in a bright desert gets a
    cluster.
    """
    if region_alone and region.any():
        strata = [(region, 1.0)]
    else:
        white = region & (haze(evidence.blue, evidence.red) >= _WHITE_HAZE)
        strata = [(region, _REGION_SHARE), (evidence.valid & ~region, _OUTSIDE_SHARE), (white, _WHITE_SHARE)]
    drawn = []
    for stratum, share in strata:
        pixels = np.flatnonzero(stratum)
        drawn.append(rng.choice(pixels, min(len(pixels), int(share * size)), replace=False))
    return np.unique(np.concatenate(drawn))
