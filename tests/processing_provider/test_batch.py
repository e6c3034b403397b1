import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from qgis.core import QgsProcessingException

from support import ROOT
from support.archive import summary_of, write_scene
from support.catalogue import PRODUCTS
from support.products import write_tiff
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")


def batch(folder, **parameters):
    results = run("batch", INPUT=folder / "in", OUTPUT=folder / "out", **parameters)
    return results["SCREENED"], results["SKIPPED"], results["FAILED"]


def test_every_product_is_found_once_and_no_companion_is(tmp_path):
    expected = set()
    for name, write in PRODUCTS.items():
        (tmp_path / "in" / name).mkdir(parents=True)
        expected.add(Path(write(tmp_path / "in" / name)).relative_to(tmp_path / "in").as_posix())
    (tmp_path / "in" / "notes.txt").write_text("not a scene")
    screened, _, failed = batch(tmp_path)
    rows = summary_of(tmp_path / "out")
    assert failed == 0 and expected <= rows.keys()
    assert screened == len(expected) + 2  # the radiance products that EMIT's and EnMAP's reflectance are paired with
    assert all((tmp_path / "out" / row[kind]).is_file() for row in rows.values() for kind in ("mask", "quicklook"))


def test_bad_files_and_equal_names_harm_nothing(tmp_path):
    scenes = {
        name: write_scene(tmp_path / "in" / name, seed) for seed, name in enumerate(["a/x.tif", "b/x.tif", "b/x.tiff"])
    }
    (tmp_path / "in/a/broken.tif").write_bytes(Path(scenes["a/x.tif"]).read_bytes()[:9000])
    (tmp_path / "in/a/empty.he5").touch()
    (tmp_path / "in/b/loop").symlink_to(tmp_path / "in")
    write_tiff(tmp_path / "in/dem.tif", read(scenes["a/x.tif"])[0])
    assert batch(tmp_path) == (3, 0, 2)
    rows = summary_of(tmp_path / "out")
    assert rows["a/broken.tif"]["status"] == "failed" and "damaged" in rows["a/broken.tif"]["message"]
    for name, path in scenes.items():
        alone = run("detect", INPUT=path)
        assert (read(tmp_path / "out" / rows[name]["mask"]) == read(alone["OUTPUT"])).all()
        assert float(rows[name]["cloud_cover"]) == pytest.approx(alone["CLOUD_COVER"], abs=0.01)


def test_only_what_changed_is_done_again(tmp_path):
    for name in "abc":
        write_scene(tmp_path / "in" / f"{name}.tif")
    assert batch(tmp_path) == (3, 0, 0)
    first = summary_of(tmp_path / "out")["a.tif"]
    assert batch(tmp_path) == (0, 3, 0)
    assert summary_of(tmp_path / "out")["a.tif"]["cloud_cover"] == first["cloud_cover"]
    write_scene(tmp_path / "in/b.tif", seed=9)
    (tmp_path / "out/c.tif.quicklook.png").unlink()
    assert batch(tmp_path) == (2, 1, 0)
    (tmp_path / "p.json").write_text('{"detector": "probav", "settings": {"faintest_class": 30}}')
    assert batch(tmp_path, SETTINGS=tmp_path / "p.json", PATTERN="A*; c.tif") == (2, 0, 0)
    assert batch(tmp_path, SETTINGS=tmp_path / "p.json") == (1, 2, 0)


@pytest.mark.parametrize("output", ["in", "in/masks"])
def test_outputs_inside_the_input_are_not_taken_for_scenes(tmp_path, output):
    write_scene(tmp_path / "in/a.tif")
    for _ in range(2):
        run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / output)
    assert list(summary_of(tmp_path / output)) == ["a.tif"]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    for name in ("=1+2.tif", 'é, "x".tif'):
        write_scene(tmp_path / "in" / name)
    (tmp_path / "in/@bad.tif").touch()
    batch(tmp_path)
    rows = summary_of(tmp_path / "out")
    assert set(rows) == {"./=1+2.tif", 'é, "x".tif', "./@bad.tif"}
    assert not [text for row in rows.values() for text in row.values() if text.startswith(tuple("=+-@"))]


def test_a_cancel_keeps_what_is_done(tmp_path):
    for name in "abcd":
        write_scene(tmp_path / "in" / f"{name}.tif")
    log = Log()
    log.progressChanged.connect(lambda done: done > 55 and log.cancel())
    run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "out", log=log)
    assert [row["status"] for row in summary_of(tmp_path / "out").values()] == ["ok", "ok", "waiting", "waiting"]


def test_a_killed_batch_goes_on_where_it_was(tmp_path):
    for number in range(12):
        write_scene(tmp_path / "in" / f"{number:02}.tif")
    code = "import support, cloudsieve; cloudsieve.batch('in', 'out')"
    child = subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, env={**os.environ, "PYTHONPATH": ROOT / "tests"}
    )
    while child.poll() is None and not (tmp_path / "out/02.tif.mask.qml").exists():
        time.sleep(0.005)
    child.kill()
    child.wait()
    screened, skipped, _ = batch(tmp_path)
    assert skipped >= 3 and screened + skipped == 12 and not list((tmp_path / "out").glob(".*"))


def test_an_empty_folder_is_said_to_be(tmp_path):
    (tmp_path / "in").mkdir()
    with pytest.raises(QgsProcessingException, match="holds no scene"):
        batch(tmp_path)
