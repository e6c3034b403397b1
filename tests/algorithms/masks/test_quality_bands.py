"""Each kind of quality band, from values that its maker's description gives."""

import numpy as np
import pytest
from osgeo import gdal

from cloudsieve.algorithms.core.errors import InputError
from cloudsieve.algorithms.core.progress import Progress
from cloudsieve.algorithms.masks.accuracy import read_reference
from cloudsieve.algorithms.masks.quality.decode import import_mask
from cloudsieve.algorithms.masks.read import read_mask
from support import containers, deliveries
from support.products import UTM, write_tiff

CLEAR, CLOUD, THIN, SNOW, SHADOW, NO_DATA = 0, 1, 2, 3, 5, 255
# A file's name, its kind, and the class of each value.
BANDS = {
    "export_QA60": ("sentinel2_qa60", {0: CLEAR, 1024: CLOUD, 2048: THIN, 3072: CLOUD}),
    "MSK_CLDPRB_20m": ("sentinel2_cldprb", {0: CLEAR, 49: CLEAR, 50: CLOUD, 100: CLOUD}),
    "clear_MSK_CLDPRB": ("sentinel2_cldprb", {0: CLEAR, 1: CLEAR}),
    "s2cloudless_percent": ("s2cloudless", {1: CLEAR, 39: CLEAR, 40: CLOUD, 255: NO_DATA}),
    "s2cloudless_share": ("s2cloudless", {0.01: CLEAR, 0.39: CLEAR, 0.4: CLOUD, 1.0: CLOUD, np.nan: NO_DATA}),
    "hub_CLP": ("s2cloudless", {2: CLEAR, 95: CLEAR, 102: CLOUD, 255: CLOUD}),
    "hub_CLM": ("s2cloudless", {0: CLEAR, 1: CLOUD, 255: NO_DATA}),
    "rome_cs_cdf": ("cloud_score_plus", {0.95: CLEAR, 0.61: CLEAR, 0.6: CLOUD, 0.0: CLOUD}),
    "cloud_score_plus_scaled": ("cloud_score_plus", {9500: CLEAR, 6100: CLEAR, 2000: CLOUD}),
    "MOD09GA_state_1km_1": (
        "modis_state",
        {8: CLEAR, 75: CLEAR, 73: CLOUD, 74: CLOUD, 1096: CLOUD, 840: THIN, 76: SHADOW, 4168: SNOW, 8264: CLEAR}
        | {32840: SNOW, 65535: NO_DATA},
    ),
    "LC08_pixel_qa": (
        "landsat_pixel_qa",
        {1: NO_DATA, 322: CLEAR, 324: CLEAR, 328: SHADOW, 336: SNOW, 352: CLOUD, 480: CLOUD, 834: THIN},
    ),
    "LE07_SR_CLOUD_QA": ("landsat_cloud_qa", {0: CLEAR, 1: CLEAR, 2: CLOUD, 4: SHADOW, 8: CLEAR, 16: SNOW, 34: CLOUD}),
    "theia_CLM_R1": ("maja_clm", {0: CLEAR, 11: CLOUD, 16: THIN, 33: SHADOW, 65: SHADOW, 128: THIN, 255: CLOUD}),
    "VENUS_CLM_XS": ("maja_clm", {0: CLEAR, 35: CLOUD, 64: THIN, 5: SHADOW, 9: SHADOW}),
    "20240305_LEVEL2_SEN2A_QAI": (
        "force_qai",
        {1: NO_DATA, 0: CLEAR, 2: CLEAR, 4: CLOUD, 6: THIN, 8: SHADOW, 10: SHADOW, 16: SNOW, 32: CLEAR, 4100: CLOUD},
    ),
}


def write(path, *bands, **details):
    values = np.array(bands)[:, None, :].repeat(2, axis=1)
    return write_tiff(path, values.astype("f4" if values.dtype.kind == "f" else "u2"), **details)


def classes_of(path, kind=None, **options):
    imported = import_mask(str(path), kind, **options)
    return imported.kind, imported.mask.classes[0].tolist()


