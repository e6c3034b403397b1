import json

import numpy as np

from algorithms.core.declarations import StoredFile
from algorithms.detectors.parallax.clear_sky import shipped_tables
from training import parallax
from training.manifest import read_manifest


def test_the_script_gives_the_shipped_tables(real_data):
    for fitted, shipped in zip(parallax.fit_tables(real_data), shipped_tables(published=False)):
        fitted, shipped = json.loads(fitted.text), json.loads(shipped.text)
        assert fitted["scenes"] == shipped["scenes"]
        for letter in "MARKL":
            np.testing.assert_allclose(fitted[letter], shipped[letter], rtol=0.02)


def test_a_fold_that_is_left_out_shapes_neither_table(real_data):
    folds = {entry.name: entry.fold for entry in read_manifest(real_data)}
    for file, shipped in zip(parallax.fit_tables(real_data, left_out=0), shipped_tables(published=False)):
        assert {folds[name] for name in json.loads(file.text)["scenes"]} == {1, 2}
        assert json.loads(file.text)["K"] != json.loads(shipped.text)["K"]


def test_a_scene_is_scored_with_the_tables_that_are_given(real_data):
    (entry,) = [each for each in read_manifest(real_data) if each.path.stem == "oncloudn_1"]
    tables = shipped_tables(published=False)
    shifting_ground = json.loads(tables.surface.text) | {"M": [19, 20], "A": [0, 0.001]}
    blind = tables._replace(surface=StoredFile(name="blind.json", text=json.dumps(shifting_ground)))
    assert parallax.score(entry, tables).recall > 0.5
    assert parallax.score(entry, blind).recall == 0
