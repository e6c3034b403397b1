"""Model 1: each pixel's class by a class table.

SENSITIVITY moves only the lower limits on brightness. So the other tests are made once, and leave a bit for each class
that a pixel may still have. A brightness is a whole number of counts, so a table gives the bits that it leaves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays.kernels.first_match import WORDS
from .class_table import ClassTable
from .spectral import PARAMETERS, Spectral

_STRIP_PIXELS = 60_000  # so that the comparisons stay in the cache
# Each brightness is the mean of these of the four bands.
_BRIGHTNESSES = {"blue": [0], "red": [1], "nir": [2], "swir": [3], "mean3": [0, 1, 2], "mean4": [0, 1, 2, 3]}
_MAX_SUM = np.iinfo(np.int16).max


class Candidates(NamedTuple):
    """An image's pixels for `first_match`: the classes that each may have, and its brightnesses as sums."""

    classes: np.ndarray
    sums: np.ndarray


def candidates(table: ClassTable, image: Spectral) -> Candidates:
    """Make all of a table's tests but the lower limits on brightness."""
    low = np.where(np.isin(PARAMETERS, list(_BRIGHTNESSES)), -np.inf, table.low)
    sides = (np.greater_equal, low, -np.inf), (np.less_equal, table.high, np.inf)
    # Each rule is a list of tests: (comparison, index of the parameter, limit).
    rules = {
        index: [
            (compare, int(at), float(limits[index, at]))
            for compare, limits, unlimited in sides
            for at in np.flatnonzero(limits[index] != unlimited)
        ]
        for index, name in enumerate(table.names)
        if name
    }
    tests = {test for rule in rules.values() for test in rule}  # many classes share a limit
    used = {at for _, at, _ in tests}
    rows, columns = image.valid.shape
    step = max(1, _STRIP_PIXELS // columns)
    bits = np.zeros((rows, columns, 8 * WORDS), np.uint8)
    for start in range(0, rows, step):
        strip = slice(start, min(start + step, rows))
        values = {at: image.parameter(PARAMETERS[at], strip) for at in used}
        met = {(compare, at, limit): compare(values[at], limit) for compare, at, limit in tests}
        planes = np.zeros((max(rules) // 8 + 1, strip.stop - start, columns), np.uint8)
        for index, rule in rules.items():
            inside = image.valid[strip].copy()
            for test in rule:
                inside &= met[test]
            planes[index // 8] |= inside.view(np.uint8) * np.uint8(1 << index % 8)
        for byte, plane in enumerate(planes):
            bits[strip, :, byte] = plane
    names = _limited_brightnesses(table)
    sums = np.empty((len(names), rows, columns), np.int16)
    for total, name in zip(sums, names):
        image.counts[_BRIGHTNESSES[name]].sum(axis=0, out=total)
    pixels = rows * columns
    return Candidates(classes=bits.view("<u8").reshape(pixels, WORDS), sums=sums.reshape(len(names), pixels))


def brightness_tables(table: ClassTable, sensitivity: float, faintest: int) -> np.ndarray:
    """Return (brightness, sum of counts, WORDS): the classes up to `faintest` for which each sum is bright enough.

    `sensitivity` divides the lower limits.
    """
    least_sums = []
    for name in _limited_brightnesses(table):
        means = np.arange(_MAX_SUM + 1, dtype=np.float32) / np.float32(len(_BRIGHTNESSES[name]))
        least_sums.append(
            np.searchsorted(means, table.low[:faintest, PARAMETERS.index(name)] / np.float32(sensitivity))
        )
    tables = np.zeros((len(least_sums), _MAX_SUM + 2, WORDS), np.uint64)
    indices = np.arange(faintest)
    for bits, least in zip(tables, least_sums):
        np.bitwise_or.at(bits, (least, indices // 64), np.uint64(1) << (indices % 64).astype(np.uint64))
    highest = max(least[least <= _MAX_SUM].max(initial=0) for least in least_sums)
    return np.bitwise_or.accumulate(tables[:, : highest + 1], axis=1)


def _limited_brightnesses(table: ClassTable) -> list[str]:
    """Return the brightnesses that have a lower limit in some class. Blue always counts, so that there is a table."""
    listed = table.low[[bool(name) for name in table.names]]
    return [name for name in _BRIGHTNESSES if name == "blue" or (listed[:, PARAMETERS.index(name)] > -np.inf).any()]
