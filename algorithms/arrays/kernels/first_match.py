"""The first of up to 128 rules that a pixel meets, where each rule is a bit and each test a table of bits."""

from __future__ import annotations

import numpy as np

from .compiler import Kernel

WORDS = 2  # of 64 bits; rule i is bit i % 64 of word i // 64
# The powers of two up to 2^63 leave different remainders of this prime, so a table finds a bit's place.
_PRIME = 67
_PLACES = np.zeros(_PRIME, np.uint8)
_PLACES[[pow(2, place, _PRIME) for place in range(64)]] = range(1, 65)


def first_match(met: np.ndarray, keys: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """Return uint8 (pixel): the number, from 1, of the first rule that passes all the tests; 0 if none does.

    `met` (pixel, WORDS) holds the rules that have passed so far. `tables` (test, key, WORDS) holds those that pass for
    each value of a test's `keys` (test, pixel). A key beyond a table takes its last entry.
    """
    return KERNEL(met, keys, tables, _PLACES)


def _plain(met: np.ndarray, keys: np.ndarray, tables: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The NumPy twin. `places` gives a single bit's place by its remainder."""
    for table, own_keys in zip(tables, keys):
        met = met & table.take(own_keys, axis=0, mode="clip")
    in_second = met[:, 0] == 0
    word = np.where(in_second, met[:, 1], met[:, 0])
    place = places[(word & (~word + np.uint64(1))) % np.uint64(_PRIME)]
    return np.asarray(place + np.uint8(64) * (in_second & (place > 0)))


def _loop(met: np.ndarray, keys: np.ndarray, tables: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The loop for numba, with the arguments and the result of `_plain`."""
    numbers = np.zeros(len(met), np.uint8)
    last_key = tables.shape[1] - 1
    for (pixel,) in np.ndindex(numbers.shape):
        for (part,) in np.ndindex(WORDS):
            word = met[pixel, part]
            test = 0
            while word and test < len(tables):
                word &= tables[test, np.uint64(min(keys[test, pixel], last_key)), part]
                test += 1
            if word:
                numbers[pixel] = 64 * part + places[(word & (~word + np.uint64(1))) % np.uint64(_PRIME)]
                break
    return numbers


KERNEL = Kernel(_loop, _plain)
