"""The plugin as users install it, and in a QGIS that lacks the optional packages."""

import configparser
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.ui.packages import PackagesDialog
from support import ROOT
from support.archive import committed_copy
from support.child import in_own_qgis
from support.runs import read, run
from support.scenes import f1

pytestmark = pytest.mark.usefixtures("plugin")
STOCK = """
import json
from support.tuning import choose_with, new_window
from cloudsieve.ui.packages import PackagesDialog
for detector, path in json.loads(sys.argv[2]).items():
    run(detector, INPUT=path, OUTPUT=f"{sys.argv[1]}/{detector}.tif")
    print(choose_with(new_window(), path, detector).cover)
dialog = PackagesDialog()
print(*dialog.table.toPlainText().split())
"""


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    subprocess.run([sys.executable, ROOT / "tools" / "package_plugin.py", "zip", folder], check=True)
    return next(folder.glob("cloudsieve-*.zip"))


def qgis_process(profiles, detector, scene, **environment):
    """Return the log, and the mask."""
    (profiles / "profiles/default/QGIS/QGIS3.ini").unlink(missing_ok=True)  # enabling it twice is an error
    command = [ROOT / "tools/qgis_process.sh", "run", f"cloudsieve:{detector}", "--", f"INPUT={scene}", "OUTPUT=a.tif"]
    inherited = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    log = subprocess.check_output(
        command, cwd=profiles, env={**inherited, "PROFILES": profiles, **environment}, text=True
    )
    return log, read(profiles / "a.tif")


def test_zip_meets_the_repositorys_rules(package):
    with zipfile.ZipFile(package) as archive:
        entries, metadata = archive.infolist(), configparser.ConfigParser()
        metadata.read_string(archive.read("cloudsieve/metadata.txt").decode())
    names, general = {entry.filename for entry in entries}, dict(metadata["general"])
    assert {f"cloudsieve/{name}" for name in ("__init__.py", "LICENSE", "ui/window.py", general["icon"])} <= names
    assert all(
        re.fullmatch(r"cloudsieve/([\w/-]+\.(py|txt|md|csv|json|svg|model3|html|png|jpg)|LICENSE)", name)
        for name in names
    )
    assert not [name for name in names if re.search(r"/(tests|tools|docs|__pycache__)/", name)]
    assert package.stat().st_size < 25_000_000 and not [entry for entry in entries if entry.external_attr >> 16 & 0o111]
    assert all(general[key] for key in ("name", "description", "version", "qgisminimumversion", "author", "about"))
    assert {"email", "repository", "tracker"} <= general.keys() and "supportsqt6" not in general


def test_zip_runs_and_compiles_once_though_its_folder_takes_no_cache(package, samples, tmp_path):
    plugins = tmp_path / "profiles/default/python/plugins"
    shutil.unpack_archive(package, plugins)
    (plugins / "cloudsieve/algorithms/arrays/kernels/__pycache__").touch()  # read-only even for root
    runs = [
        qgis_process(tmp_path, "probav", samples["PROBAV_SCENE"], XDG_CACHE_HOME=tmp_path / "cache") for _ in range(2)
    ]
    assert ["compiling" in log for log, _ in runs] == [True, False] and list((tmp_path / "cache").rglob("*.nbi"))
    assert f1(runs[1][1], read(samples["PROBAV_TRUTH"])) > 0.9


def test_git_clone_runs(samples, tmp_path):
    origin = committed_copy(tmp_path / "origin")
    target = tmp_path / "profiles/default/python/plugins/cloudsieve"
    subprocess.run(["git", "clone", origin.as_uri(), target], check=True, capture_output=True)
    assert f1(qgis_process(tmp_path, "chris", samples["CHRIS_SCENE"])[1], read(samples["CHRIS_TRUTH"])) > 0.9


@pytest.mark.parametrize("state", ["missing", "broken"])
def test_everything_works_without_the_optional_packages(small_samples, prisma_file, tmp_path, state):
    names, blocker = ("numba", "h5py", "skimage", "pyhdf", "distributed"), ""
    for name in names:
        if state == "broken":
            (tmp_path / f"{name}.py").write_text("raise SystemError('initialization failed')")
        else:
            blocker += f"import sys; sys.modules['{name}'] = None\n"
    scenes = {**{name: small_samples[f"{name.upper()}_SCENE"] for name in DETECTORS}, "chiwawa": prisma_file}
    *covers, table = in_own_qgis(STOCK, tmp_path, json.dumps(scenes), first=blocker, path=[tmp_path])
    assert f"numba {state}" in table and f"h5py {state}" in table and len(covers) == len(scenes)
    for (detector, path), cover in zip(scenes.items(), covers):
        usual = run(detector, INPUT=path)
        assert (read(tmp_path / f"{detector}.tif") == read(usual["OUTPUT"])).mean() >= 0.999
        assert float(cover) == pytest.approx(usual["CLOUD_COVER"], abs=0.1)


def test_steps_for_each_system_keep_this_numpy():
    import numpy

    dialog = PackagesDialog()
    pages = {dialog.steps.tabText(i): dialog.steps.widget(i).toPlainText() for i in range(dialog.steps.count())}
    assert list(pages) == ["Windows", "macOS", "Linux"] and all(
        f"numpy=={numpy.__version__}" in page for page in pages.values()
    )
