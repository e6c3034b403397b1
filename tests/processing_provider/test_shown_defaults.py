"""What a form shows for an unset setting is what a run uses."""

import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cloudsieve.algorithms.detectors.chiwawa.evidence import measure
from cloudsieve.algorithms.detectors.chiwawa.presets import decide_with_preset
from cloudsieve.algorithms.detectors.parallax.settings import ParallaxSettings
from cloudsieve.algorithms.detectors.registry import DETECTORS
from cloudsieve.algorithms.rasters.gdal_access import open_raster
from cloudsieve.algorithms.samples.spectra import spectrum
from cloudsieve.algorithms.workflows.presets import PRESET_ITEM
from support.runs import run
from support.scenes import WAVELENGTHS, array_scene


def presets_of(detector):
    return DETECTORS[detector].settings_type.declarations()["builtin_preset"].choices


def chiwawa_settings():
    """Yield the settings of every preset, for each kind of sensor and pixel size, under a clear and a cloudy sky."""
    for material in ("vegetation", "cloud"):
        cube = np.tile(spectrum(material, WAVELENGTHS)[:, None, None], (1, 8, 8)).astype(np.float32)
        evidence = measure(array_scene(cube), water_vapour=np.full((8, 8), 2.0))
        for preset, hyperspectral, metres in product(presets_of("chiwawa"), (True, False), (5, 30)):
            sensor = replace(evidence, hyperspectral=hyperspectral, cell_size=metres)
            yield decide_with_preset(sensor, {"builtin_preset": preset}).settings


def parallax_settings():
    return (ParallaxSettings.from_changes({"builtin_preset": preset}) for preset in presets_of("parallax"))


@pytest.mark.parametrize(("detector", "settings"), [("chiwawa", chiwawa_settings), ("parallax", parallax_settings)])
def test_a_setting_lists_just_the_values_that_the_presets_give_it(detector, settings):
    used = list(settings())
    for name, declaration in DETECTORS[detector].settings_type.declarations().items():
        values = {getattr(each, name) for each in used}
        if name == "min_cloud_pixels":
            assert (values, declaration.shown_presets) == ({9000 // 5**2, 9000 // 30**2, 0}, "9000 m² or 0")
        elif name != "builtin_preset":
            assert values == set(declaration.by_preset or [declaration.default]), name


@pytest.mark.parametrize("detector", DETECTORS)
def test_untouched_form_runs_with_what_it_shows(plugin, samples, detector):
    mask = run(detector, INPUT=samples[f"{detector.upper()}_SCENE"])["OUTPUT"]
    used = json.loads(open_raster(mask).GetMetadataItem(PRESET_ITEM))["settings"]
    shown_defaults = 0
    for name, declaration in DETECTORS[detector].settings_type.declarations().items():
        parameter = plugin.algorithm(detector).parameterDefinition(declaration.parameter_name(name))
        shown = parameter.metadata().get("widget_wrapper", {}).get("unset_text", "")
        if shown.startswith("Default: "):
            assert shown == f"Default: {declaration.shown_value(used[name])}", name
            shown_defaults += 1
    assert shown_defaults
