"""Our edge refinement: parallax places a cloud to within about ten pixels, and brightness then gives its edge.

The first step works on cells of 4 x 4 pixels over the whole scene, and the second on the pixels of one tile.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays.cells import cell_means, interpolated, to_pixels
from ...arrays.kernels.cell_match import CELL
from ...arrays.regions import without_specks
from ...arrays.windows import dilate
from ...core.grid import Window
from ...core.mask import MaskClass
from ...core.progress import Progress
from .settings import ParallaxSettings

# Blue shadows on snow look like a small shift. Such ground is rougher than cloud, so rough cells must shift farther.
_MAX_CLOUD_ROUGHNESS = 0.04
_ROUGH_SHIFT_FACTOR = 1.6
_MAX_SATURATED_ROUGHNESS = 1e-4
# The shares of a cell's pixels that must be detected for it to join a region, and for it to confirm one.
_MIN_DETECTED_SHARE = 0.25
_MIN_CONFIRMING_SHARE = 0.5
_MIN_CONFIRMED_SHARE = 0.15  # of a region's bright cells
# A cloud adds as much to blue as to the other colours. Sand and soil add less than this share of their luminance.
_MIN_BLUE_OF_EXCESS = 0.8
# On ground this bright, such as snow, a cloud need not be the brighter of the two.
_BRIGHT_GROUND = 0.3
_INTERIOR_SHIFT_FACTOR = 1.25
_INTERIOR_DEPTH = 6  # cells
_SEAM_REACH = 3  # cells
_GROUND_BLOCK = 8  # cells
_SMOOTHING = 5  # pixels


class Cells(NamedTuple):
    """Images with one value for each cell. Reflectances are NaN where there is no data."""

    detected: np.ndarray  # the share of its pixels that are significant, and shift
    shift: np.ndarray  # pixels
    blue: np.ndarray
    luminance: np.ndarray
    roughness: np.ndarray


class BlueThresholds(NamedTuple):
    """For each cell, the minimum blue of thin cloud and of thick cloud: infinite where there is no cloud."""

    thin: np.ndarray
    thick: np.ndarray


def blue_thresholds(
    cells: Cells, min_cloud_blue: float, settings: ParallaxSettings, progress: Progress
) -> BlueThresholds:
    """Keep the detected regions that are confirmed as cloud, and set their thresholds from the ground around them.

    `min_cloud_blue` is the blue reflectance that a cloud must reach where there is no dark ground to compare it with.
    """
    zone = _add_saturated_tops(_confirmed_regions(cells, min_cloud_blue, settings), cells)
    # Neighbouring detectors look opposite ways, so the flow vanishes along their seam; this closes the gap.
    reach = dilate(zone, 1)
    zone = ndimage.minimum_filter(reach, 3)
    progress.report(0.5)
    ground, ground_luminance = _ground_levels(cells, ~reach)
    dark = ground < _BRIGHT_GROUND
    sandy = _is_sandy(cells, ground, ground_luminance, settings)
    zone &= ~sandy
    compared = reach & dark & ~sandy
    elsewhere = np.where(zone & ~dark, np.float32(min_cloud_blue), np.float32(np.inf))
    thick_excess = max(settings.cloud_brightness, settings.fringe_brightness)
    thin = np.where(compared, ground + np.float32(settings.fringe_brightness), elsewhere)
    thick = np.where(compared, ground + np.float32(thick_excess), elsewhere)
    # Well inside a moving region, what is no brighter than the ground is cloud in shadow, or an even veil.
    moving = _dilate_octagon(zone & (cells.shift >= _INTERIOR_SHIFT_FACTOR * settings.sure_shift), _SEAM_REACH)
    interior = _erode_octagon(moving, _SEAM_REACH + _INTERIOR_DEPTH) & ~sandy
    thin[interior] = np.minimum(thin[interior], min_cloud_blue)
    return BlueThresholds(thin, thick)


def refined_classes(
    blue: np.ndarray, valid: np.ndarray, thresholds: BlueThresholds, settings: ParallaxSettings
) -> np.ndarray:
    """Return one tile's mask, uint8 (row, column).

    `blue` is reflectance, and 0 where not `valid`. `thresholds` holds the tile's own cells.
    """
    classes = np.zeros(blue.shape, np.uint8)
    if np.isinf(thresholds.thin).all():
        return classes
    smooth = ndimage.uniform_filter(blue, _SMOOTHING)
    if not valid.all():
        smooth /= np.maximum(ndimage.uniform_filter(valid.astype(np.float32), _SMOOTHING), np.float32(0.01))
    cloud = without_specks(smooth >= to_pixels(thresholds.thin, CELL, blue.shape), valid, settings.min_region_pixels)
    thick = cloud & (smooth >= to_pixels(thresholds.thick, CELL, blue.shape))
    classes[cloud | _dilate_octagon(thick, settings.fringe_width)] = MaskClass.THIN_CLOUD
    classes[thick] = MaskClass.CLOUD
    return classes


def _confirmed_regions(cells: Cells, min_cloud_blue: float, settings: ParallaxSettings) -> np.ndarray:
    """Return the detected cells of the regions that are cloud, and not waves, snow or sand.

    A cell confirms its region if it shifts far, or, as low cumulus is, if it is smooth and much brighter than the
    ground. Cells too dark for cloud are not counted, because waves shift as much as clouds do.
    """
    detected = cells.detected >= _MIN_DETECTED_SHARE
    if "M" not in settings.features or not detected.any():
        return detected
    ground, ground_luminance = _ground_levels(cells, ~detected)
    excess = cells.blue - ground
    bright_enough = detected & ((excess >= settings.fringe_brightness) | (cells.blue >= min_cloud_blue))
    smooth = cells.roughness <= _MAX_CLOUD_ROUGHNESS
    shifts_far = cells.shift >= np.where(smooth, settings.sure_shift, settings.sure_shift * _ROUGH_SHIFT_FACTOR)
    low_cumulus = smooth & (excess >= settings.low_cloud_brightness) & (ground < _BRIGHT_GROUND)
    confirming = bright_enough & (cells.detected > _MIN_CONFIRMING_SHARE) & (shifts_far | low_cumulus)
    confirming &= ~_is_sandy(cells, ground, ground_luminance, settings)

    labels, count = ndimage.label(detected)
    bright_cells = np.bincount(labels[bright_enough], minlength=count + 1)
    confirmations = np.bincount(labels[confirming], minlength=count + 1)
    kept = (confirmations > 0) & (confirmations >= _MIN_CONFIRMED_SHARE * bright_cells)
    return kept[labels]


def _is_sandy(cells: Cells, ground: np.ndarray, ground_luminance: np.ndarray, settings: ParallaxSettings) -> np.ndarray:
    """Return the cells that are much brighter than the ground, but in red and green more than in blue.

    Where there is no dark ground to compare with, a cell's own colour is judged.
    """
    dark = ground < _BRIGHT_GROUND
    more_luminance = cells.luminance - np.where(dark, ground_luminance, np.float32(0))
    more_blue = cells.blue - np.where(dark, ground, np.float32(0))
    return (more_luminance >= settings.cloud_brightness) & (more_blue < _MIN_BLUE_OF_EXCESS * more_luminance)


def _add_saturated_tops(zone: np.ndarray, cells: Cells) -> np.ndarray:
    """Return the `zone` with the saturated cloud tops that touch it. They have no texture, and so show no shift."""
    flat = (cells.roughness < _MAX_SATURATED_ROUGHNESS) & (cells.blue >= _BRIGHT_GROUND)
    if not flat.any():
        return zone
    labels, count = ndimage.label(dilate(flat, 3))
    touching = np.bincount(labels[zone], minlength=count + 1) > 0
    return zone | (touching[labels] & (labels > 0) & (cells.blue >= _BRIGHT_GROUND))


def _ground_levels(cells: Cells, is_ground: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean blue and luminance of the ground nearby, or failing that farther off; 1 if none is in reach."""
    is_ground = is_ground & np.isfinite(cells.blue)

    def spread(values: np.ndarray | np.float32) -> np.ndarray:
        blocks = cell_means(np.where(is_ground, values, np.float32(0)), _GROUND_BLOCK)
        return ndimage.gaussian_filter(blocks, 1.5) + 0.05 * ndimage.gaussian_filter(blocks, 7) + np.float32(1e-5)

    weight = spread(np.float32(1))
    whole = Window(0, 0, *is_ground.shape)
    blue = interpolated(spread(cells.blue) / weight, _GROUND_BLOCK, whole)
    luminance = interpolated(spread(cells.luminance) / weight, _GROUND_BLOCK, whole)
    return blue, luminance


def _dilate_octagon(mask: np.ndarray, radius: int) -> np.ndarray:
    """Grow by an octagon: a step up, down and sideways, with the diagonals every other time."""
    for step in range(radius):
        grown = mask.copy()
        grown[1:] |= mask[:-1]
        grown[:-1] |= mask[1:]
        mask = grown.copy() if step % 2 else mask
        grown[:, 1:] |= mask[:, :-1]
        grown[:, :-1] |= mask[:, 1:]
        mask = grown
    return mask


def _erode_octagon(mask: np.ndarray, radius: int) -> np.ndarray:
    """Shrink a mask by an octagon of `radius` pixels."""
    return ~_dilate_octagon(~mask, radius)
