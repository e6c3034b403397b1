"""A network's weights as JSON, since QGIS's plugin repository takes no binary files."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .layers import Convolution

_SIGNIFICANT_DIGITS = 4


@dataclass(frozen=True, eq=False)
class Weights:
    """Fitted `layers` by name, and the `record` of their fit.

    The record has "credit" (a sentence), "seed", "steps" and "scenes" (the names of those that were fitted on).
    A model may add more.
    """

    layers: Mapping[str, Convolution]
    record: Mapping[str, Any]

    @classmethod
    def read(cls, path: Path) -> Weights:
        document = json.loads(path.read_text(encoding="utf-8"))
        layers = {name: _from_json(layer) for name, layer in document["layers"].items()}
        return cls(layers=layers, record=document["record"])

    def rounded(self) -> Weights:
        """Return these weights as they are once written and read."""
        layers = {name: _from_json(_as_json(layer)) for name, layer in self.layers.items()}
        return Weights(layers=layers, record=self.record)

    def write(self, path: Path) -> None:
        """Write a line for each item of the record, and one for each layer."""
        record = _lines(self.record)
        layers = _lines({name: _as_json(layer) for name, layer in self.layers.items()})
        path.write_text(f'{{"record": {record},\n"layers": {layers}}}\n', encoding="utf-8")


def _from_json(layer: Mapping[str, Any]) -> Convolution:
    return Convolution(
        weights=np.array(layer["weights"], np.float32).reshape(layer["shape"]),
        bias=np.array(layer["bias"], np.float32),
        relu=layer["relu"],
    )


def _as_json(layer: Convolution) -> dict[str, Any]:
    return {
        "shape": layer.weights.shape,
        "relu": layer.relu,
        "bias": _rounded(layer.bias),
        "weights": _rounded(layer.weights),
    }


def _rounded(numbers: np.ndarray) -> list[float]:
    return [float(f"{number:.{_SIGNIFICANT_DIGITS}g}") for number in numbers.ravel().tolist()]


def _lines(items: Mapping[str, object]) -> str:
    lines = [f"{json.dumps(name)}: {json.dumps(value, separators=(',', ':'))}" for name, value in items.items()]
    return "{\n" + ",\n".join(lines) + "\n}"
