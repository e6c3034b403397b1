from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from cloudsieve.algorithms.arrays import windows as focal
from cloudsieve.algorithms.arrays.kernels import texture
from cloudsieve.algorithms.core.errors import InputError, SettingsError
from cloudsieve.algorithms.core.mask import cloud_cover, is_cloud
from cloudsieve.algorithms.core.scene import Quantity
from cloudsieve.algorithms.detectors.probav.class_table import OUR_TABLE, read_class_table
from cloudsieve.algorithms.detectors.probav.context import Context, Percentage
from cloudsieve.algorithms.detectors.probav.decision import decide
from cloudsieve.algorithms.detectors.probav.evidence import four_bands, measure
from cloudsieve.algorithms.detectors.probav.settings import ProbavSettings
from cloudsieve.algorithms.detectors.probav.spectral import PARAMETERS, Spectral
from cloudsieve.algorithms.readers.products.probav import BANDS
from cloudsieve.algorithms.samples.folder import top_of_atmosphere
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from cloudsieve.algorithms.samples.spectra import spectrum
from support.detectors import decide_once, stored_file
from support.scenes import array_scene, f1, toa_scene

# Red, NIR, blue and SWIR.
PLANTS, SEA, CLOUD, SNOW = (
    (0.05, 0.3, 0.1, 0.15),
    (0.04, 0.02, 0.1, 0.005),
    (0.6, 0.62, 0.6, 0.45),
    (0.8, 0.75, 0.8, 0.06),
)


def scene_of(cube, pixel=333.0):
    return array_scene(cube.astype(np.float32), BANDS, pixel=pixel, quantity=Quantity.TOA_REFLECTANCE)


def planted(ground, patch, shape=(80, 80)):
    cube = np.broadcast_to(np.array(ground)[:, None, None], (4, *shape)).copy()
    cube[:, 30:50, 30:50] = np.array(patch)[:, None, None]
    return cube


def mask_of(scene, **changes):
    return decide_once("probav", scene, changes=changes)[0].classes


@pytest.fixture(scope="module")
def ground():
    return simulate_landscape((200, 230), seed=5, water_share=0.3, snow_share=0.08)


def test_clouds_and_snow_are_recovered(ground):
    mask = mask_of(toa_scene(ground, BANDS, pixel=333))
    assert f1(mask, ground.truth) > 0.9 and np.mean(mask[ground.truth == 3] == 3) > 0.9
    assert set(np.unique(mask)) >= {0, 1, 2, 3}


@pytest.mark.parametrize("desert", [False, True])
def test_clear_scene_stays_clear(desert):
    clear = simulate_landscape((150, 150), seed=77, cloud_share=0, snow_share=0, desert=desert)
    assert cloud_cover(mask_of(toa_scene(clear, BANDS, pixel=333))[clear.shares[3] == 0]) < 0.5  # outside the town


@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (40, 40)])
@pytest.mark.parametrize(("value", "expected"), [(CLOUD, 1), (SNOW, 3), (SEA, 0), (PLANTS, 0), ([np.nan] * 4, 255)])
def test_uniform_scenes_of_any_size(shape, value, expected):
    assert (mask_of(scene_of(planted(value, value, shape))) == expected).all()


def test_partial_snow_is_thin_and_an_ice_cloud_is_not_snow():
    assert mask_of(scene_of(planted(PLANTS, (0.23, 0.28, 0.26, 0.06))))[40, 40] == 4
    ice_cloud = scene_of(planted(PLANTS, (0.7, 0.72, 0.7, 0.135)))
    assert (mask_of(ice_cloud)[40, 40], mask_of(ice_cloud, snow_swir=0.2)[40, 40]) == (1, 3)


def test_faint_cloud_over_the_sea_follows_its_setting(random):
    cube = planted(SEA, SEA)
    cube[:, 30:50, 30:50] += random.uniform(0, 0.045, (20, 20)) * np.array([1, 1, 0.3, 1])[:, None, None]
    none, usual, most = (cloud_cover(mask_of(scene_of(cube), water_sensitivity=value)) for value in (0, 1, 4))
    assert none < usual < most


@pytest.mark.parametrize("sea", [(0.155, 0.085, 0.175, 0.05), (0.185, 0.145, 0.18, 0.07), (0.13, 0.11, 0.19, 0.08)])
def test_a_hazy_sea_is_clear_around_a_cloud(sea, random):
    cloud = is_cloud(mask_of(scene_of(planted(sea, CLOUD) + random.normal(0, 0.001, (4, 80, 80)))))
    assert cloud[30:50, 30:50].all() and cloud.sum() <= 22 * 22


