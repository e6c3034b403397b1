"""Telling the kind of a quality raster from its name and, where that is not enough, from its values."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError
from ...core.progress import Progress
from ...readers.formats.stored import StoredRaster
from .kinds import KINDS
from .sampling import sampled_codes

_FILL = 255
_HIGHEST_SCL = 11
_HIGHEST_FMASK = 5
_HLS_FLAGS = 0b111110
_QA60_VALUES = {0, 1 << 10, 1 << 11, 3 << 10}
_CLOUD_QA_VALUES = {0, 1, 2, 4, 5, 8, 9}
_PIXEL_QA_CLASSES = 0b111110
_PIXEL_QA_CLEAR = 1 << 1
_PIXEL_QA_WATER = 1 << 2
_PIXEL_QA_CLOUD = 1 << 5
# The earliest BQA always has a cloud confidence in its top two bits, and Collection 1 never uses them.
_LOWEST_EARLY_BQA = 1 << 14


def kind_of(raster: StoredRaster, band: int, name: str, progress: Progress) -> str:
    """Return the key of a band's kind. `name` is the band's own, or else its file's."""
    named = [kind.key for kind in KINDS.values() if kind.found_in(name)]
    if len(named) == 1 and named != ["maja_clm"]:
        return named[0]
    values = sampled_codes(raster, band)
    if named == ["maja_clm"]:
        # Sentinel Hub calls s2cloudless's mask of 0 and 1 CLM too. MAJA never sets its lowest bit alone.
        return "s2cloudless" if 1 in values and set(values.tolist()) <= {0, 1, _FILL} else "maja_clm"
    if "landsat_bqa" in named:
        return "landsat_bqa_early" if (values >= _LOWEST_EARLY_BQA).any() else "landsat_bqa"
    if "hls_fmask" in named:
        if name.upper().startswith("HLS") or (values[values != _FILL] > _HIGHEST_FMASK).any():
            return "hls_fmask"
        is_python = _HIGHEST_FMASK in values or raster.no_data[band] == 0
        guess: str | None = "python_fmask" if is_python else "fmask"
    else:
        guess = named[-1] if named else kind_by_values(values)
    file_name = raster.name
    if guess is None:
        raise InputError(
            f"Neither the name nor the values of {file_name} show what kind of quality band it is; set KIND, or "
            "choose the product that it came with."
        )
    progress.warn(f"{file_name} is taken as {KINDS[guess].title}, which is a guess; if that is wrong, set KIND.")
    return guess


def looks_like_udm2(raster: StoredRaster) -> bool:
    """Whether a raster has eight bands, of which the first six hold only 0 and 1."""
    return len(raster.bands) == 8 and all((sampled_codes(raster, band) <= 1).all() for band in range(6))


def kind_by_values(values: np.ndarray) -> str | None:
    """Return the kind that some `sampled_codes` fit; None if they could be anyone's, as a few small numbers could."""
    codes = values[values != _FILL]
    flags = values[values > 1]
    if not codes.size or not flags.size:
        return None
    if _HIGHEST_FMASK < codes.max() <= _HIGHEST_SCL:
        return None if _may_be_cloud_qa(set(codes.tolist())) else "sentinel2_scl"
    if set(codes.tolist()) <= _QA60_VALUES:
        return "sentinel2_qa60"
    if _fits_pixel_qa(flags[flags != _FILL]):
        return "landsat_pixel_qa"
    # HLS never sets its lowest bit, and has the aerosol level in its top two.
    if 1 << 6 <= codes.max() < _FILL and not (codes & 1).any() and (codes & _HLS_FLAGS).any():
        return "hls_fmask"
    if flags.min() <= _FILL:
        return None
    # Both Landsat collections state cloud twice: as one bit, and as the highest of three confidences.
    # Each has a confidence of snow too.
    for kind, cloud_bit, confidence_bit, snow_bit in (("landsat_qa_pixel", 3, 8, 12), ("landsat_bqa", 4, 5, 9)):
        confidence = (flags >> confidence_bit) & 3
        has_confidences = (confidence > 0).all() and ((flags >> snow_bit) & 3).all()
        if has_confidences and ((confidence == 3) == ((flags >> cloud_bit) & 1)).all():
            return kind
    return None


def _may_be_cloud_qa(codes: set[int]) -> bool:
    """SR_CLOUD_QA has 1 for dark vegetation and 2 for cloud. It has 5 and 9 only where it has dark vegetation."""
    return codes <= _CLOUD_QA_VALUES and (1 in codes or (2 in codes and not codes & {5, 9}))


def _fits_pixel_qa(flags: np.ndarray) -> bool:
    """Each of its values has a confidence of cloud, and is clear, or water, or some of shadow, snow and cloud."""
    classes = flags & _PIXEL_QA_CLASSES
    is_ground = np.isin(classes, (_PIXEL_QA_CLEAR, _PIXEL_QA_WATER))
    is_covered = (classes > 0) & (classes & (_PIXEL_QA_CLEAR | _PIXEL_QA_WATER) == 0)
    cloud_confidence = (flags >> 6) & 3
    cirrus_confidence = (flags >> 8) & 3
    rules = (
        flags < 1 << 11,
        flags & 1 == 0,
        is_ground | is_covered,
        cloud_confidence > 0,
        (cloud_confidence < 3) | (flags & _PIXEL_QA_CLOUD > 0),
        cirrus_confidence != 2,
    )
    return bool(flags.size and np.all(rules))
