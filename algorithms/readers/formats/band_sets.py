"""Sorting the files of a folder into scenes, by names that differ only in the band. No file is opened."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from pathlib import PurePosixPath

from .band_names import colour_word, is_ancillary
from .sensors import band_code, without_band_code

SUFFIXES = (".tif", ".tiff", ".jp2", ".img")
# What stands in place of the band in the names of the scene's other layers.
OTHER_LAYER = r"(TCI|PVI|SCL|AOT|WVP|visual|preview|thumbnail|Fmask|QA\w*|BQA|[SV][AZ]A|B\d\w*)"

_LEAST_BANDS = 3
# Parts of a name that differ between the bands of one scene.
_VARYING = re.compile(r"[_.-]\d\dm(?![a-z0-9])|_VCID_1|(?<![a-z0-9])S[RT]_(?=B\d)", re.IGNORECASE)
_OTHER_LAYER = re.compile(OTHER_LAYER, re.IGNORECASE)
_WORD_EDGE = re.compile(r"(?<![a-z0-9])(?=[a-z0-9])|(?<=[a-z0-9])(?![a-z0-9])")

BandSet = Mapping[str, str]  # a scene's files by their band's code or colour


@dataclass(frozen=True, eq=False)
class BandSets:
    """`sets` has each scene under its files' name, with a star for the band. `keys` has those names in lower case."""

    sets: Mapping[str, BandSet]
    keys: Mapping[str, str]

    def key_of(self, name: str) -> str | None:
        """Return the key of the scene that a file is a band or another layer of; None if there is none."""
        stem = _stem(name)
        own = (key for key, _ in _readings(stem) if key in self.sets)
        others = (self.keys[key] for key in _keys_as_other_layer(stem) if key in self.keys)
        return next(own, None) or next(others, None)


@lru_cache(maxsize=4)  # a batch asks about the same folder for each of its scenes
def band_sets(names: tuple[str, ...]) -> BandSets:
    """Return the scenes among the names of some files, which may lie in subfolders such as R10m/."""
    # A band's finest file sorts first.
    readings = {name: list(_readings(_stem(name))) for name in sorted(names) if name.lower().endswith(SUFFIXES)}
    candidates: dict[str, set[str]] = {}
    for key, label in (reading for each in readings.values() for reading in each):
        candidates.setdefault(key, set()).add(label)
    sets: dict[str, dict[str, str]] = {}
    for name, each in readings.items():
        for key, label in each:
            if len(candidates[key]) >= _LEAST_BANDS:
                sets.setdefault(key, {}).setdefault(label, name)
                break
    kept = {
        key: bands
        for key, bands in sets.items()
        # Theia has each band twice, and FRE is corrected for slopes as well.
        if len(bands) >= _LEAST_BANDS and not ("_SRE_" in key and key.replace("_SRE_", "_FRE_") in sets)
    }
    return BandSets(sets=kept, keys={_comparable(key): key for key in kept})


def _stem(name: str) -> str:
    return _VARYING.sub("", PurePosixPath(name).stem)


def _readings(stem: str) -> Iterator[tuple[str, str]]:
    """Yield each way to read a name as a scene's key and a band, the surest first.

    In plot_B2_red the band is the colour, in Red_River_B2 it is the number, and in B02_blue it is both.
    """
    if is_ancillary(stem):
        return
    code = band_code(f"_{stem}")
    colour = colour_word(stem)
    if colour:
        yield "*".join(stem.rsplit(colour, 1)), colour
    if code:
        yield without_band_code(stem), code
    if code and colour:
        yield "".join(without_band_code(stem).rsplit(colour, 1)), code


def _keys_as_other_layer(stem: str) -> Iterator[str]:
    """Yield the key that a file's scene has if some of the words in its name are those of another layer."""
    stem = _comparable(stem)
    edges = [match.start() for match in _WORD_EDGE.finditer(stem)]
    for start, end in combinations(edges, 2):
        if _OTHER_LAYER.fullmatch(stem, start, end):
            yield f"{stem[:start]}*{stem[end:]}"


def _comparable(name: str) -> str:
    return name.lower().replace("_sre_", "_fre_")
