import datetime
import tracemalloc

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException, QgsRasterLayer
from qgis.PyQt.QtCore import QDate

from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.inference.dates import date_in
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.workflows.composite.stacks import median_of
from support.catalogue import PRODUCTS
from support.products import UTM, write_safe, write_tiff
from support.runs import Log, read, run
from support.scenes import SENTINEL2

pytestmark = pytest.mark.usefixtures("plugin")

NAMES = ["B02", "B03", "B04", "B08"]
GROUND = np.array([300, 600, 400, 3000], "u2")[:, None, None] + np.arange(6 * 8, dtype="u2").reshape(6, 8)
MAPS = {"COUNT": "TEMPORARY_OUTPUT", "SOURCE": "TEMPORARY_OUTPUT"}


def write_date(folder, name, numbers, cloudy_columns=(), **details):
    """Write a level-2A stack, and beside it the SCL band that flags its clouds."""
    numbers = numbers.copy()
    numbers[..., cloudy_columns] = 8000
    classes = np.full(numbers.shape[1:], 4, "u1")
    classes[:, cloudy_columns] = 9
    placing = {key: details[key] for key in ("geotransform", "epsg") if key in details}
    write_tiff(folder / f"L2A_{name}_SCL.tif", classes, **placing)
    return write_tiff(folder / f"L2A_{name}.tif", numbers, **{"names": NAMES, "scale": 1e-4, **details})


def composite(images=None, **parameters):
    return run("composite", INPUT=images, **{"MASKING": "quality", "BUFFER": 0, **parameters})


def shifted(columns):
    return (UTM[0] + columns * UTM[1], *UTM[1:])


@pytest.fixture
def dates(tmp_path):
    """Column 0 is clear on all three dates, 1 on the last two, 2 on the last, 3 on the second, and 4 never."""
    return [
        write_date(tmp_path, "20240501", GROUND, [1, 2, 3, 4]),
        write_date(tmp_path, "20240511", GROUND + 100, [2, 4]),
        write_date(tmp_path, "20240610", GROUND + 20, [3, 4]),
    ]


@pytest.mark.parametrize(
    ("parameters", "added", "sources"),
    [
        ({}, [20, 60, 20, 100], [3, 2, 3, 2, 0]),
        ({"METHOD": 1, "DATE": "2024-06-01"}, [20, 20, 20, 100], [3, 3, 3, 2, 0]),
        ({"METHOD": "nearest", "DATE": QDate(2024, 5, 2)}, [0, 100, 20, 100], [1, 2, 3, 2, 0]),
        ({"METHOD": 1}, [100, 100, 20, 100], [2, 2, 3, 2, 0]),
        ({"METHOD": 2}, [0, 100, 20, 100], [1, 2, 3, 2, 0]),
    ],
)
def test_methods(dates, parameters, added, sources):
    log = Log()
    results = composite(dates, **parameters, **MAPS, log=log)
    image = gdal.Open(results["OUTPUT"])
    assert (image.ReadAsArray()[..., :4] == GROUND[..., :4] + added).all()
    assert (image.ReadAsArray()[..., 4] == image.GetRasterBand(1).GetNoDataValue()).all()
    assert read(results["COUNT"])[0, :5].tolist() == [3, 2, 1, 1, 0]
    assert read(results["SOURCE"])[0, :5].tolist() == sources
    assert results["NEVER_CLEAR"] == 12.5
    assert "12.50 %" in log.warnings


def test_bands_and_styles(dates):
    results = composite(dates, **MAPS)
    image = gdal.Open(results["OUTPUT"])
    red = image.GetRasterBand(3)
    assert (red.GetDescription(), red.GetScale(), red.DataType) == ("B04", 1e-4, gdal.GDT_UInt16)
    assert float(red.GetMetadataItem("wavelength")) == pytest.approx(665, abs=1)
    layers = {name: QgsRasterLayer(results[name]) for name in ("OUTPUT", "COUNT", "SOURCE")}
    assert layers["OUTPUT"].renderer().redBand() == 3
    assert layers["COUNT"].renderer().classes()[0].label == "Never clear"
    assert "2024-05-11" in layers["SOURCE"].renderer().classes()[1].label


