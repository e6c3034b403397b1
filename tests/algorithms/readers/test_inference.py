"""What a plain raster's bands and numbers are taken for, when it does not say or says it wrongly."""

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.formats.sensors import SENSORS
from cloudsieve.algorithms.readers.options import ReadOptions
from support import deliveries
from support.products import write_tiff

LANDSAT = [SENSORS["landsat8"].bands[code] for code in "1234567"]
SIX = ["B02", "B03", "B04", "B8A", "B11", "B12"]


def opened(path, **options):
    """Return a file's scene, all its values, and the warnings."""
    warnings = []
    with open_scene(path, ReadOptions(**options), Progress(warn=warnings.append)) as scene:
        return scene, scene.read(range(len(scene.bands))), " ".join(warnings)


def landsat_surface():
    return deliveries.landscape().reflectance(np.array([band.wavelength for band in LANDSAT]))


@pytest.mark.parametrize(
    ("file", "pattern", "pixel", "sensor"),
    [
        ("HLS.L30.T32TNT.tif", "B0{}", 30, "landsat8"),
        ("export.tif", "B0{}", 30, "landsat8"),
        ("export.tif", "SR_B{}", 30, "landsat8"),
        ("LC08_clip.tif", "Band {}", 30, "landsat8"),
        ("export.tif", "sur_refl_b0{}", 500, "modis"),
    ],
)
def test_the_sensor_is_told_from_all_the_names_together(tmp_path, file, pattern, pixel, sensor):
    bands = [SENSORS[sensor].bands[code] for code in "1234567"]
    cube = deliveries.landscape().reflectance(np.array([band.wavelength for band in bands]))
    names = [pattern.format(number) for number in range(1, 8)]
    scene, _, _ = opened(write_tiff(tmp_path / file, cube, names=names, geotransform=deliveries.grid(pixel)))
    assert [band.wavelength for band in scene.bands] == [band.wavelength for band in bands]


@pytest.mark.parametrize("given", ["B02,B03,B04,B08", "blue green red nir", "490; 560; 665; 842", "Sentinel-2"])
def test_bands_says_what_unnamed_bands_are(tmp_path, given):
    path = write_tiff(tmp_path / "a.tif", deliveries.sentinel2_counts(["B02", "B03", "B04", "B08"]))
    wavelengths = [band.wavelength for band in opened(path, bands=given)[0].bands]
    assert wavelengths == pytest.approx([490, 560, 665, 842], abs=25)
    with pytest.raises(InputError, match="BANDS lists 3 bands, and a.tif has 4"):
        opened(path, bands="red, green, blue")


def test_several_dates_are_not_one_spectrum(tmp_path):
    counts = np.concatenate([deliveries.sentinel2_counts(SIX)] * 6)
    names = [f"2024030{day}_{name}" for day in range(1, 7) for name in SIX]
    scene, _, warnings = opened(write_tiff(tmp_path / "a.tif", counts, names=names))
    assert sum(band.usable for band in scene.bands) == 6 and "several dates" in warnings


def test_landsat_collection_2_numbers_need_no_metadata(tmp_path):
    counts = np.rint((landsat_surface() + 0.2) / 2.75e-5).astype("u2")
    scene, values, _ = opened(write_tiff(tmp_path / "a.tif", counts, names=[f"SR_B{n}" for n in range(1, 8)]))
    assert scene.quantity is Quantity.SURFACE_REFLECTANCE
    np.testing.assert_allclose(values, landsat_surface(), atol=1e-4)


@pytest.mark.parametrize(
    ("added", "offset", "item", "warning"),
    [
        (1000, -0.1, None, ""),
        (1000, -1000, None, ""),
        (1000, None, "RADIO_ADD_OFFSET", ""),
        (1000, None, "BOA_ADD_OFFSET", ""),
        (0, -0.1, None, "subtracted already"),
    ],
)
def test_sentinel2s_offset_however_it_is_stated(tmp_path, added, offset, item, warning):
    counts = deliveries.sentinel2_counts(SIX)
    dataset = gdal.Open(write_tiff(tmp_path / "a.tif", counts + added, names=SIX, scale=1e-4), gdal.GA_Update)
    for number in range(1, len(SIX) + 1):
        if item:
            dataset.GetRasterBand(number).SetMetadataItem(item, "-1000")
        else:
            dataset.GetRasterBand(number).SetOffset(offset)
    del dataset
    _, values, warnings = opened(tmp_path / "a.tif")
    np.testing.assert_allclose(values, counts / 1e4, atol=1e-6)
    assert warning in warnings


def test_one_dark_pixel_does_not_change_the_level(tmp_path):
    counts = deliveries.sentinel2_counts(SIX)
    counts[0, 0, 0] = 1
    assert opened(write_tiff(tmp_path / "a.tif", counts, names=SIX))[0].quantity is Quantity.TOA_REFLECTANCE


def test_undeclared_gaps_that_differ_by_band_are_no_data(tmp_path):
    counts = deliveries.sentinel2_counts(SIX) + 300
    rows = np.arange(counts.shape[1])
    for index, plane in enumerate(counts):
        plane[(rows + index % 2) % 11 < 2] = 0
    assert (np.isnan(opened(write_tiff(tmp_path / "a.tif", counts, names=SIX))[1]) == (counts == 0)).all()


