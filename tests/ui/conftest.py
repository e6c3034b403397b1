import sys

import pytest
from qgis.core import QgsProject, QgsRasterLayer

from support.tuning import discard, new_window, settle


@pytest.fixture(autouse=True)
def no_slot_raises(plugin, monkeypatch):
    """Qt hands an exception in a slot to the hook, and goes on."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda _, error, __: raised.append(error))
    yield
    if raised:
        raise raised[0]


@pytest.fixture
def window(qgis_new_project):
    window = new_window()
    yield window
    discard(window)


@pytest.fixture
def open_window(qgis_new_project):
    """Open a window on a file's layer, or on none. The one before it is closed first."""
    windows = []

    def open_on(path=None, **options):
        while windows:
            discard(windows.pop())
        layer = path and QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "layer"))
        windows.append(new_window(layer, **options))
        settle(windows[0])
        return windows[0]

    yield open_on
    discard(windows.pop())
