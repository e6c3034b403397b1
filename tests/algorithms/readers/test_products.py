import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.detectors.chiwawa.advice import water_vapour_advice
from cloudsieve.algorithms.readers import open_scene
from support.products import UTM, swath_positions, write_aviris, write_prisma

FIELDS = "HDFEOS/SWATHS/PRS_L2C_HCO/Data Fields"


@pytest.mark.parametrize("chunks", [None, (16, 10, 32)])
def test_prisma_l2c_gives_back_what_was_written(backend, landscape, tmp_path, chunks):
    with open_scene(write_prisma(tmp_path / "renamed é.h5", landscape, chunks=chunks)) as scene:
        wavelengths = np.array([band.wavelength for band in scene.bands])
        assert len(wavelengths) == 230 and (np.diff(wavelengths) > 0).all()
        window, bands = Window(5, 9, 30, 40), [200, 0, 58, 59]
        expected = landscape.reflectance(wavelengths[bands])[(slice(None), *window.slices)]
        np.testing.assert_allclose(scene.read(bands, window), expected, atol=2e-5)
        within_scale = np.where(landscape.water_vapour < 6, landscape.water_vapour, np.nan)
        np.testing.assert_allclose(scene.water_vapour(), within_scale, atol=1e-4)
        np.testing.assert_allclose(scene.grid.latitude, swath_positions(scene.grid.shape)[1], atol=1e-5)


def test_prisma_flags_and_padding(backend, prisma_file, tmp_path):
    path = shutil.copy(prisma_file, tmp_path)
    with h5py.File(path, "r+") as file:
        file[f"{FIELDS}/MAPS_PIXEL_L2_ERR_MATRIX"][0, :4] = [1, 2, 4, 128]
        file[f"{FIELDS}/SWIR_Cube"][1, :, :2] = 0
        file[f"{FIELDS}/VNIR_Cube"][1, :, 0] = 0
    with open_scene(path) as scene:
        assert np.isnan(scene.water_vapour()[0, :4]).tolist() == [True, True, True, False]
        assert np.isnan(scene.read([10, 200])[1, 1, :2]).tolist() == [True, False]
        assert np.isnan(scene.read([200])[0, 1, :2]).tolist() == [True, False]


def test_prisma_l2d_grid_starts_half_a_pixel_before_the_stated_corner(backend, landscape, tmp_path):
    with open_scene(write_prisma(tmp_path / "d.he5", landscape, level="2D")) as scene:
        assert (scene.grid.geotransform, scene.water_vapour) == (UTM, None)
        assert "32632" in scene.grid.crs


def test_prisma_opens_from_its_zip_and_its_folder(prisma_file, tmp_path):
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        archive.write(prisma_file, "PRS.he5")
    with open_scene(prisma_file) as plain, open_scene(tmp_path / "order.zip") as zipped:
        assert np.array_equal(plain.read([3, 99]), zipped.read([3, 99]))
    with open_scene(Path(prisma_file).parent) as scene:
        assert scene.path == prisma_file


def test_prisma_l2b_is_refused(backend, landscape, tmp_path):
    with pytest.raises(InputError, match="PRISMA L2B product, which holds radiance at the ground; use the PRISMA L1"):
        open_scene(write_prisma(tmp_path / "p.he5", landscape, level="2B"))


def test_damaged_prisma_is_named(backend, prisma_file, tmp_path):
    (tmp_path / "half.he5").write_bytes(Path(prisma_file).read_bytes()[:1_000_000])
    with pytest.raises(InputError, match=r"half\.he5 is cut short"):
        open_scene(tmp_path / "half.he5")
    path = shutil.copy(prisma_file, tmp_path)
    with h5py.File(path, "r+") as file:
        del file.attrs["L2ScaleSwirMax"]
    with pytest.raises(InputError, match="no attribute L2ScaleSwirMax"):
        open_scene(path)


@pytest.mark.parametrize("h2o_folder", ["line_rfl", "ang20180630t111646_h2o_v2q2"])
def test_aviris_finds_its_h2o_file(landscape, tmp_path, h2o_folder):
    for name in ("line_rfl", h2o_folder):
        (tmp_path / name).mkdir(exist_ok=True)
    write_aviris(tmp_path / "line_rfl", landscape, h2o_folder=tmp_path / h2o_folder)
    with open_scene(tmp_path / "line_rfl") as scene:
        assert np.array_equal(scene.water_vapour(), landscape.water_vapour)


def test_aviris_does_not_take_another_lines_h2o_file(landscape, tmp_path):
    cube = write_aviris(tmp_path, landscape)
    for path in tmp_path.glob("*_h2o_*"):
        path.rename(str(path).replace("t111646", "t120000"))
    with open_scene(cube) as scene:
        assert scene.water_vapour is None
        assert "ang20180630t111646_h2o_v2q2_img" in water_vapour_advice(scene)