@pytest.mark.parametrize("form", ["offset", "float", "reversed", "finer", "degrees", "shifted"])
def test_a_date_that_is_stored_otherwise(tmp_path, form):
    first = write_date(tmp_path, "a", GROUND, [2, 3, 4], scale=None)
    numbers, details = {
        "offset": (GROUND + 1000, {"BOA_ADD_OFFSET": "-1000"}),
        "float": (GROUND.astype("f4") / 1e4, {"scale": None}),
        "reversed": (GROUND[::-1], {"names": NAMES[::-1]}),
        "finer": (GROUND.repeat(3, 1).repeat(3, 2), {"geotransform": np.divide(UTM, (1, 3, 1, 1, 1, 3)).tolist()}),
        "shifted": (GROUND[..., 2:], {"geotransform": shifted(2)}),
        "degrees": (GROUND, {}),
    }[form]
    second = write_date(tmp_path, "b", numbers, **details)
    if form == "degrees":
        for ending in (".tif", "_SCL.tif"):
            gdal.Warp(str(tmp_path / f"L2A_c{ending}"), str(tmp_path / f"L2A_b{ending}"), dstSRS="EPSG:4326", width=80)
        second = str(tmp_path / "L2A_c.tif")
    assert (
        read(composite([first, second], BANDS=", ".join(NAMES) if form == "degrees" else None)["OUTPUT"]) == GROUND
    ).all()


def test_sentinel2_products_from_before_and_after_the_offset(tmp_path):
    cube = top_of_atmosphere(simulate_landscape((24, 24), seed=2, cloud_share=0.01), SENTINEL2)
    holed = np.where(np.arange(24) < 12, cube, np.nan)
    products = [write_safe(tmp_path / "a", holed, baseline="02.09"), write_safe(tmp_path / "b", cube)]
    filled = read(composite([str(each) for each in products], MASKING="none", METHOD="fill")["OUTPUT"])
    assert np.abs(filled[1:4] - 1e4 * cube[1:4]).max() <= 1


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_keeps_its_values(product, tmp_path):
    path = PRODUCTS[product](tmp_path)
    with open_scene(path) as scene, open_scene(composite([path], MASKING="none")["OUTPUT"]) as copy:
        bands = [index for index, band in enumerate(scene.bands) if band.usable]
        assert copy.quantity is scene.quantity
        assert [band.wavelength for band in copy.bands] == pytest.approx([band.wavelength for band in scene.bands])
        tolerance = 1e-4 if scene.grid.geotransform else 0.1  # a swath is resampled
        means = [np.nanmean(each.read(bands), axis=(1, 2)) for each in (copy, scene)]
        assert means[0] == pytest.approx(means[1], rel=tolerance, abs=1e-4)


def test_planted_clouds_are_found_and_replaced(tmp_path):
    landscape = simulate_landscape((120, 120), seed=3, cloud_share=0.15, cloud_size=30)
    cube = top_of_atmosphere(landscape, SENTINEL2).astype("f4")
    names = [band.name for band in SENTINEL2]
    images = [write_tiff(tmp_path / f"{turns}.tif", np.rot90(cube, turns, (1, 2)), names=names) for turns in range(4)]
    results = run("composite", INPUT=images, METHOD="fill", BUFFER=30, **MAPS)
    sources = read(results["SOURCE"])
    was_cloud = np.choose(sources, [0 * sources, *(np.rot90(landscape.truth == 1, turns) for turns in range(4))])
    assert was_cloud.mean() < 0.005
    assert results["NEVER_CLEAR"] < 5
    assert read(results["OUTPUT"])[:, sources == 1] == pytest.approx(cube[:, sources == 1])


def test_union_and_an_extent(tmp_path):
    images = [write_date(tmp_path, "a", GROUND), write_date(tmp_path, "b", GROUND + 10, geotransform=shifted(-8))]
    log = Log()
    assert (read(composite(images, log=log)["OUTPUT"]) == GROUND).all()
    assert "set UNION" in log.warnings
    mosaic = np.dstack([GROUND + 10, GROUND])
    assert (read(composite(images, UNION=True)["OUTPUT"]) == mosaic).all()
    extent = f"{UTM[0] - 2 * UTM[1]},{UTM[0] + 3 * UTM[1]},{UTM[3] - 2 * UTM[1]},{UTM[3]} [EPSG:32632]"
    assert (read(composite(images, EXTENT=extent)["OUTPUT"]) == mosaic[:, :2, 6:11]).all()


