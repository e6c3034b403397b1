from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from algorithms.detectors.probav.class_table import OUR_TABLE
from algorithms.detectors.probav.settings import CLASS_COUNT
from training.manifest import for_fitting, names_of, read_manifest
from training.probav import table
from training.probav.examples import NAMES, Examples
from training.probav.fit import fit_rules
from training.probav.layout import UNFITTED_RULES, Condition, Rule
from training.probav.scenes import COLLECTIONS, MeasuredScene
from training.probav.simulation import ground, under_cloud

BRIGHT = Rule("bright", (Condition("blue", ">=", 300),))


@pytest.fixture
def pixels(random):
    """Pixels whose parameters are all from 0 to 1, but for a blue from 0 to 1000."""
    values = random.random((len(NAMES), 5000))
    values[NAMES.index("blue")] *= 1000
    return Examples(values, np.empty(0))


def wanting(pixels, is_cloud):
    return pixels._replace(weights=np.where(is_cloud, 1.0, -1.0)).scaled_to(1)


def test_planted_limits_are_recovered(pixels):
    is_cloud = (pixels.parameter("blue_over_red") >= 0.3) & (pixels.parameter("swir_over_red") <= 0.6)
    (rule,) = fit_rules([BRIGHT], wanting(pixels, is_cloud))
    assert rule.conditions == (
        *BRIGHT.conditions,
        ("blue_over_red", ">=", pytest.approx(0.3, abs=0.02)),
        ("swir_over_red", "<=", pytest.approx(0.6, abs=0.02)),
    )


def test_a_class_of_pure_cloud_gets_no_limit(pixels):
    assert fit_rules([BRIGHT], wanting(pixels, pixels.parameter("blue") >= 300)) == [BRIGHT]


def test_the_shipped_table_has_the_layout_and_names_its_scenes():
    text = OUR_TABLE.read_text()
    rows = [line.split(",") for line in text.splitlines() if line[0].isdigit()]
    assert len(rows) == len(UNFITTED_RULES) == CLASS_COUNT
    for (_, name, rule), unfitted in zip(rows, UNFITTED_RULES):
        assert name == unfitted.name and rule.startswith(" and ".join(map(str, unfitted.conditions)))
    scenes = table.scenes_of(text)
    assert set(scenes) <= set(names_of(for_fitting(read_manifest(Path("data"), COLLECTIONS))))
    assert sum("sparcs" in name for name in scenes) == 53


def test_a_fold_that_is_left_out_does_not_shape_the_table(monkeypatch):
    monkeypatch.setattr("training.probav.examples._LANDSCAPES", 2)
    monkeypatch.setattr("training.probav.examples._SEAS", 2)
    entries = read_manifest(Path("data"), ["multispectral/sparcs"])

    def scene(fold):
        rng = np.random.default_rng(fold)
        image, cloud = under_cloud(ground(fold, rng), rng)
        evidence = SimpleNamespace(counts=2000 * image)
        entry = next(each for each in entries if each.fold == fold)
        return MeasuredScene(entry=entry, evidence=evidence, cell_label=(cloud > 0.03).astype(np.uint8))

    text = table.derive_table([scene(0), scene(1)], left_out=0)
    assert text == table.derive_table([scene(1)])
    assert table.scenes_of(text) == [scene(1).entry.name]
