"""Names and tags that look like a clue and are none, and bands that differ in scale."""

import json

import h5py
import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.atmosphere.sun import as_reflectance
from cloudsieve.algorithms.core.progress import SILENT, Progress
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from cloudsieve.algorithms.readers.discovery import find_scenes
from cloudsieve.algorithms.readers.formats.band_names import SENTINEL2_BANDS, BandText, identify_bands
from cloudsieve.algorithms.readers.formats.sensors import SENSORS
from support import deliveries
from support.products import write_tiff

ALL = list(SENTINEL2_BANDS)
FOUR = ["B02", "B03", "B04", "B08"]
TOA = Quantity.TOA_REFLECTANCE
SURFACE = Quantity.SURFACE_REFLECTANCE


def write(path, counts, names, tags=None, pixel=20):
    write_tiff(path, counts, geotransform=deliveries.grid(pixel))
    dataset = gdal.Open(str(path), gdal.GA_Update)
    dataset.SetMetadata(tags or {})
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    dataset.FlushCache()
    return path


def opened(path, **options):
    """Return a scene, its values from short to long wavelengths, and the warnings."""
    warnings = []
    with open_scene(path, ReadOptions(**options), Progress(warn=warnings.append)) as scene:
        order = np.argsort([band.wavelength for band in scene.bands])
        return scene, scene.read(order), " ".join(warnings)


def surface_counts(names):
    wavelengths = np.array([SENTINEL2_BANDS[name].wavelength for name in names])
    return np.rint(1e4 * deliveries.landscape().reflectance(wavelengths)).clip(1).astype("u2")


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("Sentinel-2A_20240601", {}),
        ("sentinel 2a plot 2a", {}),
        ("scene", {"SPACECRAFT_NAME": "Sentinel-2A"}),
        ("scene", {"platform": "sentinel-2a", "REFERENCE_PRODUCT_ID": "S2A_MSIL2A"}),
        ("scene", {"scale": "20", "offset": "2"}),
        ("tile_N0512_E0130", {"scale": "1:25000"}),
    ],
)
def test_a_look_alike_changes_nothing(tmp_path, name, tags):
    counts = deliveries.sentinel2_counts()
    scene, values, warnings = opened(write(tmp_path / f"{name}.tif", counts, ALL, tags))
    assert (scene.quantity, warnings) == (TOA, "")
    np.testing.assert_allclose(values, counts / 1e4, atol=1e-6)


@pytest.mark.parametrize("name", ["Sentinel-1C_pair", "fig_1c", "Toa_Payoh", "level_1_site"])
def test_surface_reflectance_is_not_taken_for_toa_by_a_look_alike(tmp_path, name):
    counts = surface_counts(FOUR)
    counts[:, :8] = 300  # a forest, far darker than the air
    assert opened(write(tmp_path / f"{name}.tif", counts, FOUR))[0].quantity is SURFACE


@pytest.mark.parametrize("name", ["Boa_Vista", "rome_SR_x4", "zoom_level_2"])
def test_the_spectra_overrule_an_ambiguous_word_with_a_warning(tmp_path, name):
    scene, _, warnings = opened(write(tmp_path / f"{name}.tif", deliveries.sentinel2_counts(), ALL))
    assert scene.quantity is TOA and "QUANTITY" in warnings


@pytest.mark.parametrize(
    ("name", "tags"), [("S2_SR_rome", {}), ("x_BOA", {}), ("HLS.S30.T32TNT", {"PRODUCT_URI": "S2A_MSIL1C_2024"})]
)
def test_a_true_name_still_gives_the_level_of_an_overcast_scene(tmp_path, name, tags):
    overcast = surface_counts(FOUR) // 10 + 5000
    assert opened(write(tmp_path / f"{name}.tif", overcast, FOUR, tags))[0].quantity is SURFACE


@pytest.mark.parametrize("name", ["site_S2", "grid_TM", "plot_L5"])
def test_an_abbreviation_does_not_silently_change_the_sensor(tmp_path, name):
    bands = [SENSORS["landsat8"].bands[code] for code in "2345"]
    counts = np.rint(1e4 * deliveries.reflectance(bands)).astype("u2")
    scene, _, warnings = opened(write(tmp_path / f"{name}.tif", counts, ["B2", "B3", "B4", "B5"], pixel=30))
    assert scene.sensor == "landsat8" or "set BANDS" in warnings


