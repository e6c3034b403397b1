"""Pléiades, SPOT and WorldView, and images that rational polynomials place."""

from functools import partial

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.masks.read import read_mask
from cloudsieve.algorithms.rasters.gdal_access import close_dataset, create_dataset
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from cloudsieve.algorithms.readers.discovery import find_scenes
from support import commercial, deliveries
from support.commercial import NEO_NED, NEO_RGB, PLEIADES, SPOT_5, WORLDVIEW, write_airbus, write_worldview
from support.products import write_tiff

FOUR_OF_WORLDVIEW = {name: WORLDVIEW[name] for name in "BGRN"}
DELIVERIES = {
    "Pléiades": (write_airbus, PLEIADES),
    "Pléiades in tiles": (partial(write_airbus, is_tiled=True), PLEIADES),
    "Pléiades reflectance": (partial(write_airbus, processing="REFLECTANCE"), PLEIADES),
    "Pléiades Neo": (partial(write_airbus, sets=(NEO_RGB, NEO_NED), is_tiled=True), {**NEO_RGB, **NEO_NED}),
    "SPOT 5": (commercial.write_spot_5, SPOT_5),
    "WorldView": (write_worldview, WORLDVIEW),
    "WorldView in tiles": (partial(write_worldview, bands=FOUR_OF_WORLDVIEW, is_tiled=True), FOUR_OF_WORLDVIEW),
    "WorldView corrected": (partial(write_worldview, enhancement="ACOMP"), WORLDVIEW),
}


@pytest.mark.parametrize("name", DELIVERIES)
def test_counts_give_back_their_reflectance_from_any_file_of_the_product(tmp_path, name):
    write, bands = DELIVERIES[name]
    folder = tmp_path / "order"
    folder.mkdir()
    write(folder)
    expected = deliveries.reflectance(bands.values())
    for path in (folder, min(folder.iterdir()), max(folder.iterdir()), deliveries.packed(folder, "zip")):
        with open_scene(path) as scene:
            assert [band.wavelength for band in scene.bands] == pytest.approx([b.wavelength for b in bands.values()])
            np.testing.assert_allclose(scene.read(range(len(bands))), expected, atol=3e-3 if "SPOT" in name else 4e-4)
            np.testing.assert_array_equal(scene.read([1], Window(30, 45, 20, 9)), scene.read([1])[:, 30:50, 45:54])
            assert scene.quantity is (Quantity.SURFACE_REFLECTANCE if "corrected" in name else Quantity.TOA_REFLECTANCE)
            assert (scene.sun_zenith, scene.day_of_year) == (90 - commercial.SUN_ELEVATION, 65)
            assert scene.grid.geotransform[::3] == deliveries.CORNER
    assert len(list(find_scenes(folder))) == 1


def test_a_bundle_is_its_multispectral_half(tmp_path):
    for name in ("airbus/P", "airbus/MS", "maxar/PAN", "maxar/MUL"):
        (tmp_path / name).mkdir(parents=True)
    halves = [
        write_airbus(tmp_path / "airbus/P", sets=({"P": PLEIADES["B2"]},)),
        write_worldview(tmp_path / "maxar/PAN", bands={"P": PLEIADES["B2"]}),
    ]
    wholes = [write_airbus(tmp_path / "airbus/MS"), write_worldview(tmp_path / "maxar/MUL")]
    assert list(map(str, find_scenes(tmp_path))) == wholes
    for half in halves:
        with pytest.raises(InputError, match="choose the multispectral image"):
            open_scene(half)


@pytest.mark.parametrize("write", [write_airbus, write_worldview])
def test_a_missing_tile_is_named_and_a_tile_is_copied_alone(tmp_path, write):
    write(tmp_path, is_tiled=True)
    with open_scene(next(tmp_path.glob("*R2C2*")), ReadOptions(as_stored=True)) as scene:
        assert scene.grid.shape == (32, 34)
    next(tmp_path.glob("*R1C2*")).unlink()
    with pytest.raises(InputError, match="tiles beside .* are missing"):
        open_scene(tmp_path)


@pytest.mark.parametrize(("name", "bands"), [("clip.tif", "WorldView"), ("IMG_PHR1B_MS_clip.tif", "490," * 7 + "840")])
def test_counts_without_their_metadata_are_not_taken_for_reflectance(tmp_path, name, bands):
    path = write_tiff(tmp_path / name, commercial.counts_of(WORLDVIEW, 1500))
    warnings = []
    with open_scene(path, ReadOptions(bands=bands), Progress(warn=warnings.append)) as scene:
        assert scene.quantity is Quantity.UNKNOWN and "raw counts" in " ".join(warnings)
    with open_scene(path, ReadOptions(bands=bands, scale=1e-4)) as scene:
        assert scene.is_reflectance


def test_an_image_that_was_calibrated_already_is_not_calibrated_again(tmp_path):
    expected = deliveries.reflectance(WORLDVIEW.values()).astype("f4")
    with open_scene(write_tiff(write_worldview(tmp_path), expected)) as scene:
        np.testing.assert_array_equal(scene.read(range(8)), expected)


@pytest.mark.parametrize(
    "write", [partial(write_airbus, processing="DISPLAY"), partial(write_worldview, enhancement="DRA/Color")]
)
def test_an_image_that_was_stretched_for_display_is_not_reflectance(tmp_path, write):
    with open_scene(write(tmp_path)) as scene:
        assert not scene.is_reflectance


def place_of(path, column, row, height):
    options = ["METHOD=RPC", f"RPC_HEIGHT={height}", "RPC_PIXEL_ERROR_THRESHOLD=0.0001"]
    return gdal.Transformer(gdal.Open(str(path)), None, options).TransformPoint(0, column, row)[1][:2]


@pytest.mark.parametrize("height", [0, 1500])
def test_an_output_is_placed_as_its_image_is_at_any_height(tmp_path, height):
    image = commercial.place_by_rpc(write_worldview(tmp_path))
    with open_scene(image) as scene:
        assert scene.grid.pixel_size() == pytest.approx(2, rel=0.02)
        assert scene.grid.centre_in_degrees() == pytest.approx((9.0, 46.9), abs=2e-5)
        grids = {
            "whole": scene.grid,
            "part": scene.grid.cropped(Window(10, 20, 30, 40)),
            "half": scene.grid.resized(36, 42),
        }
    for (name, grid), pixel in zip(grids.items(), ((30, 24), (10, 14), (15, 12))):
        path = tmp_path / f"{name}.tif"
        close_dataset(create_dataset(np.zeros(grid.shape, "u1"), grid, driver="GTiff", path=str(path)))
        assert not gdal.Open(str(path)).GetGCPCount()
        assert place_of(path, *pixel, height) == pytest.approx(place_of(image, 30, 24, height), abs=1e-7)


def test_a_mask_of_a_part_goes_back_onto_an_image_placed_by_rpc(tmp_path, random):
    part = Window(10, 20, 30, 40)
    classes = random.integers(0, 2, part[2:], "u1")
    with open_scene(commercial.place_by_rpc(write_worldview(tmp_path))) as scene:
        close_dataset(
            create_dataset(classes, scene.grid.cropped(part), driver="GTiff", path=str(tmp_path / "mask.tif"))
        )
        np.testing.assert_array_equal(read_mask(str(tmp_path / "mask.tif"), scene.cropped(part)).classes, classes)