@pytest.mark.parametrize("name", BANDS)
def test_a_band_is_known_by_its_name(tmp_path, name):
    kind, meanings = BANDS[name]
    assert classes_of(write(tmp_path / f"{name}.tif", list(meanings))) == (kind, list(meanings.values()))


@pytest.mark.parametrize(("kind", "value"), [("modis_state", 8264), ("landsat_cloud_qa", 8), ("force_qai", 2)])
def test_the_margin_is_cloud_on_request(tmp_path, kind, value):
    assert classes_of(write(tmp_path / "a.tif", [value]), kind, with_buffer=True)[1] == [CLOUD]


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([66, 68, 72, 224], "landsat_pixel_qa"),
        ([322, 480], "landsat_pixel_qa"),
        ([0, 1024], "sentinel2_qa60"),
        ([64, 66, 68, 96], "hls_fmask"),
        ([672, 752], "landsat_bqa"),
        ([21824, 22280], "landsat_qa_pixel"),
        ([2, 4, 5, 8, 9], "sentinel2_scl"),
        ([0, 2, 4, 8], None),
        ([1, 2, 5, 9], None),
    ],
)
def test_values_alone_give_the_kind_that_they_fit_or_none(tmp_path, values, kind):
    path = write(tmp_path / "clip.tif", values)
    if kind:
        assert classes_of(path)[0] == kind
    else:
        with pytest.raises(InputError, match="set KIND"):
            classes_of(path)


def test_an_export_with_several_quality_bands(tmp_path):
    bands = {"B2": [900] * 3, "QA60": [0, 0, 1024], "SCL": [9, 4, 4], "MSK_CLDPRB": [0, 80, 0], "cs": [9900, 9900, 10]}
    bands |= {"MSK_CLASSI_OPAQUE": [1, 0, 0], "MSK_CLASSI_CIRRUS": [0, 1, 0], "MSK_CLASSI_SNOW_ICE": [0, 0, 1]}
    path = write(tmp_path / "export.tif", *bands.values(), names=list(bands))
    assert classes_of(path) == ("sentinel2_scl", [CLOUD, CLEAR, CLEAR])
    assert classes_of(path, "sentinel2_qa60")[1] == classes_of(path, "cloud_score_plus")[1] == [CLEAR, CLEAR, CLOUD]
    assert classes_of(path, "sentinel2_cldprb")[1] == [CLEAR, CLOUD, CLEAR]
    assert classes_of(path, "sentinel2_classi")[1] == [CLOUD, THIN, SNOW]


def test_an_empty_qa60_is_a_warning(tmp_path):
    warnings = []
    classes_of(write(tmp_path / "QA60.tif", [0, 0]), progress=Progress(warn=warnings.append))
    assert "is empty from 2022" in warnings[0]


def test_level_1c_has_msk_classi(tmp_path):
    folder = tmp_path / "S2B_MSIL1C.SAFE/GRANULE/L1C/QI_DATA"
    folder.mkdir(parents=True)
    path = write(folder / "MSK_CLASSI_B00.tif", [1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0])
    for source in (path, tmp_path / "S2B_MSIL1C.SAFE", deliveries.packed(tmp_path / "S2B_MSIL1C.SAFE", "zip")):
        assert classes_of(source) == ("sentinel2_classi", [CLOUD, THIN, SNOW, CLEAR])


def test_a_theia_product_gives_its_finer_mask(tmp_path):
    (tmp_path / "MASKS").mkdir()
    write(tmp_path / "MASKS/T31_CLM_R1.tif", [0, 3, 3, 0])
    write(tmp_path / "MASKS/T31_CLM_R2.tif", [3, 3])
    for source in (tmp_path, write(tmp_path / "T31_FRE_B4.tif", [900] * 4)):
        assert classes_of(source) == ("maja_clm", [CLEAR, CLOUD, CLOUD, CLEAR])


