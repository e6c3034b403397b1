import atexit
import os
import subprocess
import sys

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsApplication

import support
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support import windows
from support.products import write_prisma
from support.runs import run
from support.server import serving


def pytest_sessionfinish(exitstatus):
    """QGIS can crash while Python tears it down, which would replace the tests' own exit status."""

    def leave():
        sys.stdout.flush()
        os._exit(int(exitstatus))

    atexit.register(leave)


@pytest.fixture(autouse=True)
def windows_rules():
    """Fail a test in which the plugin does to a file what Windows would refuse."""
    windows.violations.clear()
    with windows.rules_enforced():
        yield
    assert windows.violations == []


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    loaded = support.PLUGIN.classFactory(None)
    loaded.initProcessing()
    yield QgsApplication.processingRegistry().providerById("cloudsieve")
    loaded.unload()


@pytest.fixture(scope="session")
def landscape():
    """Fields, lakes and snow under 20 % cloud."""
    return simulate_landscape((90, 110), seed=1, snow_share=0.06)


@pytest.fixture(scope="session")
def prisma_file(landscape, tmp_path_factory):
    return write_prisma(tmp_path_factory.mktemp("prisma") / "PRS_L2C.he5", landscape)


@pytest.fixture(scope="session")
def samples(plugin, tmp_path_factory):
    """The results of cloudsieve:sample."""
    return run("sample", OUTPUT=tmp_path_factory.mktemp("samples"))


@pytest.fixture(scope="session")
def other_samples(plugin, tmp_path_factory):
    return run("sample", OUTPUT=tmp_path_factory.mktemp("samples"), SEED=5)


@pytest.fixture(scope="session")
def small_samples(samples, tmp_path_factory):
    """A quarter of each sample, for the tests in which a scene's size plays no part."""
    return quarters_of(samples, tmp_path_factory.mktemp("small"))


@pytest.fixture(scope="session")
def other_small_samples(other_samples, tmp_path_factory):
    return quarters_of(other_samples, tmp_path_factory.mktemp("small"))


def quarters_of(samples, folder):
    quarters = {}
    for name, path in samples.items():
        if path.endswith(".tif"):
            whole = gdal.Open(path)
            window = [0, 0, whole.RasterXSize // 2, whole.RasterYSize // 2]
            quarters[name] = str(folder / os.path.basename(path))
            gdal.Translate(quarters[name], whole, srcWin=window, creationOptions=["INTERLEAVE=BAND"])
    return quarters


@pytest.fixture
def without_a_window(plugin, qgis_new_project, monkeypatch):
    """For loading results: pytest-qgis's stand-in for the main window lacks the layer tree that newer QGIS asks for."""
    from processing.gui import Postprocessing

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)


@pytest.fixture(scope="session")
def real_data():
    folder = support.ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference scenes are not beside the checkout, in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def simulated_prisma(real_data, tmp_path_factory):
    """A folder of seven PRISMA scenes, of simulated clouds over real ground, with their labels and cases.json."""
    folder = tmp_path_factory.mktemp("simulated-prisma")
    command = [sys.executable, "-B", real_data.parent / "tools" / "simulate_prisma.py", folder]
    subprocess.run(command, env={**os.environ, "GDAL_PAM_ENABLED": "NO"}, check=True)
    return folder


@pytest.fixture(params=["h5py", "GDAL"])
def backend(request, monkeypatch):
    if request.param == "GDAL":
        monkeypatch.setattr("cloudsieve.algorithms.readers.formats.hdf5._import_h5py", lambda: None)


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A loopback server of an empty folder. Retries do not wait, and the machine's own proxy is left out."""
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr("cloudsieve.algorithms.network.limits.RETRY_WAITS", (0, 0, 0))
    with serving(tmp_path / "served") as started:
        yield started


@pytest.fixture
def random():
    return np.random.default_rng(20240222)
