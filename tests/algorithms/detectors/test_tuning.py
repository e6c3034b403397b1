"""A session that keeps its steps between decisions gives the masks that a fresh run gives."""

import numpy as np
import pytest

from cloudsieve.algorithms.core.mask import is_cloud
from cloudsieve.algorithms.core.progress import SILENT
from cloudsieve.algorithms.detectors import pace
from cloudsieve.algorithms.detectors.chiwawa.decision import decide
from cloudsieve.algorithms.detectors.chiwawa.settings import ChiwawaSettings
from cloudsieve.algorithms.detectors.chris import draft
from cloudsieve.algorithms.workflows.job import open_job
from cloudsieve.algorithms.workflows.request import Request
from cloudsieve.algorithms.workflows.steps import measure


def session_of(samples, detector, *, decides_often=True):
    with open_job(samples[f"{detector.upper()}_SCENE"], Request(detector=detector)) as job:
        return measure(job, {}, SILENT, decides_often=decides_often)


def other_value(declaration, value):
    """Return a value a third of the slider away, or the next entry."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, str):
        return declaration.choices[declaration.choices.index(value) - 1]
    low, high = declaration.usual_range
    moved = low + (value - low + (high - low) / 3) % (high - low)
    return round(moved) if declaration.whole else moved


def test_chiwawa_keeps_no_step_that_a_setting_changes(samples):
    session = session_of(samples, "chiwawa")
    usual = session.decide({}, SILENT).settings
    for name, declaration in ChiwawaSettings.declarations().items():
        value = 9 if name == "ring_inner" else other_value(declaration, getattr(usual, name))
        session.decide({}, SILENT)
        kept = session.decide({name: value}, SILENT)
        assert np.array_equal(kept.stages, decide(session.evidence, kept.settings).stages), name


def test_probav_keeps_no_step_that_a_setting_changes(samples):
    session = session_of(samples, "probav")
    usual = session.decide({}, SILENT)
    for name, declaration in usual.settings.declarations().items():
        if name not in (*session.measured_with, "skipped_rules"):
            changes = {name: other_value(declaration, getattr(usual.settings, name))}
            kept = session.decide(changes, SILENT)
            fresh = session_of(samples, "probav", decides_often=False).decide(changes, SILENT)
            assert np.array_equal(kept.classes, fresh.classes) and np.array_equal(kept.kept, fresh.kept), name
            assert np.array_equal(session.decide({}, SILENT).classes, usual.classes), name


@pytest.mark.parametrize("changes", [{"cluster_count": 9}, {"endmembers": 4}])
def test_chris_drafts_its_slow_steps_and_the_exact_mask_is_none_the_worse(samples, monkeypatch, changes):
    monkeypatch.setattr(draft, "_PIXELS", 10_000)
    quick = {"iterations": 3}
    session = session_of(samples, "chris")
    session.decide(quick, SILENT)
    assert session.draft({**quick, "thin_product": 0.2}, SILENT) is None
    assert session.draft({**quick, **changes, "cloud_clusters": "1"}, SILENT) is None
    rough = session.draft({**quick, **changes}, SILENT)
    exact = session.decide({**quick, **changes}, SILENT)
    assert rough.settings == exact.settings and 0.88 < np.mean(is_cloud(rough.classes) == is_cloud(exact.classes)) < 1
    assert session.explain(rough, -1, -1).verdict and all(view() for view in session.views(rough).values())
    fresh = session_of(samples, "chris", decides_often=False).decide({**quick, **changes}, SILENT)
    assert np.array_equal(exact.classes, fresh.classes)
    assert session.draft({**quick, **changes}, SILENT) is None


@pytest.mark.parametrize(("detector", "changes"), [("chiwawa", {"bright_vnir": 0.2}), ("probav", {"sensitivity": 0.7})])
def test_a_draft_is_offered_only_after_a_slow_decision(samples, monkeypatch, detector, changes):
    monkeypatch.setattr(pace, "_DRAFT_CELLS", 30_000)
    session = session_of(samples, detector)
    usual = session.decide({}, SILENT)
    monkeypatch.setattr(pace, "_LONGEST_SECONDS", np.inf)
    assert session.draft(changes, SILENT) is None
    monkeypatch.setattr(pace, "_LONGEST_SECONDS", -1)
    rough = session.draft(changes, SILENT)
    exact = session.decide(changes, SILENT)
    with_exact, with_usual = (np.mean(is_cloud(rough.classes) == is_cloud(each.classes)) for each in (exact, usual))
    assert rough.settings == exact.settings and max(0.93, with_usual) < with_exact < 1
    rows, columns = rough.classes.shape
    assert session.explain(rough, rows - 1, columns - 1).verdict and session.charts(rough)
    assert {view()[0].shape for view in session.views(rough).values()} == {(rows, columns)}
    assert np.array_equal(exact.classes, session_of(samples, detector).decide(changes, SILENT).classes)
