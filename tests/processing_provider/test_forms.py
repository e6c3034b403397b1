"""Every form opens. A bad parameter can kill QGIS, so they are opened in a child process."""

import gc

import pytest
from qgis.core import Qgis, QgsProcessingContext
from qgis.gui import QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import QToolButton

from support.child import in_own_qgis

OPEN_ALL = """
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from support.forms import FORMS, start_desktop

desktop = start_desktop()
# An error in a slot is only printed, and the form would pass for whole.
sys.excepthook = lambda *error: print("failed:", error, flush=True)
place, raster = sys.argv[1:]
layers = {
    "nothing": lambda: None,
    "raster": lambda: QgsRasterLayer(raster, "image"),
    "vector": lambda: QgsVectorLayer("Polygon?crs=EPSG:4326&field=class:integer", "labels", "memory"),
}
opened = []
for active, new_layer in layers.items():
    desktop.active_layer = new_layer()
    if desktop.active_layer is not None:
        assert desktop.active_layer.isValid()
        QgsProject.instance().addMapLayer(desktop.active_layer)
    for algorithm in plugin.provider.algorithms():
        form = FORMS[place](algorithm)
        form.show()
        application.processEvents()
        print(active, algorithm.name(), form.isVisible(), flush=True)
        form.hide()
        opened.append(form)
"""


@pytest.mark.parametrize("place", ["toolbox", "batch", "modeler"])
def test_every_form_opens_whatever_layer_is_active(plugin, samples, place):
    printed = in_own_qgis(OPEN_ALL, place, samples["PARALLAX_SCENE"], check=False)
    assert printed == [
        f"{active} {algorithm.name()} True"
        for active in ("nothing", "raster", "vector")
        for algorithm in plugin.algorithms()
    ]


USE_WIDGETS = """
from unittest.mock import patch
from qgis.core import QgsProcessingModelChildParameterSource
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QFileDialog, QToolButton
from support.forms import FORMS, field_of, start_desktop

start_desktop()
for place, open_form in FORMS.items():
    form = open_form(plugin.provider.algorithm("chiwawa"))
    form.show()
    box, number = field_of(form, "PIXEL_DIP", QDoubleSpinBox)
    entries, entry = field_of(form, "ICE_SCENE", QComboBox)
    print(box.text(), number(), entries.currentText(), entry(), sep="|")
    box.resize(200, 24)
    QTest.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(box.width() - 5, 5))
    print(round(number(), 6))
    box.clear()
    print(number())
    QTest.keyClicks(box, "0\\r")
    print(float(number()))
    if place == "modeler":  # later versions of QGIS start on "Model input", where a user first chooses "Value"
        form.widget.widget.wrappers["INPUT"].setWidgetValue(QgsProcessingModelChildParameterSource.fromStaticValue(""))
    button, image = field_of(form, "INPUT", QToolButton, "productFolder")
    with patch.object(QFileDialog, "getExistingDirectory", return_value=sys.argv[1]):
        button.click()
    print(image())
    form.hide()
    globals()[place] = form
"""


def test_defaults_show_but_are_not_sent_and_a_folder_can_be_chosen(tmp_path):
    expected = ["By preset: 0.08, 0.04 or 0|None|Default: No|None", "0.09", "None", "0.0", str(tmp_path)]
    assert in_own_qgis(USE_WIDGETS, tmp_path) == 3 * expected


def test_current_qgis_gets_the_additions_without_the_hook_that_4_4_drops(plugin):
    if Qgis.versionInt() < 34400:
        pytest.skip("this QGIS has only the old hook; make test-qgis344 runs this test")
    definitions = [each for algorithm in plugin.algorithms() for each in algorithm.parameterDefinitions()]
    assert [each.name() for each in definitions if "class" in each.metadata().get("widget_wrapper", {})] == []

    def widget_of(name):
        parameter = plugin.algorithm("chiwawa").parameterDefinition(name)
        standard = QgsProcessingGui.WidgetType.Standard
        wrappers.append(QgsGui.processingGuiRegistry().createParameterWidgetWrapper(parameter, standard))
        gc.collect()
        return wrappers[-1].createWrappedWidget(QgsProcessingContext())

    wrappers = []
    assert widget_of("DARK").text() == "Default: 0.07"
    assert widget_of("INPUT").findChild(QToolButton, "productFolder").text() == "Folder…"
