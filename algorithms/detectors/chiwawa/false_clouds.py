"""The tests that reject a whole region (section III-G), and the two that we add to them."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...arrays.kernels.medians import region_and_ring_medians
from ...arrays.kernels.runs import Regions
from ...core.progress import Progress
from .candidates import SpectralMasks
from .settings import ChiwawaSettings
from .stages import Stage

# A region with no very bright pixel is rejected if more of it than this has the colour of soil, or lies by snow.
_MAX_SOIL_SHARE = 0.75
_MAX_NEAR_SNOW_SHARE = 0.5


def false_clouds(
    cloud: np.ndarray,
    water_vapour: np.ndarray,
    masks: SpectralMasks,
    min_dip: float,
    settings: ChiwawaSettings,
    progress: Progress,
) -> np.ndarray:
    """Return uint8 (row, column): the Stage that rejects each region of `cloud`, and 0 where none does.

    A region must be drier than the ring around it by `min_dip`, which is in g/cm² as `water_vapour` is.
    """
    if not cloud.any():  # as after most second passes
        return np.zeros(cloud.shape, np.uint8)
    regions = Regions(cloud)
    pixels_in = regions.pixels_in
    inside, ring = region_and_ring_medians(
        regions, water_vapour, inner=settings.ring_inner // 2, outer=settings.ring_outer // 2, progress=progress
    )
    sizes = regions.sizes()
    rejections = np.zeros(regions.count + 1, np.uint8)
    if settings.min_cloud_width > 1:
        core = ndimage.minimum_filter(cloud, settings.min_cloud_width, mode="nearest")
        rejections[pixels_in(core) == 0] = Stage.TOO_NARROW
    doubtful = ~(inside < ring * (1 - settings.sure_dip))
    rejections[doubtful & (sizes < settings.min_cloud_pixels)] = Stage.TOO_SMALL
    has_no_core = pixels_in(masks.very_bright) == 0
    rejections[has_no_core & doubtful & (pixels_in(masks.soil_coloured) > _MAX_SOIL_SHARE * sizes)] = (
        Stage.SOIL_COLOURED
    )
    rejections[has_no_core & (pixels_in(masks.near_snow) > _MAX_NEAR_SNOW_SHARE * sizes)] = Stage.SNOW_MARGIN
    rejections[ring - inside <= min_dip] = Stage.LIKE_ITS_RING  # false for the empty ring of a cloud at sea
    return regions.painted(rejections)
