"""One scene, as people have it, must read the same."""

from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.grid import Window
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from cloudsieve.algorithms.readers.formats.band_names import BandText, identify_bands
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.products import map_info, write_envi, write_tiff
from support.scenes import SENTINEL2, WAVELENGTHS, toa_scene

LANDSCAPE = simulate_landscape((20, 24), seed=3)
CUBE = LANDSCAPE.reflectance(WAVELENGTHS).round(4)
CUBE[:, :3, :5] = np.nan
NAMES = [band.name for band in SENTINEL2]


def filled(fill, dtype="f4", factor=1):
    values = np.where(np.isnan(CUBE), np.float64(fill), CUBE.astype(float) * factor)
    return (values if factor == 1 else values.round()).astype(dtype)


def cube_of(path, options=None):
    with open_scene(path, options) as scene:
        order = np.argsort([band.wavelength for band in scene.bands]).tolist()
        assert [scene.bands[index].wavelength for index in order] == pytest.approx(WAVELENGTHS)
        scene.require_reflectance()
        return scene.read(order)


@pytest.mark.parametrize(
    ("cube", "details"),
    [
        (CUBE, {}),
        (filled(-9999), {}),
        (filled(-0.005), {}),
        (filled(np.inf), {}),
        (filled(0), {}),
        (filled(-1.7e308, "f8"), {"no_data": -1.7e308}),
        (filled(7), {"no_data": 7}),
        (filled(-32768, "i2", 1e4), {"scale": 1e-4, "no_data": -32768}),
        (filled(65535, "u2", 1e4), {}),
        (filled(0, "f4", 1e4), {}),
        (filled(0, "u2", 2e4), {"reflectance_scale_factor": "20000"}),
        (CUBE, {"wavelengths": WAVELENGTHS / 1000}),
        (CUBE[::-1], {"wavelengths": WAVELENGTHS[::-1]}),
        (CUBE, {"wavelengths": None, "names": [f"band {n} ({w} Nanometers)" for n, w in enumerate(WAVELENGTHS)]}),
        (CUBE, {"wavelengths": None, "names": [f"{w / 1000} µm".replace(".", ",") for w in WAVELENGTHS]}),
        (CUBE, {"wavelengths": None, "WAVELENGTH": "{" + ", ".join(map(str, WAVELENGTHS)) + "}"}),
        (CUBE, {"options": ["TILED=YES", "BLOCKXSIZE=16", "BLOCKYSIZE=16", "COMPRESS=LZW"]}),
    ],
)
def test_geotiff_forms_read_alike(tmp_path, cube, details):
    path = write_tiff(tmp_path / "scène à l'été 雲.tif", cube, **{"wavelengths": WAVELENGTHS, **details})
    np.testing.assert_allclose(cube_of(path), CUBE, atol=1e-6)


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("dtype", ["<f4", ">f8", ">i2"])
def test_envi_windows_equal_gdals(tmp_path, interleave, dtype):
    cube = filled(1, dtype, 1e4)
    path = write_envi(tmp_path / "cube.img", cube, wavelengths=WAVELENGTHS, interleave=interleave, extra=map_info())
    window, bands = Window(4, 7, 9, 11), [150, 3, 77]
    with open_scene(path) as scene:
        expected = gdal.Open(path).ReadAsArray()[(bands, *window.slices)] / 1e4
        np.testing.assert_allclose(scene.read(bands, window), expected, rtol=1e-6)
        assert scene.grid.geotransform == gdal.Open(path).GetGeoTransform()


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.upper().encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(" = ", "=").rstrip().encode(),
        lambda text: (text + "description = {Zürich,\n bands = 3, 20 °C}\n; lines = 1\n").encode("latin-1"),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
    ],
    ids=["capitals", "crlf", "tight", "latin-1", "bom", "utf-16"],
)
def test_envi_header_forms_read_alike(tmp_path, resave):
    extra = map_info(rotation=42) + "reflectance scale factor = 20000\ndata ignore value = 9\n"
    path = write_envi(tmp_path / "cube", filled(9, "u2", 2e4), wavelengths=WAVELENGTHS, extra=extra)
    expected, crs, header = gdal.Open(path).GetGeoTransform(), gdal.Open(path).GetProjection(), Path(f"{path}.hdr")
    header.write_bytes(resave(header.read_text()))
    np.testing.assert_allclose(cube_of(header), CUBE, atol=1e-6)
    with open_scene(path) as scene:
        assert scene.grid.geotransform == expected
        assert scene.grid.crs == crs


def test_scale_is_logged_when_inferred_and_can_be_overridden(tmp_path):
    lines = []
    with open_scene(write_tiff(tmp_path / "a.tif", filled(0, "u2", 1e4)), progress=Progress(info=lines.append)):
        assert "x 10000" in lines[0]
    percent = write_tiff(tmp_path / "b.tif", CUBE * 100, wavelengths=WAVELENGTHS)
    with pytest.raises(InputError, match=r"b\.tif.*or SCALE"):
        cube_of(percent)
    np.testing.assert_allclose(cube_of(percent, ReadOptions(scale=0.01)), CUBE, atol=1e-6)


