from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from training.manifest import FOLDS, for_fitting, read_manifest
from training.scoring import Counts, cloud_counts, shadow_counts, snow_counts

ENTRIES = read_manifest(Path("data"))


def test_a_place_lies_in_one_fold():
    folds = defaultdict(set)
    for entry in ENTRIES:
        folds[entry.place].add(entry.fold)
    assert {frozenset(own) for own in folds.values()} == {frozenset([fold]) for fold in range(FOLDS)}


def test_barred_scenes_and_the_fold_left_out_are_not_for_fitting():
    names = {entry.name for entry in for_fitting(ENTRIES)}
    assert "sentinel2/labelled/india_clear.tif" in names  # it is all clear, so it needs no label
    assert not [name for name in names if "finland" in name or ("india" in name and "cloudy" in name)]
    assert {entry.fold for entry in for_fitting(ENTRIES, left_out=1)} == {0, 2}


def test_an_unknown_collection_is_named():
    with pytest.raises(ValueError, match="no collection named sparcs"):
        read_manifest(Path("data"), ["sparcs"])


def test_every_scene_has_its_label(real_data):
    for entry in read_manifest(real_data):
        assert entry.path.is_file(), entry.name
        if entry.label != "table":
            assert set(np.unique(entry.read_label())) <= {0, 1, 2, 3, 5, 255}, entry.name


def test_counts_of_each_class():
    label = np.array([1, 2, 1, 0, 0, 3, 3, 5, 5, 255])
    mask = np.array([2, 1, 3, 1, 5, 4, 0, 5, 1, 1])
    (entry, *_) = read_manifest(Path("data"), ["multispectral/sparcs"])
    assert cloud_counts(mask, entry, label) == (2, 1, 2, 4, 10)
    assert shadow_counts(mask, label) == (1, 1, 1, 3, 10)
    assert snow_counts(mask, label) == (1, 1, 1, 4, 10)


@pytest.mark.parametrize(
    ("counts", "is_blunder"),
    [
        ((4, 6, 0, 90), True),
        ((6, 4, 0, 90), False),
        ((0, 1, 0, 99), False),
        ((0, 0, 21, 79), True),
        ((90, 0, 9, 1), False),
    ],
)
def test_a_blunder_is_much_of_a_class_that_matters(counts, is_blunder):
    assert Counts(*counts, pixels=100).is_blunder == is_blunder
