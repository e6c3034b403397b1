"""What users' models, scripts and stored files rely on. The files beside this one are added to, and never changed."""

import csv
import inspect
import json
from pathlib import Path

import pytest
from qgis.core import QgsProcessingParameterDefinition, QgsRasterLayer

from cloudsieve.algorithms.core.mask import MaskClass
from cloudsieve.algorithms.rasters.gdal_access import open_raster
from cloudsieve.algorithms.workflows.batch.summary import Row
from cloudsieve.algorithms.workflows.presets import FORMAT_VERSION, PRESET_ITEM
from support import PLUGIN
from support.runs import read, run
from support.strokes import write_classes, write_patches

HERE = Path(__file__).parent
SNAPSHOT = json.loads((HERE / "algorithms.json").read_text("utf-8"))
# A parameter may take another type that accepts all its old values.
WIDER_TYPES = {"field": "string"}
FORMATS = [HERE / f"format-{number}" for number in range(1, FORMAT_VERSION + 1)]
PRESETS = [preset for folder in FORMATS for preset in sorted(folder.glob("*.json"))]


def described(algorithm):
    """A list is given by its entries, and any other parameter or result by its type."""
    return {
        "parameters": {
            p.name(): p.options() if p.type() == "enum" else p.type() for p in algorithm.parameterDefinitions()
        },
        "results": {result.name(): result.type() for result in algorithm.outputDefinitions()},
    }


def test_every_algorithm_is_in_the_snapshot(plugin):
    assert {algorithm.name() for algorithm in plugin.algorithms()} == SNAPSHOT.keys()


@pytest.mark.parametrize("name", SNAPSHOT)
def test_names_types_and_the_order_of_lists_hold(plugin, name):
    algorithm, then = plugin.algorithm(name), SNAPSHOT[name]
    now = described(algorithm)
    assert then["results"].items() <= now["results"].items()
    for parameter, kind in then["parameters"].items():
        current = now["parameters"][parameter]
        if isinstance(kind, list):
            assert current[: len(kind)] == kind
        else:
            assert current in (kind, WIDER_TYPES.get(kind))
    for added in map(algorithm.parameterDefinition, now["parameters"].keys() - then["parameters"].keys()):
        # A default is not enough: the modeler calls a stored step invalid if it lacks a required parameter.
        assert added.flags() & QgsProcessingParameterDefinition.Flag.FlagOptional, added.name()


def test_mask_classes_and_the_python_interface_hold():
    classes = {"CLEAR": 0, "CLOUD": 1, "THIN_CLOUD": 2, "SNOW": 3, "THIN_SNOW": 4, "SHADOW": 5, "NO_DATA": 255}
    assert classes.items() <= MaskClass.__members__.items()
    common = {"detector", "preset", "shadows"}
    assert {"path", "dem", "water_vapour", "water", *common} <= inspect.signature(PLUGIN.detect).parameters.keys()
    assert {"folder", "output", "pattern", "scheduler", *common} <= inspect.signature(PLUGIN.batch).parameters.keys()
    assert {"mask", "grid", "detector", "settings", "cloud_cover", "save"} <= {
        *dir(PLUGIN.Result),
        *PLUGIN.Result.__annotations__,
    }


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: f"{preset.parent.name}-{preset.stem}")
def test_stored_preset_is_used_whole(small_samples, preset):
    mask = run(preset.stem, INPUT=small_samples[f"{preset.stem.upper()}_SCENE"], SETTINGS=preset)["OUTPUT"]
    used = json.loads(open_raster(mask).GetMetadataItem(PRESET_ITEM))
    stored = json.loads(preset.read_text("utf-8"))
    assert stored["settings"].items() <= used["settings"].items()
    assert stored.get("finishing") == used.get("finishing")


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_mask_and_summary_open(small_samples, folder):
    mask = str(folder / "mask.tif")
    assert QgsRasterLayer(mask).isValid() and (read(run("refine", INPUT=mask)["OUTPUT"]) == read(mask)).all()
    assert run("detect", INPUT=small_samples["CHIWAWA_SCENE"], SETTINGS=mask)["DETECTOR"] == "probav"
    header, *_ = csv.reader((folder / "summary.csv").read_text("utf-8-sig").splitlines())
    assert list(Row._fields[: len(header)]) == header


def test_strokes_that_version_0_3_saved_are_read(plugin, tmp_path):
    """The file has a square of thin cloud, and over one of its corners a square of shadow."""
    given = {"INPUT": write_patches(tmp_path / "image.tif", "veil"), "MASK": write_classes(tmp_path / "mask.tif")}
    classes = read(run("detect", **given, STROKES=HERE / "strokes-0.3.gpkg", REACH=0)["OUTPUT"])
    assert ((classes == 2).sum(), (classes == 5).sum(), classes[29, 29]) == (75, 100, 5)
