"""Finding the scenes in a folder."""

import os
import sys

import numpy as np
import pytest

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.discovery import find_scenes
from support import deliveries
from support.catalogue import PRODUCTS

FOUR = ["B02", "B03", "B04", "B08"]


@pytest.mark.parametrize("write", [deliveries.write_planetscope, deliveries.write_stac_item, PRODUCTS["Landsat"]])
def test_a_folder_is_searched_as_deep_as_its_zip(tmp_path, write):
    (tmp_path / "order/files/scenes").mkdir(parents=True)
    write(tmp_path / "order/files/scenes")
    with open_scene(tmp_path / "order") as folder, open_scene(deliveries.packed(tmp_path / "order", "zip")) as packed:
        np.testing.assert_array_equal(folder.read([0, 2]), packed.read([0, 2]))


def test_two_scenes_at_different_depths_are_both_named(tmp_path):
    (tmp_path / "a/b/c").mkdir(parents=True)
    PRODUCTS["GeoTIFF"](tmp_path)
    deliveries.write_planetscope(tmp_path / "a/b/c")
    with pytest.raises(InputError, match=r"several products, such as cube\.tif and 2024"):
        open_scene(tmp_path)


def calls_made(work):
    """Count the calls of functions, which unlike the time taken is the same on every machine."""
    events = []
    sys.setprofile(lambda *_: events.append(None))
    try:
        work()
    finally:
        sys.setprofile(None)
    return len(events)


def write_bands(folder):
    deliveries.write_band_files(folder, deliveries.sentinel2_counts(FOUR), FOUR, pattern="T32TNT_{}.tif")


def write_landsat_names(folder):
    for name in ("LC08_MTL.txt", "LC08_B2.TIF", "LC08_B3.TIF"):
        (folder / name).touch()


@pytest.mark.parametrize("write", [write_bands, write_landsat_names, deliveries.write_planetscope])
def test_the_work_of_a_search_grows_no_faster_than_the_files(tmp_path, write):
    (tmp_path / "one").mkdir()
    write(tmp_path / "one")

    def work_for(count):
        folder = tmp_path / str(count)
        folder.mkdir()
        for file in (tmp_path / "one").iterdir():
            for number in range(count):
                os.link(file, folder / f"{number:04}_{file.name}")
        scenes = []
        calls = calls_made(lambda: scenes.extend(find_scenes(folder)))
        assert len(scenes) == count
        return calls

    assert work_for(200) < 11 * work_for(20)
