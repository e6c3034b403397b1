"""Layers of cloud, as the blue reflectance (row, column) of the cloud alone: from real scenes, or from fractals."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from algorithms.detectors.combined.channels import Channel

from ..sampling import Sampler, WeightedChoice
from .patch import Patch, Target, ramp


def lifted_cloud(patch: Patch) -> np.ndarray | None:
    """Return the blue reflectance of a scene's cloud alone, or None unless it has cloud over dark ground."""
    blue = patch.stack[Channel.BLUE]
    clear = patch.truth[Target.CLOUD] == 0
    if patch.share_of(Target.CLOUD) < 0.05 or patch.share_of(Target.SNOW) > 0:
        return None
    ground = np.nanpercentile(blue[clear], 70) if clear.mean() > 0.02 else 0.1
    layer = np.nan_to_num(np.clip((blue - ground) / (1 - ground), 0, 0.95))
    # Through thin cloud the old ground shows, so blur it there.
    smooth = ndimage.gaussian_filter(layer * ~clear, 1.0)
    layer = smooth + ramp(smooth, 0.03, 0.12) * (layer - smooth)
    return layer if ground < 0.17 and layer.max() > 0.08 else None


def thinned(layer: np.ndarray, *, rng: Sampler) -> np.ndarray:
    """Return a real cloud's blue reflectance, made thinner or a little thicker."""
    return np.minimum(layer * rng.log_uniform(0.25 if layer.max() > 0.3 else 0.7, 1.4), 0.95)


def fractal_cloud(rng: Sampler) -> np.ndarray:
    """Return a made-up layer of a random kind."""
    return _KINDS.draw(rng)(rng)


def faint_veil(rng: Sampler) -> np.ndarray:
    """Return a veil that little but the cirrus band shows. It covers all of the patch, or ends at an edge."""
    cover = ramp(rng.fractal(2.5) + rng.uniform(-0.5, 2), 0, rng.log_uniform(0.05, 1))
    return rng.uniform(0.018, 0.05) * cover


def _even_veil(rng: Sampler) -> np.ndarray:
    pattern = 1 + rng.log_uniform(0.04, 0.6) * rng.fractal(2.0, 2.5)
    return np.clip(rng.log_uniform(0.04, 0.25) * pattern, 0, 0.9)


def _thin_patches(rng: Sampler) -> np.ndarray:
    thickness = np.maximum(_streaks(rng) + rng.uniform(-0.7, 1), 0) ** rng.uniform(1, 1.6)
    return np.minimum(rng.log_uniform(0.02, 0.15) * thickness, 0.9)


def _storm_top(rng: Sampler) -> np.ndarray:
    brightness = rng.uniform(0.6, 1.05)
    return np.clip(brightness * (1 + rng.log_uniform(0.002, 0.06) * rng.fractal(2.5)), 0, 0.97)


def _sheet(rng: Sampler) -> np.ndarray:
    brightness = rng.uniform(0.2, 1.0)
    return np.clip(brightness * (1 + rng.log_uniform(0.008, 0.2) * rng.fractal(2.5)), 0, 0.97)


def _cumulus(rng: Sampler) -> np.ndarray:
    thickness = np.maximum(rng.fractal(1.5, 2.0) - rng.uniform(-0.3, 1.8), 0) * rng.log_uniform(0.15, 2.5)
    return ndimage.gaussian_filter(thickness / (1 + thickness), rng.uniform(0.2, 0.7))


def _crisp_cumulus(rng: Sampler) -> np.ndarray:
    """Wide, rounded clouds whose edges are nearly as sharp as those of snow or salt."""
    pattern = ndimage.gaussian_filter(rng.fractal(1.5, 2.0, 2.5), rng.uniform(0.6, 2.5))
    depth = np.maximum(pattern / pattern.std() - rng.uniform(0, 1.3), 0)
    return rng.uniform(0.35, 0.85) * (1 - np.exp(-rng.log_uniform(1.2, 6) * depth))


def _contrails(rng: Sampler) -> np.ndarray:
    """Straight, narrow bands with soft sides, often among the patches into which older ones have spread."""
    rows, columns = np.indices((rng.side, rng.side), np.float32)
    layer = 0.4 * _thin_patches(rng) * rng.chance(0.5)
    for _ in range(1 + rng.index(4)):
        angle = rng.uniform(0, np.pi)
        across = (rows - rng.index(rng.side)) * np.cos(angle) + (columns - rng.index(rng.side)) * np.sin(angle)
        profile = np.exp(-0.5 * (across / rng.log_uniform(1.5, 8)) ** 2)
        layer = layer + rng.log_uniform(0.05, 0.25) * profile * np.maximum(1 + 0.25 * rng.fractal(1.5, 2.0), 0)
    return np.minimum(layer, 0.9).astype(np.float32)


def _streaks(rng: Sampler) -> np.ndarray:
    """Return smooth noise with a deviation of about 1, stretched along a random direction as wind does."""
    angle = rng.uniform(0, np.pi)
    rotation = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    matrix = np.diag([rng.log_uniform(0.2, 1), 1]) @ rotation
    centre = np.full(2, rng.side / 2)
    noise = rng.fractal(1.5, 2.0, 2.0, 2.5)
    return ndimage.affine_transform(noise, matrix, offset=centre - matrix @ centre, order=1, mode="mirror")


_KINDS = WeightedChoice(
    {
        _even_veil: 20,
        _thin_patches: 30,
        _contrails: 5,
        _storm_top: 15,
        _sheet: 8,
        _cumulus: 20,
        _crisp_cumulus: 14,
    }.items()
)
