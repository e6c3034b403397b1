import sys

import pytest
from qgis.PyQt import sip

from support.tuning import discard, new_window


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
    if not sip.isdeleted(window):
        discard(window)
