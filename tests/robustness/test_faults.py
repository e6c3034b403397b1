"""A cancel, a full disk, a bad folder or a kill harms nothing; runs may overlap, and leak nothing."""

import json

import pytest
from qgis.core import QgsProcessingException

from cloudsieve.algorithms.detectors.registry import DETECTORS
from support.child import in_own_qgis
from support.runs import Log, run

FULL_DISK = """
import json, resource
jobs = json.loads(sys.argv[1])
for name, parameters in jobs.values():  # numba's cache, and the size to stay under
    trial = os.path.join(profile.name, os.path.basename(parameters["OUTPUT"]))
    size = os.path.getsize(run(name, **{**parameters, "OUTPUT": trial})["OUTPUT"])
    # A GeoPackage ends in its spatial index, and is whole without it.
    for limit in (size // 3, size * 3 // 4 if name == "outlines" else size - 20):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, -1))
        try:
            print(name, run(name, **parameters))
        except QgsProcessingException as error:
            print("refused:", name, error)
        resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
"""
KILLED = """
log = Log()
log.progressChanged.connect(lambda done: done > 92 and os.kill(os.getpid(), 9))
run("chris", INPUT=sys.argv[1], OUTPUT=sys.argv[2], QUICKLOOK=sys.argv[3], log=log)
"""
AT_ONCE = """
from concurrent.futures import ThreadPoolExecutor
from support.tuning import choose, new_window, settle, slide
def masks(path):
    return {read(run("detect", INPUT=path)["OUTPUT"]).tobytes() for _ in range(3)}
for path in sys.argv[1:]:
    window, pool = new_window(), ThreadPoolExecutor(2)
    runs = [pool.submit(masks, path) for _ in range(2)]
    shown = choose(window, path).decision.classes.tobytes()
    while not all(each.done() for each in runs):
        choose(window, path)
    print(runs[0].result() == runs[1].result() == {shown})
"""
MANY_RUNS = """
import gc, threading
from benchmarks.measuring import megabytes
def state():
    gc.collect()
    return megabytes("VmRSS"), len(os.listdir("/proc/self/fd")), threading.active_count()
for turn in range(7):
    before = state() if turn == 3 else locals().get("before")
    for path in sys.argv[1:]:
        mask = run("detect", INPUT=path, SHADOWS=True, QUICKLOOK="TEMPORARY_OUTPUT")["OUTPUT"]
    run("applymask", INPUT=path, MASK=mask)
    run("outlines", INPUT=mask)
print(*(after - earlier for after, earlier in zip(state(), before)))
"""
NAMES = [*DETECTORS, "watervapour", "shadows", "refine", "applymask", "outlines", "assess", "calibrate"]


def job(name, samples, folder):
    """Return an algorithm's parameters, with an earlier file at its output."""
    kind = name.upper() if name in DETECTORS else "CHIWAWA" if name == "watervapour" else "PROBAV"
    scene, truth = samples[f"{kind}_SCENE"], samples[f"{kind}_TRUTH"]
    output = folder / f"{name}.{ {'outlines': 'gpkg', 'calibrate': 'json'}.get(name, 'tif') }"
    output.write_text("earlier")
    image = truth if name in ("refine", "outlines", "assess") else scene
    return {"INPUT": image, "MASK": truth, "REFERENCE": truth, "OUTPUT": str(output)}


def contents(folder):
    return {path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", NAMES)
def test_cancel_and_a_folder_that_cannot_be_made(small_samples, tmp_path, name):
    parameters = job(name, small_samples, tmp_path)
    for percent in (0, 45):
        log = Log()
        log.progressChanged.connect(lambda done, log=log, percent=percent: done >= percent and log.cancel())
        assert run(name, **parameters, log=log) == {} and contents(tmp_path) == {b"earlier"}
    with pytest.raises(QgsProcessingException, match="choose a writable folder"):
        run(name, **{**parameters, "OUTPUT": f"{parameters['OUTPUT']}/a.{parameters['OUTPUT'].rpartition('.')[2]}"})


def test_a_full_disk(small_samples, tmp_path):
    jobs = {name: (name, job(name, small_samples, tmp_path)) for name in NAMES}
    lines = in_own_qgis(FULL_DISK, json.dumps(jobs))
    assert (
        len(lines) == 2 * len(jobs) and [line for line in lines if "refused" not in line or "space" not in line] == []
    )
    assert contents(tmp_path) == {b"earlier"}


def test_a_killed_run_keeps_the_earlier_file_and_the_next_tidies_up(small_samples, tmp_path):
    mask, outputs = tmp_path / "mask.tif", {"QUICKLOOK": tmp_path / "look.png"}
    mask.write_text("earlier")
    in_own_qgis(KILLED, small_samples["CHRIS_SCENE"], mask, outputs["QUICKLOOK"], check=False)
    assert mask.read_text() == "earlier" and list(tmp_path.glob(".*/*/mask.tif")) and not outputs["QUICKLOOK"].exists()
    run("chris", INPUT=small_samples["CHRIS_SCENE"], OUTPUT=mask, **outputs)
    assert not list(tmp_path.glob(".*"))


def test_two_algorithms_and_the_window_at_once(small_samples, prisma_file):
    scenes = [prisma_file, small_samples["PARALLAX_SCENE"], small_samples["PROBAV_SCENE"]]
    assert in_own_qgis(AT_ONCE, *scenes, NUMBA_THREADING_LAYER="workqueue") == ["True"] * 3


def test_repeated_runs_leak_nothing(small_samples, prisma_file):
    scenes = [prisma_file, *(small_samples[f"{name}_SCENE"] for name in ("CHRIS", "PARALLAX", "PROBAV"))]
    # With these, freed arrays go back to the system, so that growth is a leak and not the allocator's hoard.
    (line,) = in_own_qgis(MANY_RUNS, *scenes, MALLOC_MMAP_THRESHOLD_="65536", MALLOC_ARENA_MAX="1")
    grown, files, threads = map(float, line.split())
    assert grown < 1 and files <= 0 and threads == 0
