"""Sentinel-2's offset and the processing level, where only the pixels can tell them."""

import numpy as np
import pytest

from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from support import deliveries
from support.products import write_tiff

NAMES = ["B02", "B03", "B04", "B08", "B11", "B12", "B10"]
# Reflectance in those bands.
FOREST = np.array([0.025, 0.045, 0.025, 0.30, 0.14, 0.06, 0])
SEA = np.array([0.01, 0.008, 0.002, 0.001, 0.001, 0.001, 0])
DESERT = np.array([0.14, 0.21, 0.30, 0.37, 0.48, 0.43, 0])
SNOW = np.array([0.85, 0.85, 0.84, 0.78, 0.11, 0.11, 0])
AIR = np.array([0.065, 0.036, 0.02, 0.009, 0.001, 0.001, 0.001])
WATER_CLOUD = np.array([1, 1, 1, 1, 0.95, 0.85, 0])
ICE_CLOUD = np.array([1, 1, 1, 1, 0.75, 0.75, 0.75])
SHAPE = (48, 48)


def image(ground, *, air=0, cloud=WATER_CLOUD, veil=(0, 0)):
    """Return (band, row, column) of textured ground under a veil whose reflectance runs from left to right."""
    texture = np.random.default_rng(1).uniform(0.9, 1.1, SHAPE)
    thickness = np.linspace(*veil, SHAPE[1]) * np.ones(SHAPE)
    seen_ground = ground[:, None, None] * texture * (1 - thickness) ** 2
    return seen_ground + cloud[:, None, None] * thickness + np.reshape(air, (-1, 1, 1))


def opened(folder, reflectance, *, count, added=0, name="a.tif"):
    """Return the offset and the level that are inferred for the first `count` bands, and the warnings."""
    numbers = np.rint(1e4 * reflectance[:count]).clip(1).astype("u2") + added
    path = write_tiff(folder / name, numbers, names=NAMES[:count], geotransform=deliveries.grid(10))
    warnings = []
    with open_scene(path, progress=Progress(warn=warnings.append)) as scene:
        return scene.storage.inferred[1][0], scene.quantity, " ".join(warnings)


@pytest.mark.parametrize("count", [3, 4, 6, 7])
@pytest.mark.parametrize(
    "reflectance",
    [
        image(SEA, air=AIR, veil=(0.125, 0.135)),
        image(SEA, air=AIR, cloud=ICE_CLOUD, veil=(0.14, 0.25)),
        image(FOREST, air=AIR, veil=(0.11, 0.3)),
        image(FOREST, veil=(0.15, 0.3)),
        image(DESERT),
        image(DESERT, air=AIR),
        image(SNOW, air=AIR),
    ],
    ids=["sea", "ice over sea", "uneven", "level 2A", "desert", "desert 1C", "snow"],
)
def test_a_veil_or_bright_ground_is_not_taken_for_the_offset(tmp_path, reflectance, count):
    assert opened(tmp_path, reflectance, count=count)[0] == 0


@pytest.mark.parametrize(
    ("ground", "air", "count"),
    [(FOREST, 0, 3), (FOREST, 0, 4), (FOREST, 0, 6), (SEA, 0, 4), (FOREST, AIR, 4), (SEA, AIR, 6), (DESERT, AIR, 7)],
)
def test_the_offset_is_found_under_a_clear_sky(tmp_path, ground, air, count):
    offset, level, warnings = opened(tmp_path, image(ground, air=air), count=count, added=1000)
    assert offset == -0.1
    assert level is (Quantity.TOA_REFLECTANCE if air is AIR else Quantity.SURFACE_REFLECTANCE)
    assert ("OFFSET" in warnings) == (count < 7), "only the cirrus band makes it sure"


@pytest.mark.parametrize(("ground", "count"), [(FOREST, 3), (DESERT, 4), (DESERT, 6)])
def test_an_offset_that_cannot_be_told_is_left_in_with_a_warning(tmp_path, ground, count):
    offset, _, warnings = opened(tmp_path, image(ground, air=AIR), count=count, added=1000)
    assert offset == 0 and "set OFFSET to -0.1" in warnings


def test_a_baseline_in_the_name_decides_but_is_not_sure_without_the_pixels(tmp_path):
    veiled = image(SEA, air=AIR, veil=(0.125, 0.135))
    offset, _, warnings = opened(tmp_path, veiled, count=4, name="S2B_N0500.tif")
    assert offset == -0.1 and "set OFFSET to 0" in warnings
    offset, _, warnings = opened(tmp_path, image(FOREST), count=4, added=1000, name="S2A_N0500.tif")
    assert offset == -0.1 and not warnings


@pytest.mark.parametrize("count", [3, 4, 6])
def test_a_veil_over_surface_reflectance_is_not_taken_for_the_air(tmp_path, count):
    _, level, warnings = opened(tmp_path, image(FOREST, veil=(0.05, 0.1)), count=count)
    assert level is Quantity.SURFACE_REFLECTANCE and "QUANTITY" in warnings
    _, level, warnings = opened(tmp_path, image(FOREST, air=AIR), count=count)
    assert level is Quantity.TOA_REFLECTANCE and not warnings


def test_the_level_of_an_overcast_image_is_a_warning(tmp_path):
    assert "QUANTITY" in opened(tmp_path, image(FOREST, veil=(0.5, 0.8)), count=4)[2]
