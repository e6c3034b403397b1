"""The files that people pass on hold neither the user's home folder nor the token of a link."""

import json
import logging
import shutil

import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.core.privacy import shareable
from cloudsieve.algorithms.workflows.origin import PATH_ITEM, image_of, pictured_image
from support import PLUGIN, deliveries
from support.archive import write_scene
from support.runs import Log, run

pytestmark = pytest.mark.usefixtures("plugin")


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "žofie_novak"))
    return tmp_path / "žofie_novak"


def files_with(text, folder):
    return [path.name for path in folder.rglob("*") if path.is_file() and text.encode() in path.read_bytes()]


def test_no_output_names_the_home_folder_and_each_still_leads_to_its_inputs(samples, home, tmp_path):
    (home / "data").mkdir(parents=True)
    image, dem = (shutil.copy(samples[name], home / "data") for name in ("CHIWAWA_SCENE", "CHIWAWA_DEM"))
    shared = tmp_path / "shared" / "with" / "others"
    results = run("chiwawa", INPUT=image, DEM=dem, OUTPUT=shared / "mask.tif", PICTURE=shared / "picture.tif")
    run("applymask", INPUT=image, MASK=results["OUTPUT"], OUTPUT=shared / "clear.tif")
    assert files_with("ofie_novak", shared) == []
    assert image_of(results["OUTPUT"]) == pictured_image(results["PICTURE"]) == image
    log = Log()
    run("detect", INPUT=image, SETTINGS=results["OUTPUT"], log=log)
    assert f"DEM is {dem}" in log.text


def test_an_old_mask_finds_its_image_and_passes_no_home_folder_on(home, tmp_path):
    image = str(write_scene(home / "data" / "a.tif"))
    old = run("probav", INPUT=image, OUTPUT=tmp_path / "old" / "masks" / "mask.tif")["OUTPUT"]
    gdal.Open(old, gdal.GA_Update).SetMetadataItem(PATH_ITEM, image)
    assert image_of(old) == image
    refined = run("refine", INPUT=old, OUTPUT=tmp_path / "new" / "masks" / "mask.tif")["OUTPUT"]
    assert image_of(refined) == image and files_with("ofie_novak", tmp_path / "new") == []


@pytest.mark.parametrize(
    ("home_folder", "text", "expected"),
    [
        ("/home/al", "/home/al/a.tif and /home/alice/b.tif", "~/a.tif and /home/alice/b.tif"),
        ("/root", "/mnt/root/a.tif", "/mnt/root/a.tif"),
        ("/", "/data/a.tif", "/data/a.tif"),
    ],
)
def test_only_the_home_folder_itself_is_replaced(monkeypatch, home_folder, text, expected):
    monkeypatch.setenv("HOME", home_folder)
    assert shareable(text) == expected


def test_a_link_in_a_users_table_takes_no_row_with_it():
    preset = json.dumps({"text": '# "https://example.invalid/a?b=c"\n# https://example.invalid/d#e\n1,2\n3,4'})
    assert json.loads(shareable(preset))["text"].splitlines()[2:] == ["1,2", "3,4"]


def test_no_output_and_no_log_has_a_links_token(server, tmp_path, caplog):
    def signed(name):
        return f"{server.address.replace('//', '//ann:SECRET@')}{name}?sv=1&sig=a/SECRET"

    write_scene(server.folder / "scene.tif")
    out = tmp_path / "out"
    log = Log()
    mask = run("detect", INPUT=signed("scene.tif"), OUTPUT=out / "mask.tif", PICTURE=out / "picture.tif", log=log)
    shutil.copy(mask["OUTPUT"], server.folder)
    jobs = {
        "applymask": {"INPUT": signed("scene.tif"), "MASK": signed("mask.tif")},
        "shadows": {"INPUT": signed("scene.tif"), "MASK": signed("mask.tif"), "DEM": signed("mask.tif")},
        "mergemasks": {"INPUT": [signed("mask.tif"), mask["OUTPUT"]]},
        "assess": {"INPUT": signed("mask.tif"), "REFERENCE": signed("mask.tif"), "REPORT": out / "report.html"},
        "composite": {"INPUT": [signed("scene.tif")], "SOURCE": out / "source.tif"},
    }
    for name, parameters in jobs.items():
        run(name, **parameters, OUTPUT=out / f"{name}.tif", log=log)
    with caplog.at_level(logging.INFO, "cloudsieve"):
        PLUGIN.calibrate(signed("scene.tif"), reference=signed("mask.tif"), dem=signed("a.tif"), output=out / "a.json")
    with pytest.raises(QgsProcessingException, match=r"gone\.tif") as error:
        run("refine", INPUT=signed("gone.tif"))

    (tmp_path / "in").mkdir()
    item = deliveries.write_stac_item(server.folder, base=server.address).read_text()
    (tmp_path / "in" / "item.json").write_text(item.replace('.tif"', '.gone.tif?sig=SECRET"'))
    assert run("batch", INPUT=tmp_path / "in", OUTPUT=out / "batch", log=log)["FAILED"] == 1
    assert files_with("SECRET", out) == []
    assert "scene.tif" in log.text and "SECRET" not in f"{log.text}{log.warnings}{caplog.text}{error.value}"