def test_edge_of_no_data_is_not_cloud_over_the_sea():
    cube = planted((0.06, 0.05, 0.11, 0.04), [np.nan] * 4)
    assert set(np.unique(mask_of(scene_of(cube)))) == {0, 255}


@pytest.mark.parametrize(("step", "added"), [(-333, slice(28, 30)), (333, slice(50, 52))])
def test_swir_shift_extends_clouds_north_for_probav_alone(step, added):
    cube = planted(PLANTS, CLOUD)
    cube[3, 27:53, 30:50] = CLOUD[3]
    scene = scene_of(cube)
    scene = replace(scene, grid=replace(scene.grid, geotransform=(0, 333, 0, 0, 0, step)))
    expected = is_cloud(mask_of(scene))
    assert not expected[added].any()
    expected[added, 30:50] = True
    assert (is_cloud(mask_of(replace(scene, product="PROBA-V"))) == expected).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sensitivity", (0.7, 1, 1.3)),
        ("faintest_class", (15, 34, 66)),
        ("snow_swir", (0.3, 0.14, 0)),
    ],
)
def test_key_settings_move_the_cover_one_way(ground, name, values):
    low, middle, high = (cloud_cover(mask_of(toa_scene(ground, BANDS, pixel=333), **{name: v})) for v in values)
    assert low < middle < high


@pytest.mark.parametrize("numba", ["0", "1"])
def test_tiles_and_twins_change_nothing(ground, numba, monkeypatch):
    cube = top_of_atmosphere(ground, BANDS)
    cube[:, 90:110, :70] = np.nan
    scene, settings = scene_of(cube), ProbavSettings(swir_shift="on")
    whole = decide(measure(scene, four_bands(scene)), read_class_table(), settings)
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", numba)
    tiled = decide(measure(scene, four_bands(scene), tile_side=48), read_class_table(), settings)
    assert (tiled.classes == whole.classes).all() and (tiled.kept == whole.kept).all()


def test_fine_pixels_are_averaged(ground):
    cube = top_of_atmosphere(ground, BANDS)
    fine = mask_of(scene_of(cube.repeat(3, 1).repeat(3, 2)[:, :-1], pixel=30))
    assert (fine[::3, ::3] == mask_of(scene_of(cube, pixel=90))).mean() > 0.999 and fine.shape == (599, 690)


def test_missing_band_is_named():
    with pytest.raises(InputError, match="near 1610 nm; set SWIR"):
        decide_once("probav", array_scene(planted(SEA, SEA)[:3], BANDS[:3]))


def test_table_1_on_a_known_pixel():
    counts = np.full((4, 3, 3), 400, np.int16)
    counts[:, 1, 1] = 500, 450, 800, 600
    found = {name: Spectral(counts, np.ones((3, 3), bool)).parameter(name)[1, 1] for name in PARAMETERS}
    textures = np.array([100, 50, 400])
    expected = [500, 450, 800, 600, 587.5, counts[:, 1, 1].std(), 1750 / 3, 0.75, 0.625, 4 / 3, 10 / 9, 100, 200, 0.28]
    expected += [1 / 7, 0.5, textures.mean(), 0.25, 2, 4, 200 / textures.mean(), 100 * textures.std() / textures.mean()]
    assert list(found.values()) == pytest.approx([*expected, 1, 6.25 / 3], rel=1e-5)


def test_a_percentage_reaches_a_limit_as_its_quotient_does():
    part, whole = np.array([(0, 0), (0, 9), (1, 10), (1, 11), (44, 441), (45, 441), (441, 441)], np.uint16).T
    assert (Percentage(part, whole) >= 10).tolist() == [False, False, True, False, False, True, True]


def test_diversity_counts_the_sure_classes(random):
    classes = (random.integers(0, 67, (20, 20)) * (random.random((20, 20)) < 0.2)).astype(np.uint8)
    expected = ndimage.generic_filter(classes, lambda near: len({*near} & {*range(1, 16)}), 15)
    assert (Context(None, classes, None, None).diversity_15 == expected).all()


