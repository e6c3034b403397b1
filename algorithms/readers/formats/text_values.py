"""Numbers, dates and lists, as metadata writes them."""

from __future__ import annotations

import datetime
import math
import re

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def number_in(text: str | None) -> float | None:
    """Return the finite number that a text starts with, with a decimal point or comma."""
    match = re.match(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", text or "", re.IGNORECASE)
    number = float(match[0].replace(",", ".")) if match else math.nan
    return number if math.isfinite(number) else None


def day_of_year_in(text: str | None) -> int | None:
    """Return the day of the first date in a text, written as 2004-10-01, 20041001 or 01-OCT-2004."""
    named = re.search(r"(\d\d)-([a-z]{3})-(\d{4})", (text or "").lower())
    if named and named[2] in _MONTHS:
        text = f"{named[3]}-{_MONTHS.index(named[2]) + 1:02}-{named[1]}"
    match = re.search(r"(?<!\d)((?:19|20)\d\d)[-:/]?(\d\d)[-:/]?(\d\d)", text or "")
    try:
        return datetime.date(*map(int, match.groups())).timetuple().tm_yday if match else None
    except ValueError:
        return None


def list_in(text: str | None, count: int) -> list[str]:
    """Return the entries of a list such as '{1, 2}' if it has one for each band, else empty texts."""
    entries = [entry.strip() for entry in (text or "").strip().strip("{}[]").strip().rstrip(",").split(",")]
    return entries if len(entries) == count else [""] * count