def test_a_unit_in_a_name_must_be_a_whole_word():
    names = ["B2_NM", "B4_umbria", "b865nm", "0.56 micrometers"]
    assert [band.wavelength for band in identify_bands([BandText(name) for name in names[:3]])] == [None, None, 865]
    assert identify_bands([BandText(names[3])])[0].wavelength == 560


@pytest.mark.parametrize(
    "pattern",
    ["qatar_{code}", "plot_L5_{code}", "Red_River_{code}", "{code}_m1", "plot_B2_{colour}", "{code}_{colour}"],
)
def test_band_files_are_known_whatever_else_their_names_say(tmp_path, pattern):
    counts = deliveries.sentinel2_counts(FOUR)
    names = [pattern.format(code=code, colour=colour) for code, colour in zip(FOUR, ("blue", "green", "red", "nir"))]
    deliveries.write_band_files(tmp_path, counts, names)
    np.testing.assert_allclose(opened(tmp_path)[1], counts / 1e4, atol=1e-6)


@pytest.mark.parametrize("converted", [["B04"], ["B02"], ["B08"], ["B02", "B03", "B04"]])
@pytest.mark.parametrize("form", ["files", "one file", "given scale"])
def test_bands_of_reflectance_among_counts_keep_their_own_scale(tmp_path, converted, form):
    counts = deliveries.sentinel2_counts(FOUR)
    planes = [(plane / 1e4).astype("f4") if name in converted else plane for name, plane in zip(FOUR, counts)]
    if form == "one file":
        write(tmp_path / "stack.tif", np.array(planes, "f4"), FOUR)
    else:
        deliveries.write_band_files(tmp_path, planes, FOUR)
    _, values, warnings = opened(tmp_path, scale=1e-4 if form == "given scale" else None)
    np.testing.assert_allclose(values, counts / 1e4, atol=1e-6)
    assert "differ in scale" in warnings


def test_a_band_file_that_lost_its_scale_takes_that_of_the_others(tmp_path):
    counts = deliveries.sentinel2_counts(FOUR)
    for path in deliveries.write_band_files(tmp_path, counts + 1000, FOUR)[1:]:
        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetScale(1e-4)
        dataset.GetRasterBand(1).SetOffset(-0.1)
        dataset.FlushCache()
    np.testing.assert_allclose(opened(tmp_path)[1], counts / 1e4, atol=1e-6)


