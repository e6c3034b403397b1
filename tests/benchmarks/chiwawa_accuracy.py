"""The accuracy tables of docs/chiwawa.md: the presets, and the default with each of our additions taken away.

usage: PYTHONPATH=tests .venv/bin/python tests/benchmarks/chiwawa_accuracy.py FOLDER_OF_REFERENCE_SCENES
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from osgeo import gdal

import support  # noqa: F401  (loads the plugin)
from cloudsieve.algorithms.detectors.chiwawa.evidence import measure
from cloudsieve.algorithms.detectors.chiwawa.inputs import measure_files
from cloudsieve.algorithms.detectors.chiwawa.presets import decide_with_preset
from cloudsieve.algorithms.detectors.chiwawa.settings import Preset
from cloudsieve.algorithms.readers import open_scene
from cloudsieve.algorithms.samples.landscape import simulate_landscape
from support.scenes import confusion, f1_of, surface_scene

SETS = {
    "St Lawrence": "sentinel2/st-lawrence/chiwawa.json",
    "clear Sentinel-2": "sentinel2/clear/chiwawa.json",
}
REMOVALS = {
    "pixel_dip": 0,
    "min_cloud_pixels": 0,
    "sure_dip": 1,
    "dim_ground": 0,
    "soil_colour": 0,
    "snow_margin": 0,
    "overcast": 0,
    "altitude_model": "linear",
}


def labelled_evidence(path):
    cases = {}
    for case in json.loads(path.read_text())["cases"]:
        files = {name: str(path.parent / file) for name, file in case["files"].items()}
        with open_scene(files["INPUT"]) as scene:
            label = gdal.Open(str(path.parent / case["label"])).ReadAsArray()
            cases[case["label"].removesuffix("_label.tif")] = measure_files(scene, dem=files.get("DEM")), label
    return cases


def simulated_evidence(data):
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-B", data.parent / "tools" / "simulate_prisma.py", folder], check=True)
        return labelled_evidence(Path(folder) / "cases.json")


def own_evidence(**weather):
    landscapes = {seed: simulate_landscape((160, 160), seed=seed, **weather) for seed in range(3)}
    return {seed: (measure(surface_scene(each)), each.truth) for seed, each in landscapes.items()}


def figure(cases, preset, changes):
    """F1 where there is cloud to find, else the percentage of false alarms."""
    changes = {"builtin_preset": preset.value, **changes}
    counts = sum(confusion(decide_with_preset(evidence, changes).classes, label) for evidence, label in cases)
    return f"{f1_of(counts):.3f}" if counts[:2].any() else f"{100 * counts[2] / counts[2:].sum():.2f} %"


def print_table(columns, variants):
    print("| |", " | ".join(map(str, columns)), "|")
    for title, (preset, changes) in variants.items():
        print(f"| {title} |", " | ".join(figure(cases, preset, changes) for cases in columns.values()), "|")
    print()


if __name__ == "__main__":
    data = Path(sys.argv[1]).resolve()
    sets = {"simulated": simulated_evidence(data)}
    sets.update({name: labelled_evidence(data / path) for name, path in SETS.items()})
    presets = {"default": (Preset.AUTOMATIC, {}), "as published": (Preset.PRISMA, {})}
    print_table({name: [case] for cases in sets.values() for name, case in cases.items()}, presets)
    sets["own desert"] = own_evidence(desert=True, water_share=0, snow_share=0)
    sets["own overcast"] = own_evidence(cloud_share=1, thickest_cloud=0.3)
    removals = {f"{name.upper()}={off}": (Preset.AUTOMATIC, {name: off}) for name, off in REMOVALS.items()}
    print_table({name: cases.values() for name, cases in sets.items()}, {**presets, **removals})
