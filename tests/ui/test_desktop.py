"""The menu and the message bar."""

from unittest.mock import Mock, patch

import pytest
from qgis.core import QgsProject
from qgis.gui import QgsMessageBar
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QPushButton

import support
from support.tuning import discard, loaded_mask, settle


@pytest.fixture
def desktop(qgis_new_project, monkeypatch):
    from processing.gui import Postprocessing

    monkeypatch.setattr(Postprocessing, "iface", None, raising=False)
    iface = Mock(**{"mainWindow.return_value": None, "messageBar.return_value": QgsMessageBar()})
    loaded = support.PLUGIN.classFactory(iface)
    loaded.initProcessing = lambda: None  # the session's provider stays
    loaded.initGui()
    yield loaded
    if loaded.window is not None:
        discard(loaded.window)
    loaded.unload()


def test_the_menu_opens_the_automatic_mask_and_the_manual(desktop):
    entries = {action.text(): action for action in desktop.actions}
    with patch("processing.execAlgorithmDialog") as form, patch.object(QDesktopServices, "openUrl") as browser:
        entries["Automatic cloud mask…"].trigger()
        entries["Help"].trigger()
    form.assert_called_once_with("cloudsieve:detect")
    with open(browser.call_args.args[0].toLocalFile(), encoding="utf-8") as page:
        assert "<title>Cloudsieve</title>" in page.read()


def test_the_menu_opens_the_tools_for_several_dates(desktop):
    with patch("processing.execAlgorithmDialog") as form:
        for action in desktop.actions[2:5]:
            action.trigger()
    assert [call.args for call in form.call_args_list] == [
        (f"cloudsieve:{name}",) for name in ("series", "timeseries", "composite")
    ]


def test_the_message_bar_gives_the_cover_and_leads_on(desktop, samples):
    import processing

    for _ in range(2):
        QgsProject.instance().clear()
        parameters = {"INPUT": samples["PROBAV_SCENE"], "OUTPUT": "TEMPORARY_OUTPUT"}
        cover = processing.runAndLoadResults("cloudsieve:detect", parameters)["CLOUD_COVER"]
    (notice,) = desktop.iface.messageBar().items()
    assert notice.title() == f"{cover:.1f} % cloud"
    buttons = {button.text(): button for button in notice.findChildren(QPushButton)}
    with patch("processing.execAlgorithmDialog") as form:
        buttons["Remove the clouds…"].click()
    form.assert_called_once_with("cloudsieve:applymask", {"MASK": loaded_mask(), "INPUT": samples["PROBAV_SCENE"]})
    buttons["Tune and paint…"].click()
    assert settle(desktop.window).cover == cover
