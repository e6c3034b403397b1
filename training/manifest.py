"""The reference scenes, as scenes.csv lists them. Every fit and every score takes its places and licences from here."""

from __future__ import annotations

import csv
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from algorithms.core.mask import MaskClass
from algorithms.rasters.gdal_access import open_raster
from algorithms.readers.options import ReadOptions

MANIFEST = Path(__file__).with_name("scenes.csv")
FOLDS = 3
# Where fitting once for each fold costs too much, this fold alone is left out.
VALIDATION_FOLD = 0
UNLABELLED = 255
# Whether a scene and its labels may shape what the plugin ships. Any scene may be scored.
ALLOWS_FITTING = {
    "Apache-2.0": True,
    "CC-BY-4.0": True,
    "Copernicus": True,
    "ESA": True,
    "GPL-3.0": True,
    "MIT": True,
    "USGS": True,
    "CC-BY-NC-4.0": False,
    "unknown": False,
}
# For each of Landsat's quality bands: the values that are surely cloud, and those that are surely not.
_QUALITY_CODES = {"BQA": ((2800, 6896), (2720, 2976)), "QA_PIXEL": ((22280, 55052), (30048, 29986))}
_SKY_CLASSES = {"clear": MaskClass.CLEAR, "veil": MaskClass.THIN_CLOUD, "overcast": MaskClass.CLOUD}


@dataclass(frozen=True)
class Entry:
    """One row of the manifest. Scenes of one `place` may overlap, so they share a `fold` and are left out together.

    `label` is the name of a raster beside the scene, or one of these words:
    "clear" (the whole scene is), "sky" (the series' skies.json labels it as a whole), "quality" (Landsat's quality
    band) or "table" (the file is a table of labelled pixels).
    `snow` is "labelled" (as class 3), "unlabelled" (the scene has snow, which is labelled clear) or "none".
    """

    data: Path  # the folder of the reference scenes
    name: str  # the path within `data`
    place: str
    fold: int
    level: str  # "toa", "surface" or "radiance"
    pixel_size: float  # m
    label: str
    licence: str
    snow: str
    sun_zenith: float | None  # degrees, for a scene that needs it and does not state it

    @property
    def path(self) -> Path:
        return self.data / self.name

    @property
    def collection(self) -> str:
        """The set that it is scored with, such as "sentinel2/l1c". All the series are one set."""
        return "series" if self.label == "sky" else str(PurePosixPath(self.name).parent)

    @property
    def may_fit(self) -> bool:
        return ALLOWS_FITTING[self.licence]

    @property
    def top_of_atmosphere(self) -> bool:
        return self.level != "surface"

    @property
    def options(self) -> ReadOptions:
        """What a user would have to tell the reader."""
        return ReadOptions(sun_zenith=self.sun_zenith)

    def sky(self) -> str:
        """Return "clear", "veil", "overcast", "partly" or "unsure" for a date of a series."""
        folder = self.data / "series"
        return json.loads((folder / "skies.json").read_text("utf-8"))[self.path.relative_to(folder).as_posix()]

    def read_label(self) -> np.ndarray:
        """Return uint8 (row, column) in the mask's classes, with UNLABELLED where the class is not known."""
        if self.label == "quality":
            return _quality_label(self.path.parent)
        if self.label in ("clear", "sky"):
            raster = open_raster(str(self.path))
            whole = _SKY_CLASSES.get(self.sky(), UNLABELLED) if self.label == "sky" else MaskClass.CLEAR
            return np.full((raster.RasterYSize, raster.RasterXSize), whole, np.uint8)
        return open_raster(str(self.path.with_name(self.label))).ReadAsArray()


def read_manifest(data: Path, collections: Sequence[str] = ()) -> list[Entry]:
    """Return the scenes under the folder `data`: those of the named `collections`, or all."""
    with MANIFEST.open(encoding="utf-8", newline="") as file:
        entries = [_entry(data, row) for row in csv.DictReader(file)]
    unknown = set(collections) - {entry.collection for entry in entries}
    if unknown:
        raise ValueError(f"{MANIFEST.name} has no collection named {', '.join(sorted(unknown))}.")
    return [entry for entry in entries if not collections or entry.collection in collections]


def for_fitting(entries: Iterable[Entry], *, left_out: int | None = None) -> list[Entry]:
    """Return the scenes that may shape a model: those whose licence allows it, outside the fold `left_out`."""
    return [entry for entry in entries if entry.may_fit and entry.fold != left_out]


def for_validation(entries: Iterable[Entry]) -> list[Entry]:
    """Return the scenes that a model has not seen if it was fitted without VALIDATION_FOLD."""
    return [entry for entry in entries if entry.fold == VALIDATION_FOLD or not entry.may_fit]


def names_of(entries: Iterable[Entry]) -> list[str]:
    """Return the scenes' names, as a fitted model records them under "scenes"."""
    return sorted({entry.name for entry in entries})


def _entry(data: Path, row: dict[str, str]) -> Entry:
    return Entry(
        data=data,
        name=row["path"],
        place=row["place"],
        fold=int(row["fold"]),
        level=row["level"],
        pixel_size=float(row["pixel_size"]),
        label=row["label"],
        licence=row["licence"],
        snow=row["snow"],
        sun_zenith=float(row["sun_zenith"]) if row["sun_zenith"] else None,
    )


def _quality_label(folder: Path) -> np.ndarray:
    ((path, codes),) = [
        (path, codes) for band, codes in _QUALITY_CODES.items() for path in folder.glob(f"*_{band}.TIF")
    ]
    quality = open_raster(str(path)).ReadAsArray()
    conditions = [np.isin(quality, values) for values in codes]
    return np.select(conditions, [MaskClass.CLOUD, MaskClass.CLEAR], UNLABELLED).astype(np.uint8)
