"""Telling the kind of a quality raster from its name and, where that is not enough, from its values."""

from __future__ import annotations

import numpy as np

from ...core.errors import InputError
from ...core.grid import Window, spread_indices
from ...core.progress import Progress
from ...readers.formats.stored import StoredRaster
from .kinds import KINDS
from .layers import band_reader

_SAMPLED_STRIPS = 8
_STRIP_ROWS = 64
_FILL = 255
_HIGHEST_SCL = 11
_HIGHEST_FMASK = 5
_HLS_FLAGS = 0b111110
# The earliest BQA always has a cloud confidence in its top two bits, and Collection 1 never uses them.
_LOWEST_EARLY_BQA = 1 << 14


def kind_of(raster: StoredRaster, band: int, name: str, progress: Progress) -> str:
    """Return the key of a band's kind. `name` is the band's own, or else its file's."""
    named = [kind.key for kind in KINDS.values() if kind.found_in(name)]
    if len(named) == 1:
        return named[0]
    values = _sampled_values(raster, band)
    if "landsat_bqa" in named:
        return "landsat_bqa_early" if (values >= _LOWEST_EARLY_BQA).any() else "landsat_bqa"
    if "hls_fmask" in named:
        if name.upper().startswith("HLS") or (values[values != _FILL] > _HIGHEST_FMASK).any():
            return "hls_fmask"
        is_python = _HIGHEST_FMASK in values or raster.no_data[band] == 0
        guess: str | None = "python_fmask" if is_python else "fmask"
    else:
        guess = named[-1] if named else _kind_by_values(values)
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
    return len(raster.bands) == 8 and all((_sampled_values(raster, band) <= 1).all() for band in range(6))


def _kind_by_values(values: np.ndarray) -> str | None:
    """Only kinds whose values no other kind shares are told. A few small numbers could be anyone's codes."""
    codes = values[values != _FILL]
    if codes.size and _HIGHEST_FMASK < codes.max() <= _HIGHEST_SCL:
        return "sentinel2_scl"
    # HLS never sets its lowest bit, and has the aerosol level in its top two.
    if codes.size and 1 << 6 <= codes.max() < _FILL and not (codes & 1).any() and (codes & _HLS_FLAGS).any():
        return "hls_fmask"
    flags = values[values > 1]
    if not flags.size or flags.min() <= _FILL:
        return None
    # Both Landsat collections state cloud twice: as one bit, and as the highest of three confidences.
    for kind, cloud_bit, confidence_bit in (("landsat_qa_pixel", 3, 8), ("landsat_bqa", 4, 5)):
        confidence = (flags >> confidence_bit) & 3
        if (confidence > 0).all() and ((confidence == 3) == ((flags >> cloud_bit) & 1)).all():
            return kind
    return None


def _sampled_values(raster: StoredRaster, band: int) -> np.ndarray:
    """Return the distinct values in some strips of a band, as 16-bit patterns."""
    rows, columns = raster.grid.shape
    height = min(rows, _STRIP_ROWS)
    read = band_reader(raster, band)
    tops = spread_indices(rows - height + 1, _SAMPLED_STRIPS)
    values = np.unique(np.concatenate([np.unique(read(Window(top, 0, height, columns))) for top in tops]))
    return values[np.abs(values) < 1 << 16].astype(np.int32) & 0xFFFF
