"""Folders of band files, STAC items, archives, and the products that come as an image with a file beside it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.arrays.cells import cell_means
from cloudsieve.algorithms.atmosphere.sun import as_reflectance
from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import crs_of_epsg
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.discovery import find_scenes
from cloudsieve.algorithms.readers.formats.band_names import SENTINEL2_BANDS
from cloudsieve.algorithms.readers.formats.sensors import SENSORS
from support import deliveries, missions
from support.catalogue import PRODUCTS, landscape
from support.products import UTM, write_tiff


@pytest.fixture
def served(server):
    return server.folder, server.address


def values_of(path):
    with open_scene(path) as scene:
        order = sorted(range(len(scene.bands)), key=lambda index: scene.bands[index].wavelength)
        return scene.read(order)


def assert_is_the_sentinel2_scene(path):
    np.testing.assert_allclose(values_of(path), deliveries.sentinel2_counts() / 1e4, atol=1e-6)


@pytest.mark.parametrize("pattern", ["{}.tif", "SENTINEL2B_20240305-104819_L2A_T32TNT_FRE_{}.tif"])
def test_band_files_of_several_resolutions_are_one_scene(tmp_path, pattern):
    names = ["B02", "B03", "B04", "B08", "B11"]
    counts = deliveries.sentinel2_counts(names)
    for name, plane in zip(names, counts):
        cell = 2 if name == "B11" else 1
        stored = cell_means(plane.astype("f4"), cell).round().astype("u2")
        write_tiff(tmp_path / pattern.format(name), stored, geotransform=deliveries.grid(10 * cell))
    values = values_of(tmp_path)
    np.testing.assert_allclose(values[:4], counts[:4] / 1e4, atol=1e-6)
    np.testing.assert_allclose(cell_means(values[4], 2), cell_means(counts[4] / 1e4, 2), atol=1e-4)
    assert np.array_equal(values_of(tmp_path / pattern.format("B11")), values)
    assert list(find_scenes(tmp_path)) == [tmp_path]


def test_stac_item_with_local_files_opens_by_itself_its_folder_or_a_band(tmp_path):
    item = deliveries.write_stac_item(tmp_path)
    for path in (item, tmp_path, tmp_path / "B04.tif"):
        assert_is_the_sentinel2_scene(path)
    assert open_scene(item).sun_zenith == 40
    assert list(find_scenes(tmp_path)) == [item]


def test_stac_item_with_links(served, tmp_path):
    folder, address = served
    assert_is_the_sentinel2_scene(shutil.copy(deliveries.write_stac_item(folder, base=address), tmp_path))
    deliveries.write_stac_item(folder)
    assert_is_the_sentinel2_scene(f"{address}item.json")


def test_stac_item_whose_bands_are_gone_says_where_it_looked(served, tmp_path):
    folder, address = served
    item = shutil.copy(deliveries.write_stac_item(folder, base=f"{address}gone/"), tmp_path)
    with pytest.raises(InputError, match="cannot be fetched from its server"):
        open_scene(item)
    with pytest.raises(InputError, match="neither a file here nor a web link"):
        open_scene(shutil.copy(deliveries.write_stac_item(folder), tmp_path))


def test_planetscope_is_scaled_and_ordered_by_its_xml(tmp_path):
    image = deliveries.write_planetscope(tmp_path)
    expected = deliveries.reflectance(SENSORS["planetscope"].bands.values())
    for path in (image, next(tmp_path.glob("*.xml")), tmp_path):
        np.testing.assert_allclose(values_of(path), expected, atol=1e-4)


@pytest.mark.parametrize(("shrunk_by", "stated_size", "warns"), [(1, 3, False), (20, 3, True), (20, 0.15, False)])
def test_planetscope_that_was_shrunk_but_kept_its_pixel_size_is_named(tmp_path, shrunk_by, stated_size, warns):
    image = deliveries.write_planetscope(tmp_path)
    rows, columns = shrunk_by * np.array(values_of(image).shape[1:])
    sizes = f"<numRows>{rows}</numRows><numColumns>{columns}</numColumns><rowGsd>{stated_size}</rowGsd>"
    metadata = next(tmp_path.glob("*.xml"))
    metadata.write_text(metadata.read_text().replace("</ps:Earth", f"{sizes}</ps:Earth"))
    warnings = []
    with open_scene(image, progress=Progress(warn=warnings.append)):
        assert any("pixel size of 3 m is wrong" in warning for warning in warnings) == warns


def test_olci_radiance_gives_back_its_reflectance(tmp_path):
    product = deliveries.write_olci(tmp_path)
    for path in (product, product / "Oa08_radiance.nc"):
        with open_scene(path) as scene:
            assert scene.quantity is Quantity.RADIANCE and len(scene.bands) == 21 and scene.grid.is_located
            red = as_reflectance(scene, SILENT).read([7])[0]
        np.testing.assert_allclose(red, deliveries.reflectance(SENSORS["olci"].bands.values())[7], rtol=0.03, atol=1e-3)


def test_desis_takes_its_wavelengths_from_the_header_beside_it(tmp_path):
    with open_scene(deliveries.write_desis(tmp_path)) as scene:
        assert (scene.product, scene.sun_zenith, scene.bands[-1].wavelength) == ("DESIS", 40, 999)
        np.testing.assert_allclose(scene.read([0]), deliveries.landscape().reflectance(np.array([402.0])), atol=1e-4)


@pytest.mark.parametrize("kind", ["zip", "gztar"])
@pytest.mark.parametrize("product", ["Landsat", "EnMAP L1C", "AVIRIS-NG radiance", "Sentinel-2", "DIMAP", "GeoTIFF"])
def test_an_archive_of_any_product_reads_as_the_product(tmp_path, product, kind):
    (tmp_path / "download").mkdir()
    path = PRODUCTS[product](tmp_path / "download")
    (tmp_path / "download/band.tif").unlink(missing_ok=True)
    np.testing.assert_array_equal(values_of(deliveries.packed(tmp_path / "download", kind)), values_of(path))


@pytest.mark.parametrize(
    ("product", "part"), [("Landsat", "*_B4.TIF"), ("Sentinel-2", "*B8A.jp2"), ("Sentinel-2", "T32TNT")]
)
def test_any_part_of_a_product_stands_for_it(tmp_path, product, part):
    path = PRODUCTS[product](tmp_path)
    np.testing.assert_array_equal(values_of(next(tmp_path.rglob(part))), values_of(path))


@pytest.mark.parametrize("form", ["xml", "json", "without END", "CR"])
def test_landsat_metadata_in_each_form_of_the_catalogues(tmp_path, form):
    path = Path(PRODUCTS["Landsat"](tmp_path))
    expected = values_of(path)
    text = path.read_text()
    items = dict(re.findall(r'  (\w+) = "?([^"\n]+)', text))
    path.unlink()
    if form == "xml":
        text = f"<LANDSAT_METADATA_FILE>{''.join(f'<{k}>{v}</{k}>' for k, v in items.items())}</LANDSAT_METADATA_FILE>"
    elif form == "json":
        text = json.dumps({"LANDSAT_METADATA_FILE": {"IMAGE_ATTRIBUTES": items}})
    else:
        text = text.replace("\n", "\r") if form == "CR" else text.removesuffix("END\n")
    path.with_suffix(f".{form}" if form in ("xml", "json") else ".txt").write_bytes(text.encode())
    np.testing.assert_array_equal(values_of(path.parent), expected)


def test_a_layers_source_stands_for_its_file(tmp_path):
    emit = PRODUCTS["EMIT L1B"](tmp_path)
    assert open_scene(f'NETCDF:"{emit}":radiance').bands == open_scene(emit).bands
    image = PRODUCTS["GeoTIFF"](tmp_path)
    assert open_scene(f"{image}|option:NUM_THREADS=2").bands == open_scene(image).bands


def test_aviris_orthorectified_netcdf_and_its_companions(tmp_path):
    path = tmp_path / "AV520250403t113000_005_L2A_OE_f6524bfe_RFL_ORT.nc"
    cube = landscape().reflectance(missions.EMIT_WAVELENGTHS)
    with h5py.File(path, "w") as file:
        file["reflectance/reflectance"] = cube
        file["reflectance/wavelength"] = missions.EMIT_WAVELENGTHS
        file["reflectance/fwhm"] = np.full(285, 8.5)
        file["transverse_mercator"] = 0
        file["transverse_mercator"].attrs["GeoTransform"] = np.bytes_(" ".join(map(str, UTM)))
        file["transverse_mercator"].attrs["spatial_ref"] = np.bytes_(crs_of_epsg(32632))
    for companion in ("L1B_ORT_f6524bfe_OBS", "L1B_RDN_f6524bfe_BANDMASK"):
        h5py.File(tmp_path / f"AV520250403t113000_005_{companion}.nc", "w").close()
    with open_scene(path) as scene:
        assert scene.grid.geotransform == UTM
        np.testing.assert_allclose(scene.read([40]), cube[[40]], atol=1e-6)
    assert list(find_scenes(tmp_path)) == [path]


def test_an_emit_mask_without_water_vapour_is_passed_over(tmp_path):
    path = missions.write_emit(tmp_path, landscape(), kind="L2A_RFL")
    with h5py.File(missions.write_emit_mask(tmp_path, landscape(), landscape().water_vapour), "a") as file:
        del file["sensor_band_parameters/mask_bands"]
        file["sensor_band_parameters/mask_bands"] = ["Cloud flag", "Cirrus flag"]
    with open_scene(path) as scene:
        assert scene.water_vapour is None


def test_neon_tile_has_its_sun_under_each_flight_line(tmp_path):
    path = missions.write_neon(tmp_path, landscape())
    with h5py.File(path, "a") as file:
        file["SJER/Reflectance/Metadata/Logs/170430/Solar_Zenith_Angle"] = 31.5
        file["SJER/Reflectance/Metadata/Logs/170430/Solar_Azimuth_Angle"] = 140.0
    assert (open_scene(path).sun_zenith, open_scene(path).sun_azimuth) == (31.5, 140)


def test_a_file_that_another_program_is_writing_is_not_called_damaged(tmp_path):
    path = PRODUCTS["PRISMA L2C"](tmp_path)
    holder = "import h5py, sys; file = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, path], **pipes) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="locked by a program"):
            open_scene(path)
        writer.kill()


def test_a_vrt_names_the_source_that_has_moved(tmp_path):
    path = deliveries.write_vrt(tmp_path, deliveries.sentinel2_counts(), SENTINEL2_BANDS)
    assert_is_the_sentinel2_scene(path)
    os.remove(gdal.Open(str(path)).GetFileList()[3])
    with pytest.raises(InputError, match="T32TNT_20240305_B03.tif"):
        values_of(path)
