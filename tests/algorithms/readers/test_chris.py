import sys
from pathlib import Path

import numpy as np
import pytest

from cloudsieve.algorithms.atmosphere.sun import as_reflectance
from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.formats.chris_layout import nominal_bands
from cloudsieve.algorithms.readers.formats.units import factor_of_unit
from cloudsieve.algorithms.samples.folder import radiance, top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.chris_products import WIDTHS, stored_radiance, write_dimap, write_hdf
from support.products import write_tiff


@pytest.fixture(scope="module")
def ground():
    return simulate_landscape((96, WIDTHS[5]), seed=3)


@pytest.fixture(scope="module")
def cube(ground):
    return stored_radiance(ground, 5)


def pixels(path, progress=SILENT):
    with open_scene(path, progress=progress) as scene:
        return scene.read(range(len(scene.bands)))


def error(found, expected):
    return np.abs(found / expected - 1).mean()


@pytest.mark.parametrize("mode", WIDTHS)
def test_each_mode_gives_its_ground_pixels_as_reflectance(mode, tmp_path):
    ground = simulate_landscape((20, WIDTHS[mode]), seed=mode)
    with open_scene(write_hdf(tmp_path / "a.hdf", stored_radiance(ground, mode), mode)) as scene:
        assert (scene.product, scene.sun_zenith, scene.day_of_year) == (f"CHRIS mode {mode}", 40, 174)
        found = as_reflectance(scene, SILENT).read(range(len(scene.bands)))
    assert np.abs(found - top_of_atmosphere(ground, nominal_bands(mode))).mean() < 2e-4


def test_band_table_comes_from_the_file_or_without_pyhdf_from_the_mode(cube, tmp_path, monkeypatch):
    path, warnings = write_hdf(tmp_path / "é a.hdf", cube, 5, mask=0 * cube, band_shift=1.5), []
    assert open_scene(path).bands[0].wavelength == pytest.approx(443.8)
    expected = pixels(path)
    monkeypatch.setitem(sys.modules, "pyhdf.SD", None)
    assert open_scene(path).bands[0].wavelength == pytest.approx(442.3)
    assert (pixels(path, Progress(warn=warnings.append)) == expected).all()
    assert "nominal bands" in warnings[0]


@pytest.mark.parametrize(("number", "step"), [("1 of 5", 1), ("2 of 5", -1), ("3 of 5", -1), ("4 of 5", 1)])
def test_images_scanned_backwards_are_flipped(cube, tmp_path, number, step):
    found = pixels(write_hdf(tmp_path / "a.hdf", cube, 5, Image_Number=number))
    assert error(found[0], cube[0, ::step] / 1000) < 0.01


@pytest.mark.parametrize("flagged", [True, False])
def test_drop_outs_are_repaired(cube, tmp_path, flagged):
    broken, mask = cube.copy(), np.zeros_like(cube)
    broken[2, 40, 1::2], mask[2, 40, 1::2] = cube[2, 40, 1::2] // 10, flagged
    found = pixels(write_hdf(tmp_path / "a.hdf", broken, 5, mask=mask))
    assert error(found[2, 40], cube[2, 40] / 1000) < 0.04


def test_stripes_are_removed(cube, tmp_path, random):
    striped = (cube * random.normal(1, 0.03, (len(cube), 1, cube.shape[2]))).astype(np.int32)
    assert (
        error(pixels(write_hdf(tmp_path / "a.hdf", striped, 5))[:6], cube[:6] / 1000)
        < error(striped[:6], cube[:6]) / 1.8
    )


def test_saturated_pixels_stay_valid(cube, tmp_path):
    mask = np.zeros_like(cube)
    mask[3, :10] = 2
    with open_scene(write_hdf(tmp_path / "a.hdf", cube, 5, mask=mask)) as scene:
        assert scene.valid_pixels().all() and (scene.saturated() == (mask[3] == 2)).all()


@pytest.mark.parametrize("share", [0.001, 0.5, 0.999])
def test_cut_file_is_refused(cube, tmp_path, share):
    path = Path(write_hdf(tmp_path / "a.hdf", cube, 5))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=r"a\.hdf is cut short"):
        open_scene(path)


def test_dimap_opens_by_its_header_its_data_folder_or_the_folder_above(cube, tmp_path):
    header = write_dimap(tmp_path / "a.dim", cube, 5)
    for path in (header, tmp_path / "a.data", tmp_path):
        assert np.allclose(pixels(path), cube / 1000)
    (tmp_path / "a.data" / "radiance_7.hdr").unlink()
    with pytest.raises(InputError, match=r"radiance_7\.hdr is missing"):
        open_scene(header)


@pytest.mark.parametrize(
    ("text", "factor"),
    [("microWatts/nm/m^2/str", 1e-3), ("mW.m-2.sr-1.nm-1", 1), ("uW/cm2/nm/sr", 10), ("W/(m2 sr µm)", 1), ("nm", None)],
)
def test_radiance_units(text, factor):
    assert factor_of_unit(text) == pytest.approx(factor)


@pytest.mark.parametrize("factor", [0.1, 1, 100, 1000])
def test_radiance_without_a_unit_is_recognised_and_scaled(ground, tmp_path, factor):
    bands = nominal_bands(5)
    expected = radiance(ground, bands)
    path = write_tiff(tmp_path / "a.tif", expected * np.float32(factor), names=[band.name for band in bands])
    assert open_scene(path).quantity is Quantity.RADIANCE
    assert np.allclose(pixels(path), expected, rtol=1e-4)
