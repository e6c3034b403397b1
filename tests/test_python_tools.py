"""Every algorithm is a function, which needs no QGIS and gives what Processing gives."""

import dataclasses
import inspect
import json
import logging
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, ogr

from cloudsieve.algorithms.core.reading import ReadingSettings
from cloudsieve.algorithms.detectors.registry import DETECTORS, second_inputs, shared_settings
from cloudsieve.algorithms.workflows.finishing import FinishingSettings
from cloudsieve.algorithms.workflows.functions.series_arguments import SeriesArguments
from support import PLUGIN, ROOT
from support.archive import hide_qgis, pip_install, summary_of
from support.every_tool import jobs_for_every_tool, output_name, write_box
from support.products import write_tiff
from support.runs import read, run

EVERY_TOOL = """
import json, sys, cloudsieve
results = {}
for name, (parameters, wanted) in json.loads(sys.argv[1]).items():
    arguments = {key.lower(): value for key, value in parameters.items()}
    first = [arguments.pop("input")] if "input" in arguments else []
    result = getattr(cloudsieve, name)(*first, **arguments)
    results[name] = {key: getattr(result, key.lower()) for key in wanted}
print(json.dumps([cloudsieve.__file__, results]))
"""


@pytest.fixture(scope="module")
def tools(plugin):
    return {each.name(): each for each in plugin.algorithms() if each.groupId() != "models"}


@pytest.fixture(scope="module")
def in_processing(small_samples, other_small_samples, tmp_path_factory):
    """Each algorithm's parameters, and its results."""
    folder = tmp_path_factory.mktemp("processing")
    jobs = jobs_for_every_tool(small_samples, other_small_samples, folder)
    return {name: (job, run(name, **job, OUTPUT=folder / output_name(name))) for name, job in jobs.items()}


def content(path):
    """What an output holds, in a form that can be compared."""
    path = Path(path)
    if path.is_dir():
        return {each.name: content(each) for each in path.iterdir()}
    if path.suffix == ".tif":
        dataset = gdal.Open(str(path))
        return dataset.ReadAsArray().tobytes(), dataset.GetGeoTransform(), dataset.GetMetadata()
    if path.suffix == ".gpkg":
        file = ogr.Open(str(path))
        return [feature.ExportToJson() for feature in file.GetLayer(0)]
    if path.name == "summary.csv":
        return [{**row, "time": ""} for row in summary_of(path.parent).values()]
    return path.read_bytes()


@pytest.mark.parametrize("origin", ["checkout", "wheel", "git URL"])
def test_without_qgis_every_tool_gives_what_processing_gives(tools, in_processing, tmp_path, origin):
    if origin == "checkout":
        site = tmp_path / "site"
        site.mkdir()
        (site / "cloudsieve").symlink_to(ROOT)
    else:
        site = pip_install(tmp_path, from_git=origin == "git URL")
    hide_qgis(site)
    jobs = {
        name: ({**job, "OUTPUT": str(tmp_path / output_name(name))}, list(results))
        for name, (job, results) in in_processing.items()
    }
    # An installed copy would first compile every kernel, which takes longer than its plain twins do.
    environment = {**os.environ, "PYTHONPATH": str(site), **({} if origin == "checkout" else {"CLOUDSIEVE_NUMBA": "0"})}
    printed = subprocess.check_output([sys.executable, "-c", EVERY_TOOL, json.dumps(jobs)], env=environment, cwd=site)
    package, in_python = json.loads(printed)
    assert package.startswith(str(site)) and in_python.keys() == tools.keys()
    for name, (_, results) in in_processing.items():
        for key, expected in results.items():
            if isinstance(expected, str) and os.path.exists(expected):
                assert content(in_python[name][key]) == content(expected), (name, key)
            else:
                assert in_python[name][key] == expected, (name, key)


def test_results_are_plain_python_values(in_processing):
    """qgis_process prints nothing for a number of numpy's."""
    kinds = {type(value) for _, results in in_processing.values() for value in results.values()}
    assert kinds <= {str, int, float, type(None)}


def test_each_parameter_is_a_keyword_with_the_forms_default(tools):
    general = {*ReadingSettings.declarations(), *FinishingSettings.declarations(), *second_inputs(), *shared_settings()}
    general |= {field.name for field in dataclasses.fields(SeriesArguments)}
    for name, algorithm in tools.items():
        function = getattr(PLUGIN, name)
        signature = inspect.signature(function)
        keywords = {key.rstrip("_"): each for key, each in signature.parameters.items()}
        assert function.__doc__ and signature.return_annotation is not signature.empty
        assert all(each.annotation is not signature.empty for each in keywords.values())
        takes_more = any(each.kind is each.VAR_KEYWORD for each in keywords.values())
        for parameter in algorithm.parameterDefinitions():
            key = parameter.name().lower()
            if key not in keywords:
                assert key in ("input", "load") or (takes_more and key in general), (name, key)
            elif parameter.defaultValue() is not None and keywords[key].default is not None:
                default = parameter.defaultValue()
                expected = parameter.entry(default) if hasattr(parameter, "entry") else default
                assert np.array_equal(keywords[key].default, expected), (name, key)


