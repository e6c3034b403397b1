"""What the shipped models record of their fits."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cloudsieve.algorithms.detectors.combined.model import shipped_model
from cloudsieve.algorithms.masks.shadows.network import shipped_network
from support import ROOT
from training.manifest import read_manifest
from training.probav.table import scenes_of
from training.runtime_check import (
    CHECK_CELL_SIZE,
    PYTORCH_ITEM,
    check_features,
    check_stack,
    check_values,
    dead_layers,
    samples_of,
)

TABLES = ROOT / "resources" / "tables"
# These hold physical constants and the facts of sensors and formats.
NOT_FITTED = ("*_bands.csv", "sensors.json", "gas_transmittance.csv", "solar_irradiance.csv", "water_absorption.csv")
FITTED = [path for path in sorted(TABLES.rglob("*.*")) if not any(path.match(pattern) for pattern in NOT_FITTED)] + [
    ROOT / "training" / "thresholds.json"
]


def scenes_behind(path):
    text = path.read_text("utf-8")
    if path.suffix == ".csv":
        return scenes_of(text)
    document = json.loads(text)
    records = document.values() if path.name == "thresholds.json" else [document.get("record", document)]
    return [name for record in records for name in record["scenes"]]


@pytest.mark.parametrize("path", FITTED, ids=lambda path: path.name)
def test_no_barred_label_reaches_a_shipped_table_or_constant(path):
    may_fit = {entry.name: entry.may_fit for entry in read_manifest(Path("data"))}
    scenes = scenes_behind(path)
    assert scenes and not all(may_fit.values())
    assert [name for name in scenes if not may_fit[name]] == []


def test_the_networks_record_their_seed_and_steps():
    for network in (shipped_model().network, shipped_network()):
        assert network.weights.record["seed"] >= 0 and network.weights.record["steps"] > 0


def test_no_layer_of_the_cloud_network_is_dead():
    weights = shipped_model().network.weights
    assert dead_layers(weights, check_features()) == []
    cut = replace(weights.layers["encode_8"], bias=weights.layers["encode_8"].bias - 1e4)
    assert "encode_8" in dead_layers(replace(weights, layers={**weights.layers, "encode_8": cut}), check_features())


@pytest.mark.parametrize("numba", ["1", "0"])
def test_the_runtime_gives_what_pytorch_gave(monkeypatch, numba):
    monkeypatch.setenv("CLOUDSIEVE_NUMBA", numba)
    clouds = shipped_model().network
    shadows = shipped_network()
    names = shadows.weights.record["cues"]
    cues = check_values(len(names))
    outputs = {
        clouds: clouds.log_odds(check_stack(), top_of_atmosphere=True, cell_size=CHECK_CELL_SIZE),
        shadows: shadows.log_odds(dict(zip(names, cues)), cues.shape[1:]),
    }
    for network, output in outputs.items():
        expected = network.weights.record[PYTORCH_ITEM]
        assert np.std(expected) > 0.5
        np.testing.assert_allclose(samples_of(output), expected, rtol=1e-3, atol=2e-3)
