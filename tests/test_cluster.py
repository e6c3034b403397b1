"""The core as pip installs it: in a Python with no QGIS, and on Dask workers on this machine's loopback."""

import json
import os
import socket
import subprocess
import sys
import time
from unittest.mock import Mock

import pytest
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.core.errors import CloudsieveError
from cloudsieve.algorithms.core.package import version
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.workflows.batch import cluster
from support.archive import hide_qgis, pip_install, summary_of, write_scene
from support.runs import Log, read, run

pytestmark = pytest.mark.usefixtures("plugin")
NOTEBOOK = """
import sys, cloudsieve
result = cloudsieve.detect(sys.argv[1], faintest_class=60)
result.save("mask.tif")
print(cloudsieve.__file__, result.detector, result.settings.faintest_class, result.cloud_cover)
"""


@pytest.fixture(scope="module")
def without_qgis(tmp_path_factory):
    site = pip_install(tmp_path_factory.mktemp("pip"))
    assert (site / f"cloudsieve-{version()}.dist-info").is_dir() and not (site / "cloudsieve/tests").exists()
    hide_qgis(site)
    return {**os.environ, "PYTHONPATH": str(site)}


@pytest.fixture
def start(without_qgis, tmp_path):
    children = []

    def dask(*words):
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        children.append(subprocess.Popen(command, env=without_qgis, cwd=tmp_path, **quiet))
        return children[-1]

    yield dask
    for child in children:
        child.kill()
        child.wait()


@pytest.fixture
def scheduler(start, tmp_path):
    file = tmp_path / "scheduler.json"
    child = start("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file)
    while not (file.exists() and file.read_text().rstrip().endswith("}")):
        assert child.poll() is None
        time.sleep(0.1)
    return child, json.loads(file.read_text())["address"]


def start_worker(start, address):
    return start("worker", address, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")


class KillsAfter(Log):
    def __init__(self, scenes, child):
        super().__init__()
        self.scenes, self.child = scenes, child

    def pushInfo(self, line):
        super().pushInfo(line)
        if self.text.count("% cloud") == self.scenes:
            self.child.kill()


def test_detect_in_a_notebook(without_qgis, tmp_path):
    scene = write_scene(tmp_path / "a.tif")
    words = subprocess.check_output(
        [sys.executable, "-c", NOTEBOOK, scene], env=without_qgis, cwd=tmp_path, text=True
    ).split()
    expected = run("probav", INPUT=scene, FAINTEST_CLASS=60)
    assert words[0].startswith(without_qgis["PYTHONPATH"]) and words[1:] == [
        "probav",
        "60",
        str(expected["CLOUD_COVER"]),
    ]
    assert (read(tmp_path / "mask.tif") == read(expected["OUTPUT"])).all()


def test_two_workers_give_the_local_masks_though_one_is_killed(start, scheduler, tmp_path):
    from distributed import Client

    for number in range(24):
        write_scene(tmp_path / "in" / f"{number}.tif", number, (200, 200))
    (tmp_path / "in" / "bad.tif").touch()
    doomed, _ = (start_worker(start, scheduler[1]) for _ in range(2))
    with Client(scheduler[1], set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    results = run(
        "batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "far", SCHEDULER=scheduler[1], log=KillsAfter(4, doomed)
    )
    run("batch", INPUT=tmp_path / "in", OUTPUT=tmp_path / "near")
    far, near = summary_of(tmp_path / "far"), summary_of(tmp_path / "near")
    assert doomed.poll() is not None and results["FAILED"] == 1 and far.keys() == near.keys()
    for row in (row for row in near.values() if row["status"] == "ok"):
        assert (read(tmp_path / "far" / far[row["scene"]]["mask"]) == read(tmp_path / "near" / row["mask"])).all()


def test_a_lost_scheduler_ends_the_run(start, scheduler, tmp_path):
    for number in range(24):
        write_scene(tmp_path / "in" / f"{number}.tif", number, (200, 200))
    start_worker(start, scheduler[1])
    with pytest.raises(QgsProcessingException, match="was lost"):
        run(
            "batch",
            INPUT=tmp_path / "in",
            OUTPUT=tmp_path / "out",
            SCHEDULER=scheduler[1],
            log=KillsAfter(1, scheduler[0]),
        )
    assert {row["status"] for row in summary_of(tmp_path / "out").values()} == {"ok", "waiting"}


def test_a_result_that_cannot_be_fetched_is_no_fault_of_its_scene():
    future = Mock(status="finished", **{"cancelled.return_value": False, "result.side_effect": OSError("closed")})
    with pytest.raises(CloudsieveError, match="was lost"):
        cluster._row(None, future, "a.tif", "address", SILENT)
    future.status = "error"
    assert cluster._row(None, future, "a.tif", "address", SILENT).status == "failed"


@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_named(tmp_path, listens):
    write_scene(tmp_path / "in" / "a.tif")
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        with pytest.raises(QgsProcessingException, match="No Dask scheduler answers"):
            run("batch", INPUT=tmp_path / "in", SCHEDULER=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_the_batch_runs_here(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    write_scene(tmp_path / "in" / "a.tif")
    log = Log()
    assert run("batch", INPUT=tmp_path / "in", SCHEDULER="unused", log=log)["SCREENED"] == 1
    assert "runs on this machine" in log.warnings
