"""Which dates still have the 1000 that Sentinel-2 products add from baseline 04.00 on.

Alone, a date with the offset looks much like a veiled one. In a series, some dates are beyond doubt: one with dark
pixels cannot have it, and one that is a clear date plus 0.1 all over must. The rest are cloudy, and go with the dates
around them, since a provider changes its numbers seldom. All the limits are reflectances.
"""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..readers.inference.sentinel2_offset import OFFSET, Verdict

FIRST_DAY = datetime.date(2022, 1, 25)  # earlier dates have it only if they were reprocessed

_LOWEST_FLOOR = 0.07  # with the offset, of water that is over-corrected
_TOLERANCE = 0.025  # by which the blue and red of clear ground differ between dates
_MAX_TILT = 0.01  # by which the bright ground may gain more or less blue than the dark
_REFERENCES = 8
_VOTERS = 3


class Evidence(NamedTuple):
    """One date before any offset is subtracted. The figures are those of a Sample."""

    day: datetime.date | None
    blue: np.ndarray
    red: np.ndarray
    floor: float
    verdict: Verdict


def settle_offsets(dates: Sequence[Evidence]) -> list[bool | None]:
    """Return whether each date has the offset; None where the series cannot tell."""
    known = _shown_alone(dates)
    references = _references(dates, known)
    for index, date in enumerate(dates):
        if index not in known and (shown := _shown_by_ground(index, dates, references)) is not None:
            known[index] = shown
        elif index not in known and _is_likely(date):
            known[index] = True
    for is_late in (False, True):
        period = [index for index, date in enumerate(dates) if _is_late(date) == is_late]
        if is_late and period and not known.keys() & set(period):
            darkest = min(period, key=lambda index: dates[index].blue[0])
            if any(_floors_fit(dates[darkest], other, OFFSET) for other in references.values()):
                known[darkest] = True
    voters = [[index for index in known if _is_late(dates[index]) == is_late] for is_late in (False, True)]
    return [
        known[index] if index in known else _vote(index, dates, voters[_is_late(date)], known)
        for index, date in enumerate(dates)
    ]


def _is_late(date: Evidence) -> bool:
    return date.day is not None and date.day >= FIRST_DAY


def _is_likely(date: Evidence) -> bool:
    return date.verdict is Verdict.LIKELY and (date.day is None or _is_late(date))


def _shown_alone(dates: Sequence[Evidence]) -> dict[int, bool]:
    """An even veil can make the offset seem likely, so that counts only if no date has dark pixels."""
    known = {index: False for index, date in enumerate(dates) if date.floor < _LOWEST_FLOOR}
    trusted = (Verdict.SURE,) if known else (Verdict.SURE, Verdict.LIKELY)
    return {**{index: True for index, date in enumerate(dates) if date.verdict in trusted}, **known}


def _references(dates: Sequence[Evidence], known: dict[int, bool]) -> dict[int, Evidence]:
    """Return the clearer half of the known dates, without their offset. Over bright ground, take the darkest date."""
    assumed = known or {min(range(len(dates)), key=lambda index: dates[index].blue[0]): False}
    plain = {
        index: dates[index]._replace(blue=dates[index].blue - OFFSET * has_it, red=dates[index].red - OFFSET * has_it)
        for index, has_it in assumed.items()
    }
    middle = np.median([date.blue[-1] for date in plain.values()])
    return {index: date for index, date in plain.items() if date.blue[-1] <= middle}


def _shown_by_ground(index: int, dates: Sequence[Evidence], references: dict[int, Evidence]) -> bool | None:
    """Compare a date with the clear dates nearest to it."""
    nearest = _nearest(index, dates, [other for other in references if other != index], _REFERENCES)
    for has_it in (False, True):
        if any(_ground_fits(dates[index], references[other], OFFSET * has_it) for other in nearest):
            return has_it
    return None


def _floors_fit(date: Evidence, reference: Evidence, added: float) -> bool:
    gains = np.array([date.blue[0] - reference.blue[0], date.red[0] - reference.red[0]])
    return bool((np.abs(gains - added) < _TOLERANCE).all())


def _ground_fits(date: Evidence, reference: Evidence, added: float) -> bool:
    """A veil is uneven, and adds less to bright ground than to dark. The offset adds the same to all."""
    return _floors_fit(date, reference, added) and bool(np.ptp(date.blue - reference.blue) < _MAX_TILT)


def _vote(index: int, dates: Sequence[Evidence], voters: list[int], known: dict[int, bool]) -> bool | None:
    votes = [known[other] for other in _nearest(index, dates, voters, _VOTERS)]
    balance = 2 * sum(votes) - len(votes)
    return balance > 0 if balance else None


def _nearest(index: int, dates: Sequence[Evidence], others: list[int], count: int) -> list[int]:
    """Return the others that are nearest in time to a date, or if it has no day, in the order given."""
    day = dates[index].day

    def distance(other: int) -> tuple[float, int]:
        other_day = dates[other].day
        return abs((other_day - day).days) if day and other_day else np.inf, abs(other - index)

    return sorted(others, key=distance)[:count]
