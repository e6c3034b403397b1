"""Clouds are planted at known heights, under a sun that is not at 45°."""

import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from cloudsieve.algorithms.core.grid import Grid, crs_of_epsg
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.masks.shadows import add_shadows, shadow_reach
from cloudsieve.algorithms.masks.shadows.direction import morning_sun
from cloudsieve.algorithms.masks.shadows.find import CLOUD_HEIGHTS, layout_of
from cloudsieve.algorithms.rasters.gdal_access import grid_of, open_raster
from cloudsieve.algorithms.readers import open_scene
from support.products import write_tiff

PIXEL = 30
ROWS, COLUMNS = np.indices((300, 300))
CLOUDS = [(200, 80, 12), (230, 150, 10), (170, 230, 13), (255, 250, 9)]
# At 45° north, on UTM's central meridian.
PLACED = {"geotransform": (495_000, PIXEL, 0, 4_990_000, 0, -PIXEL)}


def discs(clouds, *, height=0, zenith=0, azimuth=0):
    """Return the clouds, or their shadows if they lie at a `height` in metres."""
    length = height * np.tan(np.radians(zenith)) / PIXEL
    down, across = length * np.cos(np.radians(azimuth)), -length * np.sin(np.radians(azimuth))
    return np.any([np.hypot(ROWS - row - down, COLUMNS - column - across) < r for row, column, r in clouds], axis=0)


@pytest.fixture
def scene_of(tmp_path, random):
    opened = []

    def build(cloud, dark, *, name="scene.tif", placed=True, **angles):
        cube = np.array([0.08, 0.1, 0.11, 0.3])[:, None, None] * random.normal(1, 0.04, cloud.shape)
        cube[:, dark] *= np.array([0.7, 0.55, 0.45, 0.35])[:, None]
        cube[:, cloud] = 0.6
        opened.append(open_scene(write_tiff(tmp_path / name, cube.astype("f4"), wavelengths=[480, 560, 660, 850])))
        crs = crs_of_epsg(32632) if placed else ""
        return replace(opened[-1], grid=Grid(*cloud.shape, crs=crs, **PLACED), **angles)

    yield build
    for scene in opened:
        scene.source.close()


@pytest.mark.parametrize(("zenith", "height"), [(25, 3000), (65, 800)])
def test_the_heights_are_turned_into_distances_by_the_suns_zenith(scene_of, zenith, height):
    cloud, shadow = discs(CLOUDS), discs(CLOUDS, height=height, zenith=zenith, azimuth=150)
    scene = scene_of(cloud, shadow, sun_zenith=zenith, sun_azimuth=150)
    layout = layout_of(scene, cloud.astype("u1"), (0.8 * height, 1.25 * height), SILENT)
    assert PIXEL * np.hypot(*layout.offset.shift) == pytest.approx(height * np.tan(np.radians(zenith)), abs=PIXEL)


def test_a_cloud_above_the_others_is_projected_from_its_own_height(scene_of):
    high = [(150, 120, 16)]
    sun = {"zenith": 30, "azimuth": 150}
    high_shadow = discs(high, height=5000, **sun)
    cloud = discs([*CLOUDS, *high])
    scene = scene_of(cloud, discs(CLOUDS, height=2000, **sun) | high_shadow, sun_zenith=30, sun_azimuth=150)
    layout = layout_of(scene, cloud.astype("u1"), CLOUD_HEIGHTS, SILENT)
    assert PIXEL * np.hypot(*layout.offset.shift) == pytest.approx(2000 * np.tan(np.radians(30)), abs=PIXEL)
    assert layout.cast[high_shadow].mean() > 0.85


@pytest.mark.parametrize(("azimuth", "sides"), [(150, (0, 1, 0, 1)), (40, (1, 0, 0, 1)), (300, (1, 0, 1, 0))])
def test_an_areas_margin_lies_towards_the_sun(scene_of, azimuth, sides):
    scene = scene_of(discs(CLOUDS), discs(CLOUDS), sun_zenith=60, sun_azimuth=azimuth)
    up, down, left, right = shadow_reach(scene)
    assert tuple(int(margin > 0) for margin in (up, down, left, right)) == sides
    assert PIXEL * np.hypot(up + down, left + right) == pytest.approx(4000 * np.tan(np.radians(60)), rel=0.02)


def two_fits(*azimuths):
    return np.any([discs(CLOUDS, height=1000, zenith=45, azimuth=azimuth) for azimuth in azimuths], axis=0)


@pytest.mark.parametrize(("name", "true", "false"), [("2023-12-20.tif", 164, 95), ("undated.tif", 150, 330)])
def test_the_date_and_the_place_decide_between_two_directions_that_fit_alike(scene_of, name, true, false):
    cloud = discs(CLOUDS)
    layout = layout_of(scene_of(cloud, two_fits(true, false), name=name), cloud.astype("u1"), CLOUD_HEIGHTS, SILENT)
    assert layout.cast[two_fits(true)].mean() > 0.9


def test_plain_shadows_of_an_afternoon_overrule_the_mornings_sun(scene_of):
    cloud, shadow = discs(CLOUDS), two_fits(240)
    found = add_shadows(scene_of(cloud, shadow, name="2023-06-20.tif"), cloud.astype("u1")) == 5
    assert found[shadow & ~cloud].mean() > 0.9


@pytest.mark.parametrize(
    ("azimuths", "angles", "is_doubtful"),
    [((150, 330), {}, True), ((150,), {}, False), ((150, 330), {"placed": True, "sun_azimuth": 150}, False)],
)
def test_a_doubtful_direction_is_a_warning(scene_of, azimuths, angles, is_doubtful):
    warnings = []
    cloud = discs(CLOUDS)
    scene = scene_of(cloud, two_fits(*azimuths), **{"placed": False, **angles})
    add_shadows(scene, cloud.astype("u1"), progress=Progress(warn=warnings.append))
    assert ["SUN_AZIMUTH" in warning for warning in warnings] == [True] * is_doubtful


def test_the_mornings_sun_is_near_that_of_real_landsat_scenes(real_data):
    folder = real_data / "multispectral/sparcs"
    errors = []
    for name, angles in json.loads((folder / "sun.json").read_text()).items():
        longitude, latitude = grid_of(open_raster(str(folder / f"{name}.vrt"))).centre_in_degrees()
        date = datetime.datetime.strptime(name[-7:], "%Y%j").date()
        sun = morning_sun(date, longitude=longitude, latitude=latitude)
        errors.append((sun.zenith - angles["zenith"], (sun.azimuth - angles["azimuth"] + 180) % 360 - 180))
    assert (np.abs(errors).max(axis=0) < (5, 12)).all(), np.abs(errors).max(axis=0)
