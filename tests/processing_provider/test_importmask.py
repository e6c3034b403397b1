"""The expected classes are written out from each producer's documentation, and not taken from our table."""

import shutil

import h5py
import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.missions import write_emit, write_emit_mask, write_enmap, write_prisma_l1
from support.products import write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")

QA_PIXEL = {1: 255, 21824: 0, 21952: 0, 21762: 0, 22280: 1, 55052: 1, 54596: 2, 23888: 5, 30048: 3}
BQA = {1: 255, 2720: 0, 2752: 0, 2800: 1, 6896: 1, 6816: 2, 2976: 5, 3744: 3}
SCL = dict(enumerate([255, 255, 0, 5, 0, 0, 0, 0, 1, 1, 2, 3]))
HLS = {255: 255, 64: 0, 96: 0, 192: 0, 68: 0, 66: 1, 74: 1, 72: 5, 80: 3}
CASES = {
    "landsat_qa_pixel": ("LC08_L2SP_005009_20150710_20200908_02_T2_QA_PIXEL.TIF", "u2", QA_PIXEL),
    "landsat_bqa": ("LC08_L1TP_016037_20170813_20170814_01_RT_BQA.TIF", "u2", BQA),
    "landsat_bqa_early": ("LC80160372014226LGN00_BQA.TIF", "u2", {1: 255, 20480: 0, 53248: 1, 28672: 2, 23552: 3}),
    "sentinel2_scl": ("T32TNT_20240305T104819_SCL_20m.tif", "u1", SCL),
    "hls_fmask": ("HLS.S30.T32TNT.2024065T104819.v2.0.Fmask.tif", "u1", HLS),
    "planet_udm": ("20170831_172754_101c_3B_AnalyticMS_DN_udm.tif", "u1", {0: 0, 1: 255, 2: 1, 4: 255}),
    "fmask": ("L1C_T32TNT_Fmask4.tif", "u1", {0: 0, 1: 0, 2: 5, 3: 3, 4: 1, 255: 255}),
    "python_fmask": ("scene_fmask.tif", "u1", {0: 255, 1: 0, 2: 1, 3: 5, 4: 3, 5: 0}),
    "omnicloudmask": ("S2B_MSIL1C_OCM_v1_0_4.tif", "u1", {0: 0, 1: 1, 2: 2, 3: 5}),
}


def write_codes(path, codes, dtype="u1", **details):
    return write_tiff(path, np.array([list(codes)] * 2).astype(dtype), **details)


def imported(path, **parameters):
    return read(run("importmask", INPUT=path, **parameters)["OUTPUT"])


@pytest.mark.parametrize("kind", CASES)
def test_each_kind_by_its_name_and_by_kind(kind, tmp_path):
    name, dtype, expected = CASES[kind]
    results = run("importmask", INPUT=write_codes(tmp_path / name, expected, dtype))
    assert results["KIND"] == kind
    assert read(results["OUTPUT"])[0].tolist() == list(expected.values())
    renamed = write_codes(tmp_path / "clipped.tif", expected, "f4")
    assert imported(renamed, KIND=kind)[0].tolist() == list(expected.values())


@pytest.mark.parametrize("kind", ["landsat_qa_pixel", "landsat_bqa", "sentinel2_scl", "hls_fmask"])
def test_a_renamed_band_is_guessed_from_its_values_with_a_warning(kind, tmp_path):
    _, dtype, expected = CASES[kind]
    log = Log()
    assert run("importmask", INPUT=write_codes(tmp_path / "a.tif", expected, dtype), log=log)["KIND"] == kind
    assert "set KIND" in log.warnings


def test_the_products_buffer_is_cloud_only_if_asked(tmp_path):
    path = write_codes(tmp_path / "QA_PIXEL.tif", [21824, 21762], "u2")
    assert imported(path, WITH_BUFFER=True)[0].tolist() == [0, 1]