def test_the_package_lists_its_functions_and_they_can_be_sent_to_a_worker(tools):
    assert tools.keys() <= set(dir(PLUGIN)) and tools.keys() <= set(PLUGIN.__all__)
    assert all(pickle.loads(pickle.dumps(getattr(PLUGIN, name))) is getattr(PLUGIN, name) for name in tools)
    assert not hasattr(PLUGIN, "defrost")


def test_a_detectors_own_outputs_and_both_kinds_of_preset(samples, tmp_path):
    image = samples["PARALLAX_SCENE"]
    extent = "510000,511000,5199000,5200000 [EPSG:32632]"
    first = PLUGIN.parallax(
        image, preset="rapideye", extent=extent, output=tmp_path / "a.tif", score=tmp_path / "s.tif"
    )
    assert first.settings.builtin_preset == "rapideye" and read(first.score).shape[-2:] == first.mask.shape == (
        100,
        100,
    )
    for keyword in ("preset", "settings"):
        again = PLUGIN.detect(image, extent=(510000, 5199000, 511000, 5200000), **{keyword: first.output})
        assert again.settings == first.settings and (again.mask == first.mask).all() and not hasattr(again, "output")
    with pytest.raises(PLUGIN.CloudsieveError, match="parallax has no output ABUNDANCE"):
        PLUGIN.parallax(image, abundance=tmp_path / "b.tif")
    assert "score" in inspect.signature(PLUGIN.parallax).parameters and DETECTORS["parallax"].help[0] in (
        PLUGIN.parallax.__doc__
    )


@pytest.fixture
def mask(tmp_path):
    return write_tiff(tmp_path / "mask.tif", np.eye(8, dtype="u1"))


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("refine", {"buffer": "wide"}, "BUFFER is 'wide'; make it a number"),
        ("refine", {"min_area": -1}, "MIN_AREA is -1"),
        ("refine", {"classes": [1, 9]}, "CLASSES has 9"),
        ("refine", {"classes": []}, "CLASSES is empty"),
        ("refine", {"output": None}, "OUTPUT is None; give the path"),
        ("mergemasks", {"rule": "some"}, "one of 'any', 'all', 'most'"),
        ("composite", {"date": "May"}, "write it as 2024-05-31"),
        ("composite", {"extent": "1,2,3"}, "four numbers"),
        ("watervapour", {"band": "B09"}, "write 'bands' if that is meant"),
        ("cover", {"zones": "nowhere.gpkg"}, "nowhere.gpkg cannot be opened as polygons"),
    ],
)
def test_a_bad_argument_gets_a_sentence(mask, tmp_path, name, arguments, words):
    with pytest.raises(PLUGIN.CloudsieveError, match=words):
        getattr(PLUGIN, name)(mask, **{"output": tmp_path / "out.tif", **arguments})
    assert not (tmp_path / "out.tif").exists()


def test_warnings_go_to_the_log_and_a_progress_can_cancel(mask, tmp_path, caplog):
    with caplog.at_level(logging.WARNING, "cloudsieve"):
        assert PLUGIN.refine(mask, buffer=1, output=tmp_path / "a.tif").cloud_cover == 12.5
    assert "under one pixel" in caplog.text
    with pytest.raises(PLUGIN.Cancelled):
        PLUGIN.refine(mask, output=tmp_path / "b.tif", progress=PLUGIN.Progress(is_cancelled=lambda: True))
    assert not (tmp_path / "b.tif").exists()


def test_the_manuals_whole_job_runs(samples, other_samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("downloads").mkdir()
    for day, files in (("2024-05-01", samples), ("2024-05-11", other_samples)):
        shutil.copy(files["COMBINED_SCENE"], f"downloads/{day}.tif")
    gdal.VectorTranslate("farm.gpkg", write_box(tmp_path / "box.geojson", samples["COMBINED_SCENE"], 20, 120))
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)[1], {})
    assert read("composite.tif").shape == read("clearest.tif").shape == (13, 100, 100)


def test_the_manual_lists_every_item_that_a_mask_records(in_processing):
    folders = {Path(results["OUTPUT"]).parent for _, results in in_processing.values()}
    datasets = [gdal.Open(str(path)) for folder in folders for path in folder.rglob("*.tif")]
    masks = [each for each in datasets if each.GetRasterBand(1).GetDescription() == "Cloud mask"]
    items = {name for each in masks for name in each.GetMetadata() if name.startswith("CLOUDSIEVE")}
    assert items == set(re.findall(r"(?m)^\| `(CLOUDSIEVE_\w+)`", (ROOT / "docs/masks.md").read_text("utf-8")))
