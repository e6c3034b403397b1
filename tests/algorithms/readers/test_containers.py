"""Zarr, MODIS's HDF, and what the CF conventions allow in netCDF."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.arrays.cells import cell_means
from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from cloudsieve.algorithms.readers.discovery import find_scenes
from cloudsieve.algorithms.readers.formats.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.readers.formats.hdf5 import Hdf5File
from support import containers, deliveries

FOUR = ["B02", "B03", "B04", "B08"]
COUNTS = deliveries.sentinel2_counts(FOUR)


def values_of(path, names=FOUR, **options):
    with open_scene(path, ReadOptions(**options)) as scene:
        own = [band.name for band in scene.bands]
        return scene.read([own.index(name) for name in names])


@pytest.mark.parametrize("level", ["L1C", "L2A"])
@pytest.mark.parametrize("has_index", [False, True])
def test_eopf_has_each_band_once_with_the_products_scale_and_sun(tmp_path, level, has_index):
    root = containers.write_eopf(tmp_path, level=level)
    if has_index:
        containers.consolidated(root)
    with open_scene(root) as scene:
        assert [band.name for band in scene.bands] == [
            name for name in SENTINEL2_BANDS if (name, level) != ("B10", "L2A")
        ]
        assert (scene.sensor, scene.sun_zenith, scene.day_of_year) == ("sentinel2", 41.5, 65)
        assert scene.grid.geotransform == deliveries.grid(10) and "32632" in scene.grid.crs
        assert not scene.level_is_unknown
    np.testing.assert_allclose(values_of(root), COUNTS / 1e4, atol=1e-6)
    coarse = [cell_means(plane / 1e4, 6) for plane in deliveries.sentinel2_counts(["B01", "B04"])]
    np.testing.assert_allclose(values_of(root, ["B01", "B04"], pixel_size=60), coarse, atol=1e-4)


def test_any_part_of_an_eopf_product_stands_for_it(tmp_path):
    root = containers.consolidated(containers.write_eopf(tmp_path))
    band = "measurements/reflectance/r10m/b04"
    assert list(find_scenes(tmp_path)) == [root]
    for path in (root / ".zmetadata", root / band, f'ZARR:"{root}":/{band}', deliveries.packed(root, "zip")):
        np.testing.assert_allclose(values_of(path), COUNTS / 1e4, atol=1e-6)


def test_a_store_as_xarray_writes_it(tmp_path):
    containers.write_zarr_group(tmp_path / "cube", {"crs": "EPSG:32632"})
    containers.write_zarr_image(tmp_path / "cube", "", 20, dict(zip(FOUR, COUNTS)))
    np.testing.assert_allclose(values_of(tmp_path / "cube"), COUNTS / 1e4, atol=1e-6)


def test_the_index_of_a_store_cannot_lead_out_of_its_archive(tmp_path):
    root = containers.consolidated(containers.write_eopf(tmp_path))
    (root / ".zmetadata").write_text((root / ".zmetadata").read_text().replace('"conditions/', '"../../conditions/'))
    with pytest.raises(InputError, match="outside its archive"):
        open_scene(deliveries.packed(root, "zip"))


@pytest.mark.parametrize("band_name", ["sur_refl_b0{}", "sur_refl_b0{}_1", "Nadir_Reflectance_Band{}"])
def test_modis_from_its_file_a_layer_or_a_zip(tmp_path, band_name):
    (tmp_path / "order").mkdir()
    path = containers.write_modis(tmp_path / "order", band_name=band_name)
    for source in (path, gdal.Open(path).GetSubDatasets()[2][0], deliveries.packed(tmp_path / "order", "zip")):
        with open_scene(source) as scene:
            assert (scene.sensor, scene.quantity, scene.sun_zenith) == ("modis", Quantity.SURFACE_REFLECTANCE, 41.5)
            assert scene.bands[2].wavelength == 469 and scene.grid.pixel_size() == pytest.approx(500, rel=0.01)
            np.testing.assert_allclose(scene.read(range(7)), containers.modis_counts() / 1e4, atol=1e-6)


def test_another_modis_product_is_told_from_a_damaged_one(tmp_path):
    path = Path(containers.write_hdf_eos(tmp_path / "MOD13A1.hdf", {"NDVI": containers.modis_counts()[0]}))
    with pytest.raises(InputError, match="no gridded MODIS reflectance"):
        open_scene(path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(InputError, match="cut short"):
        open_scene(path)


@pytest.fixture
def cube(tmp_path):
    return deliveries.write_netcdf(tmp_path / "cube.nc", COUNTS, FOUR, scale=1e-4, no_data=0)


@pytest.mark.parametrize(
    "attributes",
    [
        {"valid_range": np.array([1, 20000], "u2")},
        {"valid_max": np.uint16(20000)},
        {"valid_range": np.array([0.0, 2.0])},
        {"missing_value": np.uint16(65000)},
    ],
)
def test_numbers_that_the_attributes_rule_out_are_no_data(cube, attributes):
    with h5py.File(cube, "a") as file:
        for name in FOUR:
            file[name][0, :9] = 65000
            file[name].attrs.update(attributes)
    values = values_of(cube)
    assert np.isnan(values[:, :9]).all()
    np.testing.assert_allclose(values[:, 9:], COUNTS[:, 9:] / 1e4, atol=1e-6)


def test_the_packed_range_on_unpacked_numbers_is_harmless(tmp_path):
    with h5py.File(deliveries.write_netcdf(tmp_path / "cube.nc", (COUNTS / 1e4).astype("f4"), FOUR), "a") as file:
        file["B04"].attrs["valid_range"] = np.array([1, 65535], "f4")
    np.testing.assert_allclose(values_of(tmp_path / "cube.nc"), COUNTS / 1e4, atol=1e-6)


def test_units_of_axes_angles_and_wavelengths_are_heeded(cube):
    with h5py.File(cube, "a") as file:
        for axis in "xy":
            file[axis][...] = file[axis][...] / 1000
            file[axis].attrs["units"] = np.bytes_("km")
        file["sun_zenith"] = np.full(3, 0.9)
        file["sun_zenith"].attrs["units"] = np.bytes_("radians")
        file["B02"].attrs["wavelength"] = 4.95e-7
    with open_scene(cube) as scene:
        assert scene.grid.geotransform == pytest.approx(deliveries.grid())
        assert (scene.sun_zenith, scene.bands[0].wavelength) == pytest.approx((np.degrees(0.9), 495))


def test_bands_in_a_group_with_swapped_axes_of_any_name(tmp_path):
    with h5py.File(tmp_path / "cube.nc", "w") as file:
        file["xc"] = deliveries.CORNER[0] + 20 * (np.arange(84) + 0.5)
        file["yc"] = deliveries.CORNER[1] - 20 * (np.arange(72) + 0.5)
        for axis in ("xc", "yc"):
            file[axis].make_scale(axis)
            file[axis].attrs["axis"] = np.bytes_(axis[0].upper())
        for name, plane in zip(FOUR, COUNTS):
            file[f"data/{name}"] = plane.T
            for dimension, axis in zip(file[f"data/{name}"].dims, ("xc", "yc")):
                dimension.attach_scale(file[axis])
    np.testing.assert_allclose(values_of(tmp_path / "cube.nc"), COUNTS / 1e4, atol=1e-6)
    with open_scene(tmp_path / "cube.nc") as scene:
        assert scene.grid.geotransform == deliveries.grid()


@pytest.mark.parametrize("reader", ["netCDF", "HDF5"])
def test_a_chunk_that_cannot_be_decoded_gives_no_numbers(backend, tmp_path, reader):
    path = tmp_path / "cube.nc"
    with h5py.File(path, "w") as file:
        for name, plane in zip(FOUR, COUNTS):
            file.create_dataset(name, data=plane, chunks=plane.shape, compression="gzip")
        file["B04"].id.write_direct_chunk((0, 0), b"not gzip")
    with pytest.raises(InputError, match="damaged"):
        values_of(path) if reader == "netCDF" else Hdf5File(str(path)).read("/B04")