def test_udm2(tmp_path):
    bands = np.zeros((8, 2, 7), "u1")
    bands[range(6), :, range(6)] = 1
    bands[6] = 90
    bands[7, :, 6] = 1
    assert imported(write_tiff(tmp_path / "a.tif", bands, no_data=0))[0].tolist() == [0, 3, 5, 2, 2, 1, 255]


def test_a_band_of_a_stack_and_a_file_beside_the_image(tmp_path):
    codes = np.array([list(SCL)] * 2, "u2")
    stack = write_tiff(tmp_path / "stack.tif", np.stack([codes + 900, codes]), names=["B04", "SCL"])
    assert imported(stack)[0].tolist() == list(SCL.values())
    for date, code in (("0305", 9), ("0310", 4)):
        write_codes(tmp_path / f"T32_2024{date}_SCL.tif", [code])
    assert (imported(write_codes(tmp_path / "T32_20240305_B04.tif", [900], "u2")) == 1).all()
    with pytest.raises(QgsProcessingException, match="2 products"):
        imported(tmp_path)


def test_a_safe_product_in_any_form_gives_its_finest_band(tmp_path):
    safe = tmp_path / "S2B_MSIL2A.SAFE"
    for size, code in ((20, 9), (60, 4)):
        (safe / f"GRANULE/T/IMG_DATA/R{size}m").mkdir(parents=True)
        write_codes(safe / f"GRANULE/T/IMG_DATA/R{size}m/T_SCL_{size}m.tif", [code])
    (safe / "MTD_MSIL2A.xml").touch()
    (safe / "GRANULE/T/IMG_DATA/R10m").mkdir()
    band = write_codes(safe / "GRANULE/T/IMG_DATA/R10m/T_B04_10m.tif", [900], "u2")
    archives = [shutil.make_archive(tmp_path / "packed", kind, tmp_path, safe.name) for kind in ("zip", "tar", "gztar")]
    for path in (safe, safe / "MTD_MSIL2A.xml", band, *archives):
        assert (imported(path) == 1).all()


def test_a_variable_of_a_netcdf_file(tmp_path):
    codes = np.array([list(SCL)] * 2, "i2")
    for name, values, options in (("B04", codes + 900, []), ("SCL", codes, ["APPEND_SUBDATASET=YES"])):
        band = gdal.Open(write_tiff(tmp_path / "band.tif", values), gdal.GA_Update)
        band.GetRasterBand(1).SetMetadataItem("NETCDF_VARNAME", name)
        gdal.GetDriverByName("netCDF").CreateCopy(str(tmp_path / "cube.nc"), band, options=options)
        del band
    for source in (tmp_path / "cube.nc", f'NETCDF:"{tmp_path}/cube.nc":SCL'):
        assert imported(source)[0].tolist() == list(SCL.values())


def test_an_earlier_import_is_not_taken_for_the_band(tmp_path):
    write_codes(tmp_path / "SCL.tif", SCL)
    for _ in range(2):
        assert imported(tmp_path, OUTPUT=tmp_path / "SCL_mask.tif")[0].tolist() == list(SCL.values())
    with pytest.raises(QgsProcessingException, match="a Cloudsieve mask already"):
        imported(tmp_path / "SCL_mask.tif")


def test_emit_from_its_mask_its_image_or_a_geotiff(tmp_path, landscape, backend):
    flags = np.zeros((*landscape.truth.shape, 8), "f4")
    flags[..., 5:7] = 0.3  # aerosol and water vapour
    flags[0, range(5), range(5)] = 1
    flags[0, 5] = -9999
    path = write_emit_mask(tmp_path, landscape, landscape.water_vapour)
    with h5py.File(path, "a") as file:
        del file["mask"], file["sensor_band_parameters/mask_bands"]
        file["mask"] = flags
        names = [
            "Cloud flag",
            "Cirrus flag",
            "Water flag",
            "Spacecraft Flag",
            "Dilated Cloud Flag",
            "AOD550",
            "H2O",
            "",
        ]
        file["sensor_band_parameters/mask_bands"] = names
    exported = write_tiff(tmp_path / "exported.tif", flags.transpose(2, 0, 1), names=names)
    for each in (path, write_emit(tmp_path, landscape, "L2A_RFL"), exported, f'NETCDF:"{path}":mask'):
        assert imported(each)[0, :7].tolist() == [1, 2, 0, 255, 0, 255, 0]