def test_a_folder_with_a_bad_file_and_an_earlier_composite(dates, tmp_path):
    expected = read(composite(dates)["OUTPUT"])
    (tmp_path / "broken.tif").write_text("<html>")
    for _ in range(2):
        log = Log()
        assert (read(composite(FOLDER=tmp_path, OUTPUT=tmp_path / "all.tif", log=log)["OUTPUT"]) == expected).all()
        assert "broken.tif is left out" in log.warnings
    assert read(composite(FOLDER=tmp_path, PATTERN="*202405*", **MAPS)["COUNT"]).max() == 2
    assert read(composite(dates[2:], FOLDER=tmp_path, **MAPS)["COUNT"]).max() == 3


def test_levels_are_not_mixed_but_an_overcast_date_is_no_other_level(dates, tmp_path):
    hazy = write_tiff(
        tmp_path / "L1C.tif", GROUND + np.uint16([700, 400, 200, 0])[:, None, None], names=NAMES, scale=1e-4
    )
    with pytest.raises(QgsProcessingException, match=r"surface reflectance and L1C\.tif holds top-of-atmosphere"):
        composite([*dates, hazy])
    overcast = write_tiff(tmp_path / "overcast.tif", GROUND + 5000, names=NAMES, scale=1e-4)
    log = Log()
    composite([overcast, *dates], MASKING="none", log=log)
    assert "too cloudy to show its level" in log.warnings


def test_what_cannot_be_combined_is_named(dates, tmp_path):
    undated = write_date(tmp_path, "x", GROUND)
    infrared = write_tiff(tmp_path / "L2A_swir.tif", GROUND[:2], names=["B11", "B12"], scale=1e-4)
    for parameters, message in (
        ({}, "both empty"),
        ({"images": [*dates, undated], "METHOD": 1}, r"L2A_x\.tif has no date"),
        ({"images": [*dates, infrared]}, "none of the bands"),
        ({"images": dates, "OUTPUT": dates[1]}, "is an input"),
        ({"images": [*dates, str(tmp_path / "gone.tif")]}, r"gone\.tif does not exist"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            composite(**parameters)


def test_memory_does_not_grow_with_the_dates(tmp_path):
    numbers = np.tile(GROUND, (1, 80, 64))
    images = [write_tiff(tmp_path / f"L2A_{index}.tif", numbers, names=NAMES, scale=1e-4) for index in range(16)]
    peaks = []
    for count in (4, 16):
        tracemalloc.start()
        composite(images[:count], MASKING="none")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 2 * numbers.nbytes


@pytest.mark.parametrize("count", [1, 2, 5, 30])
@pytest.mark.parametrize("dtype", ["u2", "i2", "f4"])
def test_the_median_is_numpys(random, count, dtype):
    missing = np.float32(np.inf) if dtype == "f4" else np.dtype(dtype).type(np.iinfo(dtype).max)
    values = random.integers(0, 65_000, (count, 200)).astype(dtype)
    values[1:][random.random((count - 1, 200)) < 0.5] = missing
    expected = np.nanmedian(np.where(values == missing, np.nan, values.astype(float)), axis=0)
    assert (median_of(list(values), missing) == (expected if dtype == "f4" else np.floor(expected))).all()


@pytest.mark.parametrize(
    "name",
    [
        "S2B_MSIL1C_20240305T104819_N0510_R051_T31TCJ_20240306T125347.SAFE",
        "LC08_L2SP_005009_20240305_20240908_02_T2_MTL.txt",
        "LC80160372024065LGN00.tar.gz",
        "HLS.S30.T32TNT.2024065T104819.v2.0.tif",
        "PRS_L1_STD_OFFL_20240305102837_20240305102842_0001.he5",
        "ENMAP01-____L2A-DT0000001867_20240305T104526Z_008_V010302_20240628T165614Z",
        "farm 2024-03-05.tif",
    ],
)
def test_dates_in_names(name):
    assert date_in(name) == datetime.date(2024, 3, 5)