def test_modis_hdf_has_its_state_flags(tmp_path):
    (tmp_path / "order").mkdir()
    path = containers.write_modis(tmp_path / "order", state_1km_1=np.resize(np.uint16([72, 1097]), deliveries.SHAPE))
    layers = [source for source, _ in gdal.Open(path).GetSubDatasets()]
    for source in (path, layers[0], layers[-1], deliveries.packed(tmp_path / "order", "zip")):
        assert classes_of(source) == ("modis_state", [CLEAR, CLOUD] * 42)


def test_eopf_has_its_classes_and_its_probability(tmp_path):
    root = containers.write_eopf(tmp_path)
    arrays = {
        "conditions/mask/l1c_classification/r60m": {"b00": np.uint8([[0, 1, 2, 4]] * 2)},
        "quality/probability/r20m": {"cld": np.uint8([[0, 90]] * 2)},
    }
    for group, planes in arrays.items():
        containers.write_zarr_image(root, group, 60, planes)
    assert classes_of(deliveries.packed(root, "zip")) == ("sentinel2_classi", [CLEAR, CLOUD, THIN, SNOW])
    assert classes_of(root, "sentinel2_cldprb")[1] == [CLEAR, CLOUD]
    containers.write_zarr_image(root, "conditions/mask/l2a_classification/r20m", 20, {"scl": np.uint8([[4, 3]] * 2)})
    imported = import_mask(str(root))
    assert imported.mask.classes[0].tolist() == [CLEAR, SHADOW] and imported.mask.grid.is_located


@pytest.mark.parametrize(
    "bands",
    [
        [[1, 0, 0], [0, 0, 0], [0, 0, 0], [1, 0, 1], [0.9, 0.8, 0.1], [1, 1, 0], [0, 0, 2]],
        [[1, 0, 0], [0, 0, 0], [0, 0, 0], [0, 0, 0], [1, 0, 1], *[[0.5] * 3] * 4, [1, 1, 0], [0, 0, 2]],
    ],
    ids=["version 3", "version 2"],
)
def test_emits_mask_without_band_names(tmp_path, bands):
    assert classes_of(write(tmp_path / "EMIT_L2A_MASK.tif", *bands)) == ("emit", [CLOUD, CLOUD, CLEAR])


def reference_of(path, **values):
    """Return a reference's first row, on a grid with pixels half as large as its own."""
    width = 2 * gdal.Open(str(next(path.rglob("*.tif")) if path.is_dir() else path)).RasterXSize
    fine = (UTM[0], UTM[1] / 2, 0, UTM[3], 0, UTM[5] / 2)
    mask = read_mask(write_tiff(path.parent / "mask.tif", np.zeros((4, width), "u1"), geotransform=fine))
    return read_reference(str(path), mask.as_scene(), **values)[0, ::2].tolist()


@pytest.mark.parametrize("name", BANDS)
def test_each_band_serves_as_a_reference(tmp_path, name):
    meanings = BANDS[name][1]
    write(tmp_path / f"{name}.tif", list(meanings))
    assert reference_of(tmp_path / f"{name}.tif") == [CLOUD if each == THIN else each for each in meanings.values()]


def test_a_reference_may_be_a_product_or_have_only_a_bands_values(tmp_path):
    (tmp_path / "product").mkdir()
    write(tmp_path / "product/T32_SCL_20m.tif", [4, 9, 3, 0])
    assert reference_of(tmp_path / "product") == [CLEAR, CLOUD, SHADOW, NO_DATA]
    write(tmp_path / "clip.tif", [21824, 22280, 1])
    assert reference_of(tmp_path / "clip.tif") == [CLEAR, CLOUD, NO_DATA]


@pytest.mark.parametrize(
    ("name", "labels", "given", "expected"),
    [
        ("cloud_from_SCL", [0, 1], {}, [CLEAR, CLOUD]),
        ("labels", [0, 1, 10], {}, [CLEAR, CLOUD, NO_DATA]),
        ("SCL", [4, 8, 9], {"cloud": [9], "clear": [4]}, [CLEAR, NO_DATA, CLOUD]),
    ],
)
def test_labels_and_given_values_are_not_decoded(tmp_path, name, labels, given, expected):
    write(tmp_path / f"{name}.tif", labels)
    assert reference_of(tmp_path / f"{name}.tif", **given) == expected
