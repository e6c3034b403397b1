import re
import shutil

import h5py
import numpy as np
import pytest
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.atmosphere.band_ratio import BandRatio
from cloudsieve.algorithms.atmosphere.correction import Correction
from cloudsieve.algorithms.atmosphere.rayleigh import Geometry
from cloudsieve.algorithms.atmosphere.spectral_fit import SpectralFit
from cloudsieve.algorithms.atmosphere.sun import white_radiance
from cloudsieve.algorithms.core.bands import Band
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.readers.ancillary.second_product import read_elevation
from cloudsieve.algorithms.samples.spectra import spectrum
from support.missions import EMIT_WAVELENGTHS
from support.products import write_tiff
from support.runs import Log, mask_of, read, run
from support.scenes import array_scene, confusion, f1_of

pytestmark = pytest.mark.usefixtures("plugin")
CHIPS = [
    "avng-radiance/ang20160910t185702_2rdn_img",
    "avng-radiance/ang20170323t202244_rdn_7000-7010",
    "emit-small/test_data",
]


@pytest.mark.parametrize("name", CHIPS)
def test_clear_radiance_has_plausible_water_vapour_and_no_cloud(real_data, name):
    path = real_data / "hyperspectral" / name
    column = read(run("watervapour", INPUT=path)["OUTPUT"])
    with open_scene(path) as scene:
        column = column[scene.valid_pixels()]
    assert 0.5 < np.percentile(column, 2) < np.percentile(column, 98) < 3
    assert run("chiwawa", INPUT=path)["CLOUD_COVER"] == 0


@pytest.fixture
def emit_files(real_data, tmp_path):
    """The real mask and observation files, beside a reflectance file of bare soil with their geometry."""
    for path in (real_data / "hyperspectral/emit-mask").iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    mask = next(tmp_path.glob("*MASK*"))
    with h5py.File(shutil.copyfile(mask, str(mask).replace("MASK", "RFL")), "a") as file:
        file["reflectance"] = np.broadcast_to(spectrum("soil", EMIT_WAVELENGTHS), (200, 200, 285))
        file["sensor_band_parameters/wavelengths"] = EMIT_WAVELENGTHS
        return file.filename


def test_altitude_correction_removes_the_relief_from_real_emit_water_vapour(backend, emit_files):
    log = Log()
    results = run("chiwawa", INPUT=emit_files, CORRECTED_WATER_VAPOUR="TEMPORARY_OUTPUT", log=log)
    with open_scene(emit_files) as scene:
        before, elevation = scene.water_vapour(), scene.elevation()
        assert scene.grid.lookup.grid.shape == (318, 354)
    after = read(results["CORRECTED_WATER_VAPOUR"])
    correlations = [np.corrcoef(values[after > 0], elevation[after > 0])[0, 1] for values in (before, after)]
    assert correlations[0] < -0.95 and abs(correlations[1]) < 0.2 and "too smooth" in log.warnings


def test_computed_sun_agrees_with_emits_observation_file(emit_files, tmp_path):
    with open_scene(emit_files) as observed:
        next(tmp_path.glob("*OBS*")).unlink()
    with open_scene(emit_files) as computed:
        angles = [(scene.sun_zenith, scene.sun_azimuth) for scene in (observed, computed)]
    assert angles[0] != angles[1] and angles[0] == pytest.approx(angles[1], abs=0.3)


def test_cropped_emit_file_is_refused(real_data):
    with pytest.raises(QgsProcessingException, match="no wavelengths"):
        mask_of(next((real_data / "hyperspectral/emit-small").glob("*_crop.nc")))


def test_neon_cube(backend, real_data):
    path = real_data / "hyperspectral/neon/ex.h5"
    with open_scene(path) as scene, h5py.File(path) as file:
        assert scene.grid.geotransform == (257000, 1, 0, 4112000, 0, -1) and "11N" in scene.grid.crs
        assert scene.read([50])[0] == pytest.approx(file["SJER/Reflectance/Reflectance_Data"][..., 50] / 1e4)
    assert run("detect", INPUT=path)["CLOUD_COVER"] == 0


def test_enmap_metadata(real_data, tmp_path):
    original = next((real_data / "hyperspectral/enmap-meta").glob("*.XML"))
    shutil.copyfile(original, tmp_path / original.name.replace("XML", "xml"))
    write_tiff(tmp_path / original.name.replace("METADATA.XML", "SPECTRAL_IMAGE.TIF"), np.full((218, 4, 4), 2000, "i2"))
    with open_scene(tmp_path) as scene:
        assert (scene.product, scene.day_of_year, scene.bands[0].wavelength) == ("EnMAP L2A", 177, 423.03)
        assert (scene.sun_zenith, scene.sun_azimuth) == pytest.approx((26.96, 149.11), abs=0.01)
        assert scene.read([5]) == pytest.approx(0.2)


def test_measured_snow_and_leaves_do_not_bias_the_fit(real_data):
    library = real_data / "tables/spectra/s07_AV95_envi"
    listed = re.search(r"wavelength = \{([^}]*)", library.with_suffix(".hdr").read_text(encoding="latin-1"))[1]
    bands = tuple(Band("", 1000 * float(text), 10) for text in listed.split(","))
    spectra = np.fromfile(library.with_suffix(".sli"), "f4").reshape(-1, 224).T
    leaves = np.flatnonzero((spectra[47] > 3 * spectra[28]) & (spectra[47:100] > 0.05).all(axis=0))

    def bias(method, chosen):
        toa = Correction(bands, Geometry()).to_top_of_atmosphere(
            spectra[:, None, chosen], np.full((1, len(chosen)), 1.5)
        )
        retrieval = method(array_scene(toa, bands), Geometry())
        return abs(np.median(retrieval.column(retrieval.signals(toa[retrieval.bands]))) / 1.5 - 1)

    snow = np.arange(2039, 2047)
    assert (
        bias(SpectralFit, snow) < 0.04 < 0.08 < bias(BandRatio, snow)
        and bias(SpectralFit, leaves[leaves > 2700]) < 0.02
    )


def test_simulated_clouds_over_real_ground_as_radiance(simulated_prisma, tmp_path, random):
    total = np.zeros(4, int)
    for path in sorted(simulated_prisma.glob("*.he5")):
        with open_scene(path) as scene:
            surface, column = np.nan_to_num(scene.read(range(len(scene.bands)))), scene.water_vapour()
        toa = Correction(scene.bands, Geometry()).to_top_of_atmosphere(surface, column)
        toa += 0.001 * random.standard_normal(toa.shape, np.float32)
        cube = (toa * white_radiance(scene.bands, 40, None)[:, None, None]).astype("f4")
        image = write_tiff(
            tmp_path / "a.tif", cube, wavelengths=[band.wavelength for band in scene.bands], geotransform=None
        )
        dem = path.with_name(f"{path.stem}_dem.tif")
        inputs = (
            {"DEM": write_tiff(tmp_path / "dem.tif", read_elevation(str(dem), scene), geotransform=None)}
            if dem.exists()
            else {}
        )
        total += confusion(mask_of(image, **inputs), read(path.with_name(f"{path.stem}_label.tif")))
    assert f1_of(total) > 0.97