def test_an_8_bit_band_among_counts_is_named(tmp_path):
    planes = list(deliveries.sentinel2_counts(FOUR))
    planes[2] = (planes[2] // 50).astype("u1")
    deliveries.write_band_files(tmp_path, planes, FOUR)
    assert "B04 of" in opened(tmp_path)[2]


def test_a_data_mask_in_each_band_file_marks_no_data(tmp_path):
    counts = deliveries.sentinel2_counts(FOUR)
    mask = np.full_like(counts[0], 65535)
    mask[:5] = 0
    deliveries.write_band_files(tmp_path, [np.array([plane, mask]) for plane in counts], FOUR)
    np.testing.assert_allclose(opened(tmp_path)[1], np.where(mask, counts / 1e4, np.nan), atol=1e-6)


def test_theias_divisor_comes_from_its_xml(tmp_path):
    start = "VENUS-XS_20190101-103000-000_L2A_SITE_C_V2-2_"
    counts = surface_counts(FOUR) // 10 + 1
    deliveries.write_band_files(tmp_path, counts, ["B3", "B4", "B7", "B11"], pattern=start + "FRE_{}.tif")
    divisor = "<REFLECTANCE_QUANTIFICATION_VALUE>1000</REFLECTANCE_QUANTIFICATION_VALUE>"
    (tmp_path / f"{start}MTD_ALL.xml").write_text(divisor)
    np.testing.assert_allclose(opened(tmp_path)[1], counts / 1000, atol=1e-6)


def edited_item(path, change):
    item = json.loads(path.read_text())
    change(item)
    path.write_text(json.dumps(item))
    return path


@pytest.mark.parametrize("as_jpeg2000", [[], ["B04"], ALL])
def test_earth_search_has_removed_the_offset_from_its_cogs_alone(tmp_path, as_jpeg2000):
    item = deliveries.write_stac_item(tmp_path)
    deliveries.write_band_files(tmp_path, deliveries.sentinel2_counts(), ALL)
    for name, plane in zip(as_jpeg2000, deliveries.sentinel2_counts(as_jpeg2000)):
        source = write_tiff(tmp_path / f"{name}.tif", plane + 1000, geotransform=deliveries.grid())
        lossless = ["REVERSIBLE=YES", "QUALITY=100"]
        gdal.Translate(str(tmp_path / f"{name}.jp2"), source, format="JP2OpenJPEG", creationOptions=lossless)
        (tmp_path / f"{name}.tif").unlink()

    def as_earth_search(item):
        item["properties"]["earthsearch:boa_offset_applied"] = True
        for name in ALL:
            item["assets"][f"{name}-jp2"] = {**item["assets"][name], "href": f"s3://b/{name}.jp2", "type": "image/jp2"}

    values = opened(edited_item(item, as_earth_search))[1]
    np.testing.assert_allclose(values, deliveries.sentinel2_counts() / 1e4, atol=1e-6)


def test_a_width_that_is_nothing_like_the_sensors_is_replaced(tmp_path):
    def widen(item):
        item["assets"]["B02"]["eo:bands"][0]["full_width_half_max"] = 0.267

    scene = opened(edited_item(deliveries.write_stac_item(tmp_path), widen))[0]
    assert scene.bands[1].width == SENTINEL2_BANDS["B02"].width


def test_landsat_7_is_known_with_its_centres_rounded(tmp_path):
    bands = [SENSORS["landsat7"].bands[code] for code in "123457"]
    counts = np.rint((deliveries.reflectance(bands) + 0.2) / 2.75e-5).astype("u2")
    path = write_tiff(tmp_path / "LE07_L2SP.tif", counts, wavelengths=[480, 560, 650, 860, 1600, 2200])
    assert opened(path)[0].sensor == "landsat7"


def test_planets_item_beside_its_xml_is_not_a_second_scene(tmp_path):
    image = deliveries.write_planetscope(tmp_path)
    asset = {"href": image, "eo:bands": [{"name": name} for name in ("blue", "green", "red", "nir")]}
    item = {"type": "Feature", "stac_version": "1.0.0", "assets": {"analytic": asset}}
    (tmp_path / "20240305_104819_101c.json").write_text(json.dumps(item))
    assert list(map(str, find_scenes(tmp_path))) == [image]


def test_superdoves_four_bands_are_its_own(tmp_path):
    image = deliveries.write_planetscope(tmp_path)
    metadata = next(tmp_path.glob("*.xml"))
    instrument = "<ps:Instrument><ps:shortName>PSB.SD</ps:shortName></ps:Instrument>"
    metadata.write_text(metadata.read_text().replace("</ps:Earth", f"{instrument}</ps:Earth"))
    assert [band.wavelength for band in opened(image)[0].bands] == [490, 565, 665, 865]


def test_olci_has_its_own_sun_over_each_pixel(tmp_path):
    product = deliveries.write_olci(tmp_path)
    with open_scene(product) as scene:
        expected = as_reflectance(scene, SILENT).read([7])[0]
    zenith = np.broadcast_to(np.linspace(60, 80, deliveries.SHAPE[1]), deliveries.SHAPE)
    with h5py.File(product / "Oa08_radiance.nc", "a") as file:
        file["Oa08_radiance"][...] = np.rint(
            file["Oa08_radiance"] * np.cos(np.radians(zenith)) / np.cos(np.radians(40))
        )
    with h5py.File(product / "tie_geometries.nc", "w") as file:
        file["SZA"] = np.broadcast_to(np.linspace(60e6, 80e6, 3), (deliveries.SHAPE[0], 3)).astype("u4")
        file["SZA"].attrs["scale_factor"] = 1e-6
    with open_scene(product) as scene:
        assert scene.sun_zenith == pytest.approx(70)
        np.testing.assert_allclose(as_reflectance(scene, SILENT).read([7])[0], expected, atol=1e-3)