def test_enmap(tmp_path, landscape):
    metadata = write_enmap(tmp_path, landscape, "L2A")
    layers = {"CLASSES": [3, 1, 1, 1, 1, 1, 2], "CIRRUS": [0, 0, 3, 0, 0, 0, 0]}
    layers.update(
        {name: np.arange(7) == at for name, at in (("CLOUD", 1), ("HAZE", 3), ("CLOUDSHADOW", 4), ("SNOW", 5))}
    )
    paths = [write_codes(metadata.replace("METADATA.XML", f"QL_QUALITY_{n}.TIF"), codes) for n, codes in layers.items()]
    for path in (metadata, metadata.replace("METADATA.XML", "SPECTRAL_IMAGE.TIF"), paths[2]):
        assert imported(path)[0].tolist() == [255, 1, 2, 2, 5, 3, 0]
    assert imported(write_codes(tmp_path / "a.tif", [0, 1]), KIND="enmap")[0].tolist() == [0, 1]


def test_prisma_keeps_its_place_on_the_ground(tmp_path, landscape, backend):
    path = write_prisma_l1(tmp_path, landscape)
    with h5py.File(path, "a") as file:
        for name, codes in (("Cloud_Mask", [0, 1, 10, 255, 0]), ("LandCover_Mask", [0, 10, 10, 255, 1])):
            file[f"HDFEOS/SWATHS/PRS_L1_HCO/Data Fields/{name}"] = np.resize(np.uint8(codes), landscape.truth.shape)
    mask = gdal.Open(run("importmask", INPUT=path)["OUTPUT"])
    assert mask.ReadAsArray()[0, :5].tolist() == [0, 1, 0, 255, 3]
    assert mask.GetGCPCount() > 0


@pytest.mark.parametrize(
    ("name", "codes", "kind", "message"),
    [
        ("a.tif", [0, 1, 2], "automatic", "set KIND"),
        ("SCL.tif", [4, 6.5], "automatic", "nearest neighbour"),
        ("a.tif", [4, 21824], "sentinel2_scl", "has the value 21824"),
        ("a.tif", [0, 1], "planet_udm2", "lacks the 8 bands"),
    ],
)
def test_what_cannot_be_decoded_is_named(tmp_path, name, codes, kind, message):
    with pytest.raises(QgsProcessingException, match=f"{name}.*{message}"):
        imported(write_codes(tmp_path / name, codes, "f4"), KIND=kind)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("MSK_CLDPRB_20m", np.uint8([10, 64, 65, 100, 255])),
        ("s2cloudless", np.float32([0.1, 0.649, 0.65, 1, np.nan])),
        ("cs_cdf", np.float32([0.9, 0.36, 0.35, 0, np.nan])),
    ],
)
def test_the_threshold_of_a_probability_can_be_set(tmp_path, name, values):
    band = write_tiff(tmp_path / f"{name}.tif", np.tile(values, (2, 1)))
    assert read(run("importmask", INPUT=band)["OUTPUT"])[0].tolist() == [0, 1, 1, 1, 255]
    mask = run("importmask", INPUT=band, THRESHOLD=0.65)["OUTPUT"]
    assert read(mask)[0].tolist() == [0, 0, 1, 1, 255]
    assert '"THRESHOLD": 0.65' in " ".join(gdal.Open(mask).GetMetadata().values())


def test_a_threshold_for_a_band_of_flags_is_a_warning(tmp_path):
    log = Log()
    band = write_tiff(tmp_path / "SCL.tif", np.uint8([[4, 9]] * 2))
    assert run("importmask", INPUT=band, THRESHOLD=0.9, log=log)["CLOUD_COVER"] == 50
    assert "THRESHOLD is not used" in log.warnings