@pytest.mark.parametrize("width", [1, 3, 5, 15, 21, 35])
def test_focal_operations_agree_with_scipy(random, width):
    values = random.random((40, 47)).astype(np.float32)
    assert (focal.focal_max(values, width) == ndimage.maximum_filter(values, width)).all()
    assert (focal.dilate(values < 0.01, width // 2) == ndimage.maximum_filter(values < 0.01, width)).all()
    counts = ndimage.convolve((values < 0.9).astype(int), np.ones((width, width), int))
    assert (focal.focal_count(values < 0.9, width) == counts).all()


def test_texture_kernel_agrees_with_its_twin(random):
    arguments = random.integers(0, 8000, (4, 19, 23)).astype(np.int16), (random.random((19, 23)) < 0.8).view(np.uint8)
    expected = texture.KERNEL.twin(*arguments)
    assert expected.any() and (texture.KERNEL.compiled(*arguments)(*arguments) == expected).all()


@pytest.mark.parametrize(("encoding", "european"), [("utf-8-sig", False), ("utf-16", False), ("cp1252", True)])
def test_class_table_reads_as_spreadsheets_save_it(tmp_path, encoding, european):
    text = OUR_TABLE.read_text()
    if european:
        text = text.replace(";", " -").replace(",", ";").replace(".", ",")
    (tmp_path / "t.csv").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    found, ours = read_class_table(stored_file("probav", "class_table", tmp_path / "t.csv")), read_class_table()
    assert all(ours.names) and (found.low == ours.low).all() and (found.high == ours.high).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a table"),
        ("class,rule\n", "lists no class"),
        ("class,rule\n67,blue > 1", "number the classes"),
        ("class,rule\n1,blue > 1\n1,red > 1", "once each"),
        ("class,rule\n1,bleu > 1", "write 'blue'"),
        ("class,rule\n1,blue = 1", "write a rule as"),
        ("class,rule\n1,ndvi > 0,5", "more cells"),
    ],
)
def test_bad_class_table_is_explained(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(SettingsError, match=cause):
        read_class_table(stored_file("probav", "class_table", tmp_path / "t.csv"))


def test_snow_changes_only_the_cloud_near_it():
    landscape = simulate_landscape((200, 400), seed=7, thickest_cloud=0.25, cloud_share=0.4, snow_share=0)
    cube = top_of_atmosphere(landscape, BANDS)
    snowy = cube.copy()
    snowy[:, :50, :50] = spectrum("snow", np.array([band.wavelength for band in BANDS]))[:, None, None]

    def far_from_the_snow(image, **changes):
        scene = array_scene(image, BANDS, pixel=100, quantity=Quantity.TOA_REFLECTANCE)
        return decide_once("probav", scene, changes=changes)[0].classes[:, 150:]

    without_snow = far_from_the_snow(cube)
    assert (far_from_the_snow(snowy) == without_snow).all()
    assert is_cloud(far_from_the_snow(snowy, snow_reach=0)).sum() < 0.97 * is_cloud(without_snow).sum()


@pytest.mark.parametrize(("core_swir", "expected"), [(0.11, 1), (0.04, 3)])
def test_parameter_11_tells_an_ice_clouds_core_from_snow(core_swir, expected):
    distance = np.hypot(*(np.indices((120, 120)) - 60))
    swir = np.where(distance < 15, core_swir, 0.2)
    cube = np.array([swir if band.name == "SWIR" else np.full(swir.shape, 0.68) for band in BANDS])
    scene = array_scene(cube, BANDS, pixel=100, quantity=Quantity.TOA_REFLECTANCE)
    classes = decide_once("probav", scene)[0].classes[distance < 12]
    assert np.isin(classes, (expected, expected + 1)).all()
    assert (decide_once("probav", scene, changes={"ice_cloud_index": 0})[0].classes[distance < 12] == 3).all()


@pytest.mark.parametrize(("sensitivity", "faintest"), [(1, 66), (0.7, 66), (1.5, 65)])
def test_a_pixel_gets_the_first_class_whose_rule_it_meets(tmp_path, random, sensitivity, faintest):
    rules = {2: "mean3 > 600 and ndvi < 0", 9: "swir >= 500 and nir <= 450", 40: "mean4 >= 560.5", 66: "red > 420"}
    (tmp_path / "t.csv").write_text("class,rule\n" + "".join(f"{number},{rule}\n" for number, rule in rules.items()))
    table = read_class_table(stored_file("probav", "class_table", tmp_path / "t.csv"))
    scene = scene_of(random.integers(100, 1100, (4, 40, 50)) / 2000)
    evidence = measure(scene, four_bands(scene))
    image = Spectral(evidence.counts, evidence.valid)
    values = np.stack([image.parameter(name) for name in PARAMETERS], axis=-1)[:, :, None]
    is_brightness = np.isin(PARAMETERS, ("blue", "red", "nir", "swir", "mean3", "mean4"))
    low = np.where(is_brightness, table.low / np.float32(sensitivity), table.low)
    met = ((values >= low) & (values <= table.high)).all(axis=-1)[..., :faintest]
    found = decide(evidence, table, ProbavSettings(sensitivity=sensitivity, faintest_class=faintest)).initial
    assert np.array_equal(found, np.where(met.any(axis=-1), met.argmax(axis=-1) + 1, 0))
    assert set(np.unique(found)) == {0, *(number for number in rules if number <= faintest)}
