"""The plugin as QGIS, the command line and the packager meet it."""

import json
import re
import runpy
import subprocess
import sys

import pytest

from cloudsieve.algorithms.rasters.geotiff import SUFFIXES
from support import ROOT
from support.runs import read
from support.scenes import f1

LOAD = """
import os, sys
from qgis.core import QgsApplication
application = QgsApplication([], False, sys.argv[1])
application.initQgis()
before = set(sys.modules)
import cloudsieve
plugin, registry = cloudsieve.classFactory(None), application.processingRegistry()
for _ in range(2):
    plugin.initGui()
    print(len(registry.providerById("cloudsieve").algorithms()) > 0)
    plugin.unload()
    print(registry.providerById("cloudsieve") is None)
added = {name.split(".")[0] for name in set(sys.modules) - before}
print(sorted(added & {"numpy", "scipy", "osgeo", "h5py", "numba", "skimage"}), flush=True)
os._exit(0)
"""


def package(*arguments):
    return subprocess.run([sys.executable, ROOT / "tools" / "package_plugin.py", *arguments], capture_output=True)


def test_installed_plugin_loads_and_unloads_without_heavy_imports(tmp_path):
    assert package("install", tmp_path).returncode == 0
    output = subprocess.check_output([sys.executable, "-c", LOAD, tmp_path / "profile"], cwd=tmp_path, text=True)
    assert output.split() == ["True"] * 4 + ["[]"]


def test_install_does_not_replace_a_checkout(tmp_path):
    (tmp_path / "cloudsieve" / ".git").mkdir(parents=True)
    assert b"move it away" in package("install", tmp_path).stderr
    assert (tmp_path / "cloudsieve" / ".git").exists()


def test_core_never_imports_qgis():
    sources = list((ROOT / "algorithms").rglob("*.py"))
    imports = re.compile(r"^\s*(from|import) (qgis|PyQt|\.+processing_provider)", re.MULTILINE)
    assert sources and [path.name for path in sources if imports.search(path.read_text(encoding="utf-8"))] == []


def test_qgis_process_runs_a_prisma_file(prisma_file, landscape, tmp_path):
    words = [f"INPUT={prisma_file}", f"OUTPUT={tmp_path / 'a mask.tif'}", "MIN_CLOUD_PIXELS=3", "RELAUNCH=0"]
    output = subprocess.check_output(
        [ROOT / "tools" / "qgis_process.sh", "run", "cloudsieve:chiwawa", "--json", "--", *words]
    )
    mask = read(tmp_path / "a mask.tif")
    assert json.loads(output)["results"]["CLOUD_COVER"] == pytest.approx(100 * (mask == 1).mean())
    assert f1(mask, landscape.truth) > 0.97


def test_reference_is_current(plugin):
    text = runpy.run_path(ROOT / "tools" / "build_reference.py")["reference"](plugin)
    assert (ROOT / "docs" / "reference.md").read_text("utf-8") == text, "run tools/build_reference.py"


def test_links_in_the_docs_lead_somewhere():
    def anchors(page):
        titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, file, anchor)


def test_qgis_3_and_4_are_offered_only_the_raster_formats_that_can_be_written(plugin):
    endings = plugin.supportedOutputRasterLayerExtensions()
    assert {f".{ending}" for ending in endings} == set(SUFFIXES)
    assert plugin.supportedOutputRasterLayerFormatAndExtensions() == [("GTiff", ending) for ending in endings]
