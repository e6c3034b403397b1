"""The distributions of the features under a clear sky, kept as quantiles in a JSON file."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.declarations import StoredFile
from ...core.errors import SettingsError
from ...core.package import RESOURCES
from ...core.text import parse_json
from .evidence import Evidence
from .features import FEATURES, NO_DATA
from .significance import LEVELS

FORMAT_VERSION = 1
_PROBABILITIES = np.linspace(0, 1, 101)


@dataclass(frozen=True, eq=False)
class ClearSky:
    """Each feature's quantiles, evenly spaced from 0 to 1. They hold only for the solver that they were fitted with."""

    quantiles: dict[str, np.ndarray]
    published: bool

    @classmethod
    def fit(cls, histograms: Mapping[str, np.ndarray], *, published: bool, gain: float = 1.0) -> ClearSky:
        """Fit to histograms of the codes, such as those of `code_histograms`. L is multiplied by `gain`."""
        quantiles = {}
        for letter, feature in FEATURES.items():
            used = np.flatnonzero(histograms[letter])
            shares = histograms[letter][used] / histograms[letter].sum()
            middles = np.cumsum(shares) - shares / 2
            quantiles[letter] = np.interp(_PROBABILITIES, middles, feature.values()[used]) * (
                gain if letter == "L" else 1
            )
        return cls(quantiles, published)

    def uniformising_table(self, letter: str, gain: float = 1.0) -> np.ndarray:
        """Return uint16 (256): for each code of a feature, how cloud-like it is among clear pixels (eq. 17 or 18).

        The result runs from 0 to LEVELS. The feature's values are first multiplied by `gain`.
        """
        quantiles = self.quantiles[letter]
        values = gain * np.nan_to_num(FEATURES[letter].values())
        probabilities = np.linspace(0, 1, len(quantiles))
        # From both sides, so that a value which many pixels share lands in the middle of their ranks.
        below = (
            np.interp(values, quantiles, probabilities) + np.interp(-values, -quantiles[::-1], probabilities[::-1])
        ) / 2
        return np.rint(LEVELS * (below if FEATURES[letter].rises else 1 - below)).astype(np.uint16)

    def text(self, note: str, *, scenes: Sequence[str] = ()) -> str:
        """Return the JSON text, with one line for each feature. `scenes` names those that it was fitted on."""
        header = {
            "format_version": FORMAT_VERSION,
            "method": "published" if self.published else "default",
            "note": note,
            **({"scenes": list(scenes)} if scenes else {}),
        }
        entries = {**header, **{letter: [float(f"{q:.4g}") for q in self.quantiles[letter]] for letter in FEATURES}}
        return (
            "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()) + "\n}\n"
        )


class ClearSkyTables(NamedTuple):
    """The fits for Sentinel-2's two processing levels. They differ because the atmosphere makes the ground greyer."""

    top_of_atmosphere: StoredFile
    surface: StoredFile


def code_histograms(evidence: Evidence, clear: np.ndarray) -> dict[str, np.ndarray]:
    """Return, by each feature's letter, how many valid pixels of the boolean image `clear` have each of 256 codes."""
    histograms = {letter: np.zeros(256) for letter in FEATURES}
    for letter, histogram in histograms.items():
        for codes, chosen in zip(evidence.codes[letter], clear):  # by rows, since bincount widens to 8 bytes
            histogram += np.bincount(codes[chosen], minlength=256)
        histogram[NO_DATA] = 0
    return histograms


def shipped_tables(*, published: bool) -> ClearSkyTables:
    """Return our fits for Sentinel-2, for the published method or the default one."""

    def read(*, top_of_atmosphere: bool) -> StoredFile:
        path = shipped_path(published=published, top_of_atmosphere=top_of_atmosphere)
        return StoredFile(name=path.name, text=path.read_text("utf-8"))

    return ClearSkyTables(top_of_atmosphere=read(top_of_atmosphere=True), surface=read(top_of_atmosphere=False))


def shipped_path(*, published: bool, top_of_atmosphere: bool) -> Path:
    """Return the file of our fit for one method and processing level."""
    method = "published" if published else "default"
    level = "l1c" if top_of_atmosphere else "l2a"
    return RESOURCES / "tables" / "parallax" / f"{method}_{level}.json"


def read_clear_sky(file: StoredFile, *, published: bool) -> ClearSky:
    """Read a fit, and check that it was made with the solver in use."""
    name = file.name
    document = parse_json(file.text, name, "clear-sky file")
    again = "make it again with 'Fit parallax to a sensor'"
    if document.get("format_version") != FORMAT_VERSION or "method" not in document:
        raise SettingsError(f"{name} is not a clear-sky file that this version reads; {again}.")
    if (document["method"] == "published") != published:
        raise SettingsError(f"{name} was fitted for the method {document['method']!r}; set METHOD to that, or {again}.")
    try:
        quantiles = {letter: np.array(document[letter], float) for letter in FEATURES}
        rising = all(
            q.ndim == 1 and q.size > 1 and np.isfinite(q).all() and (np.diff(q) >= 0).all() for q in quantiles.values()
        )
    except (KeyError, TypeError, ValueError):
        rising = False
    if not rising:
        raise SettingsError(f"{name} lacks rising quantiles for each of M, A, R, K and L; {again}.")
    return ClearSky(quantiles, published)
