import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.masks.write import ResultWriter
from cloudsieve.algorithms.readers import ReadOptions, open_scene
from support.catalogue import PRODUCTS
from support.products import UTM, write_tiff
from support.runs import read, run

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.mark.parametrize("product", PRODUCTS)
def test_every_product_reads_the_same_but_for_the_hidden_pixels(product, tmp_path, random):
    path = PRODUCTS[product](tmp_path)
    with open_scene(path, ReadOptions(pixel_size=20)) as scene:
        classes = random.choice(np.array([0, 1, 2, 3, 5, 255], "u1"), scene.grid.shape)
        ResultWriter(scene.grid, scene.grid, {}).mask(tmp_path / "mask.tif", classes)
        bands = [index for index, band in enumerate(scene.bands) if band.usable]
        expected = np.where(np.isin(classes, (0, 3)), scene.read(bands), np.nan)
    with open_scene(run("applymask", INPUT=path, MASK=tmp_path / "mask.tif")["OUTPUT"]) as copy:
        assert copy.quantity is scene.quantity and copy.grid.affine() == pytest.approx(scene.grid.affine())
        assert [band.wavelength for band in copy.bands] == pytest.approx([band.wavelength for band in scene.bands])
        np.testing.assert_allclose(copy.read(bands), expected, rtol=1e-5, atol=1e-3 if product == "CHRIS" else 2e-4)


@pytest.mark.parametrize("dtype", ["u1", "i2", "u2", "i4", "f4", "f8"])
def test_stored_numbers_and_type_are_kept(tmp_path, random, dtype):
    cube = (1 + 200 * random.random((3, 20, 30))).astype(dtype) * (10_000_019 if dtype == "i4" else 1)
    classes = random.integers(0, 6, (20, 30), "u1")
    image = write_tiff(tmp_path / "a.tif", cube, names=["one", "two", "three"], scale=0.002)
    copy = gdal.Open(run("applymask", INPUT=image, MASK=write_tiff(tmp_path / "m.tif", classes), CLASSES=[3])["OUTPUT"])
    band = copy.GetRasterBand(2)
    assert (band.GetDescription(), band.GetScale(), copy.ReadAsArray().dtype) == ("two", 0.002, cube.dtype)
    assert (copy.ReadAsArray() == np.where(classes == 3, band.GetNoDataValue(), cube)).all()


def test_a_coarser_mask_is_resampled_and_one_from_elsewhere_is_refused(tmp_path):
    image, classes = write_tiff(tmp_path / "a.tif", np.full((4, 4), 0.2, "f4")), np.eye(2, dtype="u1")
    mask = write_tiff(tmp_path / "m.tif", classes, geotransform=(UTM[0], 60, 0, UTM[3], 0, -60))
    assert ((read(run("applymask", INPUT=image, MASK=mask)["OUTPUT"]) < 0) == classes.repeat(2, 0).repeat(2, 1)).all()
    far = write_tiff(tmp_path / "far.tif", classes, geotransform=(UTM[0] + 9000, 60, 0, UTM[3], 0, -60))
    with pytest.raises(QgsProcessingException, match=r"far\.tif"):
        run("applymask", INPUT=image, MASK=far)