@pytest.mark.parametrize("mark", [3000, 20000, 65535])
def test_a_saturated_band_is_flagged_and_not_taken_for_a_colour(tmp_path, mark):
    counts = deliveries.sentinel2_counts(SIX)
    true_blue = counts[0] / 1e4
    saturated = counts[0] >= 3000
    counts[0][saturated] = mark
    warnings = []
    path = write_tiff(tmp_path / "a.tif", counts, names=SIX, scale=1e-4)
    with open_scene(path, progress=Progress(warn=warnings.append)) as scene:
        assert (scene.saturated() == saturated).all() and saturated.mean() > 0.02
        assert np.abs(scene.read([0])[0] - true_blue).max() < 0.05
    assert "saturated pixels in B02" in " ".join(warnings)


def test_a_band_that_just_reaches_another_bands_ceiling_is_saturated_too(tmp_path):
    counts = deliveries.sentinel2_counts(SIX)
    counts[0] = np.minimum(counts[0], 3000)
    counts[1] = counts[1] * 2999.0 // counts[1].max()
    counts[1, 5, 5:8] = 3000
    assert "saturated pixels in B02, B03" in opened(write_tiff(tmp_path / "a.tif", counts, names=SIX, scale=1e-4))[2]


def test_gdals_own_wavelength_items_are_in_micrometres(tmp_path):
    wavelengths = np.arange(400.0, 1000, 10)
    cube = deliveries.landscape().reflectance(wavelengths)
    dataset = gdal.Open(write_tiff(tmp_path / "a.tif", cube, wavelengths=wavelengths), gdal.GA_Update)
    for number, wavelength in enumerate(wavelengths, 1):
        items = {"CENTRAL_WAVELENGTH_UM": str(wavelength / 1000), "FWHM_UM": "0.00855"}
        dataset.GetRasterBand(number).SetMetadata(items, "IMAGERY")
    del dataset
    band = opened(tmp_path / "a.tif")[0].bands[3]
    assert (band.wavelength, band.width) == pytest.approx((430, 8.55))


def test_a_web_mercator_pixel_has_its_size_on_the_ground(tmp_path):
    at_63_north = (2_780_000, 22, 0, 9_100_250, 0, -22)
    path = write_tiff(tmp_path / "a.tif", deliveries.sentinel2_counts(SIX), geotransform=at_63_north, epsg=3857)
    assert opened(path)[0].grid.pixel_size() == pytest.approx(10, abs=0.1)


def browser_numbers():
    reflectance = deliveries.sentinel2_counts(SIX) / 1e4
    return reflectance.clip(0, 1), (65536 * reflectance).clip(0, 65535).astype("u2")


def test_browser_exports_are_known_by_their_names_however_dark(tmp_path):
    reflectance, numbers = browser_numbers()
    for name, plane in zip(SIX, numbers // 4):
        write_tiff(tmp_path / f"2024-07-06-00_00_2024-07-06-23_59_Sentinel-2_L2A_{name}_(Raw).tiff", plane)
    scene, values, warnings = opened(tmp_path)
    assert sorted(band.name for band in scene.bands) == sorted(SIX) and "scale" not in warnings
    assert np.abs(values[0] - reflectance[0] / 4).max() < 1e-3


def test_a_stack_of_browser_exports_is_known_by_its_brightness(tmp_path):
    reflectance, numbers = browser_numbers()
    _, values, warnings = opened(write_tiff(tmp_path / "stack.tif", numbers, names=SIX))
    assert np.median(np.abs(values - reflectance)) < 1e-3 and "reflectance x 65536" in warnings


def test_the_brightest_snow_is_not_taken_for_a_browser_export(tmp_path, random):
    snow = np.array([15_000, 15_000, 15_000, 13_500, 2000, 2000])[:, None, None] + random.integers(0, 900, (6, 40, 40))
    assert "65536" not in opened(write_tiff(tmp_path / "snow.tif", snow.astype("u2"), names=SIX))[2]
    with_vapour = np.concatenate([snow, 1.5 * snow[:1]]).astype("u2")
    assert "65536" not in opened(write_tiff(tmp_path / "b09.tif", with_vapour, names=[*SIX, "B09"]))[2]


def test_an_offset_that_was_subtracted_twice_is_named(tmp_path):
    counts = deliveries.sentinel2_counts(SIX).astype("i2")
    assert "twice" not in opened(write_tiff(tmp_path / "once.tif", counts, names=SIX))[2]
    assert "OFFSET" in opened(write_tiff(tmp_path / "twice.tif", counts - 1000, names=SIX))[2]


def test_an_alpha_band_is_not_counted_among_unnamed_bands(tmp_path):
    names = [band.name for band in SENSORS["sentinel2"].bands.values()]
    path = write_tiff(tmp_path / "a.tif", deliveries.sentinel2_counts(names), geotransform=(5e5, 10, 0, 5e6, 0, -10))
    gdal.Warp(str(tmp_path / "warped.tif"), str(path), dstSRS="EPSG:3035", dstAlpha=True)
    scene, values, _ = opened(tmp_path / "warped.tif")
    assert [band.name for band in scene.bands] == [*names, "alpha"]
    assert np.isnan(values[1, 0, 0])
