"""Every product and algorithm, with input as people have it."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.core.errors import CloudsieveError
from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.readers import open_scene
from support import PLUGIN
from support.catalogue import PRODUCTS
from support.products import write_envi, write_tiff
from support.runs import read, run

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.fixture(scope="module", params=DETECTORS)
def case(request, samples):
    """A detector, a corner of its sample, and the details that a GeoTIFF of it needs."""
    with open_scene(samples[f"{request.param.upper()}_SCENE"]) as scene:
        cube, wavelengths = scene.read(range(len(scene.bands)))[:, :96, :128], [band.wavelength for band in scene.bands]
        details = {"geotransform": scene.grid.geotransform, "sun_elevation": "50"}
    return request.param, cube, np.array(wavelengths), details


@pytest.mark.parametrize("product", PRODUCTS)
def test_any_folder_name_and_a_cut_file(product, tmp_path):
    (folder := tmp_path / "Données [2024] 雲 & 100%").mkdir()
    (tmp_path / "plain").mkdir()
    path = PRODUCTS[product](folder)
    mask = read(run("detect", INPUT=path, OUTPUT=folder.with_name("é 雲.tif"))["OUTPUT"])
    assert (mask == PLUGIN.detect(PRODUCTS[product](tmp_path / "plain")).mask).all()
    for file in (file for file in folder.rglob("*") if file.is_file() and file.suffix not in (".hdr", ".txt", ".xml")):
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(CloudsieveError, match="again"):
        PLUGIN.detect(path)


def test_storage_does_not_change_the_mask(case, tmp_path):
    detector, cube, wavelengths, details = case
    scale = 0.02 if detector == "chris" else 1e-4
    counts, order = np.rint(cube / scale), np.arange(len(cube))[::-1]

    def holed(values, fill, dtype):
        values = values.astype(dtype)
        values[:, :5] = fill
        return values

    def tiff(name, values, **more):
        return write_tiff(tmp_path / f"{name}.tif", values, **{"wavelengths": wavelengths, **details, **more})

    x, size, _, y, _, _ = details["geotransform"]
    header = f"Map Info = {{UTM, 1, 1, {x}, {y}, {size}, {size}, 32, North, WGS-84}}\nSUN ELEVATION = 50\n"
    forms = {
        "NaN": tiff("float", holed(cube, np.nan, "f4")),
        "stated scale": tiff("scaled", holed(counts, -1, "i2"), scale=scale, no_data=-1),
        "no scale": tiff("plain", holed(counts, -9999, "i2"), **({"scale": scale} if detector == "chris" else {})),
        "reversed µm": tiff("um", holed(cube[order], -9999, "f4"), wavelengths=wavelengths[order] / 1000),
        "names": tiff("names", holed(cube, np.nan, "f8"), wavelengths=None, names=[f"{w} nm" for w in wavelengths]),
        "ENVI": write_envi(tmp_path / "envi", holed(cube, np.nan, ">f4"), wavelengths=wavelengths, extra=header),
    }
    masks = {name: read(run(detector, INPUT=path)["OUTPUT"]) for name, path in forms.items()}
    assert (masks["NaN"][:5] == 255).all() and (masks["NaN"] == 1).any()
    assert [name for name, mask in masks.items() if (mask == masks["NaN"]).mean() < 0.999] == []


@pytest.mark.parametrize("kind", ["no data", "uniform dark", "uniform bright", "one pixel", "one row", "one column"])
def test_a_plain_or_tiny_scene_is_no_error_for_any_algorithm(case, tmp_path, kind):
    detector, cube, wavelengths, details = case
    spectra = cube.reshape(len(cube), -1)
    values = {
        "no data": np.nan * cube[:, :20, :20],
        "uniform dark": 0 * cube[:, :20, :20] + spectra[:, spectra[0].argmin(), None, None],
        "uniform bright": 0 * cube[:, :20, :20] + spectra[:, spectra[0].argmax(), None, None],
        "one pixel": cube[:, :1, :1],
        "one row": cube[:, :1],
        "one column": cube[:, :, :1],
    }[kind]
    unit = {"units": "W/m2/sr/um"} if detector == "chris" else {}
    image = write_tiff(tmp_path / "a.tif", values, wavelengths=wavelengths, **details, **unit)
    results = run("detect", INPUT=image, DETECTOR=detector, SHADOWS=True, QUICKLOOK=tmp_path / "a.png")
    mask = run("refine", INPUT=results["OUTPUT"], BUFFER=100, MIN_AREA=10, HOLE_AREA=10)["OUTPUT"]
    assert ((read(mask) == 255) == np.isnan(values[0])).all()
    assert read(run("applymask", INPUT=image, MASK=mask)["OUTPUT"]).shape == values.shape
    assert run("outlines", INPUT=mask, SMOOTH=True)["OUTPUT"]
    if kind != "no data":
        assert run("assess", INPUT=mask, REFERENCE=mask, IMAGE=image, REPORT=tmp_path / "a.html")["F1"] == 1


@pytest.mark.parametrize("detector", [*DETECTORS, "detect", "watervapour"])
@pytest.mark.parametrize("kind", ["picture", "one band", "missing", "text"])
def test_what_is_no_scene_is_named(detector, kind, tmp_path, random):
    path = tmp_path / "wrong.tif"
    if kind == "text":
        path.write_text("<html>Please log in</html>")
    elif kind != "missing":
        write_tiff(path, random.integers(0, 255, (3, 40, 40), "u1") if kind == "picture" else random.random((40, 40)))
    with pytest.raises(QgsProcessingException, match=r"^[^\n]*wrong\.tif[^\n]*;[^\n]*\.$"):
        run(detector, INPUT=path, OUTPUT=tmp_path / "mask.tif")
    assert {each.name for each in tmp_path.iterdir()} <= {"wrong.tif"}
