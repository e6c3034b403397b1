import sys
from pathlib import Path

import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProcessingParameterDefinition
from qgis.gui import QgsGui, QgsProcessingGui

from cloudsieve.algorithms.detectors.registry import DETECTORS
from support.runs import mask_of, read, run
from support.scenes import balanced_accuracy, f1


def test_every_algorithm_and_parameter_has_help(plugin):
    own = [algorithm for algorithm in plugin.algorithms() if algorithm.groupId() != "models"]
    assert min(own, key=lambda algorithm: (algorithm.group(), algorithm.displayName())).name() == "detect"
    for algorithm in own:
        assert algorithm.shortHelpString() and not algorithm.icon().isNull()
        assert [parameter.name() for parameter in algorithm.parameterDefinitions() if not parameter.help()] == []


def test_each_group_has_its_own_icon_and_each_detector_starts_with_its_name(plugin):
    own = [algorithm for algorithm in plugin.algorithms() if algorithm.groupId() != "models"]
    icons = {(each.groupId(), Path(each.svgIconPath()).read_text("utf-8")) for each in own}
    assert len(icons) == len({group for group, _ in icons}) == len({icon for _, icon in icons})
    for detector in DETECTORS.values():
        assert plugin.algorithm(detector.id).displayName().startswith(f"{detector.name}: ")


def test_form_is_short_until_advanced_is_opened(plugin):
    inputs = [each for each in plugin.algorithm("chiwawa").parameterDefinitions() if not each.isDestination()]
    shown = [each.name() for each in inputs if not each.flags() & QgsProcessingParameterDefinition.Flag.FlagAdvanced]
    assert shown[:5] == ["INPUT", "WATER_VAPOUR", "DEM", "PRESET", "SETTINGS"] and len(shown) <= 13


def test_untouched_form_leaves_the_settings_to_the_preset(plugin, prisma_file):
    context, parameters = QgsProcessingContext(), {}
    for definition in plugin.algorithm("chiwawa").parameterDefinitions():
        if not definition.isDestination():
            standard = QgsProcessingGui.WidgetType.Standard
            wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(definition, standard)
            widget = wrapper.createWrappedWidget(context)
            if definition.name() == "INPUT":
                wrapper.setParameterValue(prisma_file, context)
            parameters[definition.name()] = wrapper.parameterValue()
            del wrapper, widget
    assert parameters.pop("INPUT") == prisma_file
    assert (mask_of(prisma_file, **parameters) == mask_of(prisma_file)).all()


def test_missing_scipy_is_explained(plugin, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.ndimage", None)
    can_execute, message = plugin.algorithm("sample").canExecute()
    assert not can_execute and "python3-scipy" in message
    with pytest.raises(QgsProcessingException, match="python3-scipy"):
        run("sample")


@pytest.mark.parametrize("seed", [0, 5])
def test_sample_scene_yields_its_truth(plugin, tmp_path, seed):
    files = run("sample", OUTPUT=tmp_path / "new folder", SEED=seed)
    assert f1(mask_of(files["CHIWAWA_SCENE"]), read(files["CHIWAWA_TRUTH"])) > 0.97
    mask = read(run("parallax", INPUT=files["PARALLAX_SCENE"])["OUTPUT"])
    assert balanced_accuracy(mask, read(files["PARALLAX_TRUTH"])) > 0.92
    assert f1(read(run("chris", INPUT=files["CHRIS_SCENE"])["OUTPUT"]), read(files["CHRIS_TRUTH"])) > 0.9
    assert f1(read(run("probav", INPUT=files["PROBAV_SCENE"])["OUTPUT"]), read(files["PROBAV_TRUTH"])) > 0.9