def test_sentinel2_offset_is_found_from_the_cirrus_band(tmp_path):
    toa = toa_scene(LANDSCAPE, SENTINEL2).source.cube.clip(0.0001).round(4)
    for added in (0, 1000):
        with open_scene(write_tiff(tmp_path / "s.tif", (toa * 1e4 + added).round().astype("u2"), names=NAMES)) as scene:
            np.testing.assert_allclose(scene.read(range(13)), toa, atol=1e-6)


def test_empty_and_flagged_bands_are_not_usable(tmp_path):
    cube = CUBE.copy()
    cube[5] = np.nan
    flags = "bbl = {" + ",".join("0" if index == 9 else "1" for index in range(len(cube))) + "}"
    with open_scene(write_envi(tmp_path / "cube", cube, wavelengths=WAVELENGTHS, extra=flags)) as scene:
        assert [index for index, band in enumerate(scene.bands) if not band.usable] == [5, 9]


def test_water_clipped_to_zero_is_not_fill_whichever_bands_are_read(tmp_path):
    cube = filled(0)
    cube[40:, 10, 10] = 0
    with open_scene(write_tiff(tmp_path / "lake.tif", cube, wavelengths=WAVELENGTHS)) as scene:
        for bands in ([100], [50, 150], range(len(cube))):
            assert np.array_equal(np.isnan(scene.read(bands)[-1]), np.isnan(CUBE[0]))


def test_quantity_is_told_from_the_spectra(tmp_path):
    toa = toa_scene(LANDSCAPE).source.cube
    sun = np.interp(WAVELENGTHS, (410, 430, 450, 1000, 2450), (0.43, 0.37, 0.5, 0.18, 0.013))[:, None, None]
    level_2a = [band for band in SENTINEL2 if band.name != "B10"]
    surface_stack = LANDSCAPE.reflectance(np.array([band.wavelength for band in level_2a]))
    for cube, bands, quantity in (
        (CUBE, {"wavelengths": WAVELENGTHS}, Quantity.SURFACE_REFLECTANCE),
        (toa, {"wavelengths": WAVELENGTHS}, Quantity.TOA_REFLECTANCE),
        (toa * sun, {"wavelengths": WAVELENGTHS}, Quantity.RADIANCE),
        (toa * sun * 1e4, {"wavelengths": WAVELENGTHS}, Quantity.RADIANCE),
        (surface_stack, {"names": [band.name for band in level_2a]}, Quantity.SURFACE_REFLECTANCE),
        (toa_scene(LANDSCAPE, level_2a).source.cube, {"names": [b.name for b in level_2a]}, Quantity.TOA_REFLECTANCE),
        (filled(0, "u1", 200), {"wavelengths": WAVELENGTHS}, Quantity.PICTURE),
    ):
        with open_scene(write_tiff(tmp_path / "scene.tif", cube, **bands)) as scene:
            assert scene.quantity is quantity


@pytest.mark.parametrize(
    ("names", "wavelengths"),
    [
        (["B2", "B4", "B5", "B6"], [None] * 4),  # a number means nothing until the sensor is known
        (["Blue", "red", "NIR", "swir_1"], [475, 660, 845, 1610]),
        (["450.5", "Band 2", "3"], [450.5, None, None]),
    ],
)
def test_band_names(names, wavelengths):
    assert [band.wavelength for band in identify_bands([BandText(name) for name in names])] == wavelengths


@pytest.mark.parametrize("write", [write_tiff, write_envi])
def test_truncated_file_is_named(tmp_path, write):
    path = Path(write(tmp_path / ("cube.tif" if write is write_tiff else "cube.img"), CUBE, wavelengths=WAVELENGTHS))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cube\.... is (cut short|damaged)"):
        cube_of(path)


@pytest.mark.parametrize("seed", range(60))
def test_mutated_header_reads_or_gives_our_own_error(tmp_path, seed):
    random = np.random.default_rng(seed)
    path = write_envi(tmp_path / "cube", CUBE[:4], wavelengths=WAVELENGTHS[:4], extra=map_info())
    header = np.fromfile(f"{path}.hdr", "u1")
    header[random.integers(0, header.size, 3)] = random.choice(list(b"0199-.,={}\n e\xe9"), 3)
    header[: header.size if seed % 3 else random.integers(header.size)].tofile(f"{path}.hdr")
    try:
        with open_scene(f"{path}.hdr") as scene:
            assert scene.read([0]).shape == (1, *scene.grid.shape)
            assert (scene.grid.pixel_size() or 1) > 0
    except InputError as error:
        assert "cube" in str(error)
