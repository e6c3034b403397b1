import json
from dataclasses import replace
from pathlib import Path

import pytest

from training.manifest import for_fitting, names_of, read_manifest
from training.scoring import Counts
from training.thresholds import RECORD, SEARCHES, best_trial

GOOD, FAIR, POOR = (Counts(hits, 100 - hits, 0, 100, pixels=200) for hits in (100, 90, 60))


def scene(place, licence="MIT"):
    return replace(read_manifest(Path("data"))[0], name=f"{place}.tif", place=place, licence=licence)


def test_a_place_that_is_left_out_has_no_part_in_the_choice():
    counts = {scene("a"): [GOOD, FAIR], scene("b"): [POOR, GOOD]}
    assert (best_trial(counts), best_trial(counts, left_out="b")) == (1, 0)


def test_a_barred_label_has_no_part_in_the_choice():
    assert best_trial({scene("a"): [GOOD, FAIR], scene("b", "CC-BY-NC-4.0"): [POOR, GOOD]}) == 0


def test_a_blunder_outweighs_a_small_pooled_gain():
    large = [Counts(hits, 10_000 - hits, 0, 10_000, pixels=20_000) for hits in (10_000, 9_900)]
    small = [Counts(hits, 10 - hits, 0, 10, pixels=20) for hits in (4, 6)]
    assert best_trial({scene("a"): large, scene("b"): small}) == 1


@pytest.mark.parametrize("detector", SEARCHES)
def test_the_record_is_of_todays_search(detector):
    record = json.loads(RECORD.read_text())[detector]
    assert record["best"] in SEARCHES[detector].trials()
    assert record["scenes"] == names_of(for_fitting(SEARCHES[detector].entries(Path("data"))))
