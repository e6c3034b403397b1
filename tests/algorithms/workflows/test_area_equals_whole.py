"""Where a method is local, the mask of an area is exactly that part of the whole image's mask."""

import numpy as np
import pytest

from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.detectors.combined import network
from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.networks.unet import STRIDE
from cloudsieve.algorithms.rasters.area import Area
from cloudsieve.algorithms.readers.products import probav
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.pushbroom import pushbroom_image
from cloudsieve.algorithms.workflows.job import job_for
from cloudsieve.algorithms.workflows.request import Request
from cloudsieve.algorithms.workflows.run import run
from support.scenes import SENTINEL2, colour_scene, toa_scene

SIX_BANDS = tuple(band for band in SENTINEL2 if band.name in ("B02", "B03", "B04", "B08", "B11", "B12"))


def assert_area_equals_whole(scene, detector, columns, **settings):
    """The area is a run of `columns` of a wide scene."""
    pixel = scene.grid.geotransform[1]
    area = Area.of_box(columns.start * pixel, -scene.grid.rows * pixel, columns.stop * pixel, 0)
    whole = run(job_for(scene, Request.of(settings, detector=detector))).mask[:, columns]
    job = job_for(scene, Request.of(settings, detector=detector, areas=[area]))
    assert job.selection.window.column < columns.start, "the area's window must not reach the scene's edge"
    assert job.scene.grid.columns - job.selection.window.column < scene.grid.columns - columns.start
    assert 0.02 < is_cloud(whole).mean() < 0.98
    assert np.array_equal(run(job).mask, whole)


@pytest.mark.parametrize(("pixel", "cell"), [(3, 7), (6, 3), (10, 2), (30, 1), (300, 1)])
@pytest.mark.parametrize("buffer_pixels", [0, 9])
def test_combined_at_any_pixel_size(pixel, cell, buffer_pixels):
    landscape = simulate_landscape((64 * cell, 420 * cell), seed=2, cloud_size=16 * cell, snow_share=0)
    scene = toa_scene(landscape, SIX_BANDS, pixel=float(pixel))
    columns = slice(165 * cell + 1, 253 * cell + 2)
    assert_area_equals_whole(scene, "combined", columns, use_parallax="off", buffer=buffer_pixels * pixel)


def test_combined_declares_all_that_its_network_sees():
    scene = toa_scene(simulate_landscape((16, 16)), SIX_BANDS, pixel=30.0)
    padding = DETECTORS["combined"].padding(scene, {})
    assert padding.margin > network.REACH and padding.alignment % STRIDE == 0


@pytest.mark.parametrize("detector", ["parallax", "combined"])
def test_the_shift_between_colours(detector):
    landscape = simulate_landscape((160, 2500), seed=3, cloud_size=64, snow_share=0)
    scene = colour_scene(pushbroom_image(landscape), quantity=Quantity.TOA_REFLECTANCE)
    assert_area_equals_whole(scene, detector, slice(1013, 1471))


@pytest.mark.parametrize(("pixel", "cell"), [(333, 1), (30, 3)])
def test_probav(pixel, cell):
    landscape = simulate_landscape((64 * cell, 560 * cell), seed=4, cloud_size=16 * cell, snow_share=0.06)
    scene = toa_scene(landscape, probav.BANDS, pixel=float(pixel))
    assert_area_equals_whole(scene, "probav", slice(217 * cell + 1, 335 * cell + 2))
