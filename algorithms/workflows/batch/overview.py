"""The summary, the footprints and the contact sheet of a folder of masks, kept up while its scenes finish."""

from __future__ import annotations

import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path

from ...core.errors import OutputError
from ...core.progress import Progress
from ...display import contact_sheet
from ...display.contact_sheet import Entry, write_contact_sheet
from ...rasters.input_files import refuse_replacing
from ...rasters.staging import remove_leftovers
from . import footprints, summary
from .footprints import write_footprints
from .summary import FAILED, OUTSIDE, WAITING, Row, write_summary

_SUMMARY_SECONDS = 5


def check_output_folder(output: Path, inputs: Iterable[str]) -> None:
    """Raise an OutputError if the overview cannot go into a folder."""
    if output.is_file():
        raise OutputError(f"{output} is a file; give the output the name of a folder.")
    refuse_replacing([output / each.NAME for each in (summary, footprints, contact_sheet)], inputs)


def collect_rows(
    output: Path, planned: Sequence[Row], finished: Generator[Row, None, None], progress: Progress
) -> list[Row]:
    """Replace the `planned` rows that are waiting as they are `finished`, write the overview, and return them all."""
    rows = {row.scene: row for row in planned}
    waiting = sum(row.status == WAITING for row in planned)
    saved_at = -float("inf")
    done = 0
    try:
        with closing(finished):
            for done, row in enumerate(finished, 1):
                rows[row.scene] = row
                _log(row, progress)
                progress.report(done / waiting)
                if time.monotonic() - saved_at > _SUMMARY_SECONDS:
                    write_summary(output, rows.values())
                    saved_at = time.monotonic()
        write_footprints(output, rows.values())
        write_contact_sheet(output, [_sheet_entry(row) for row in rows.values()])
        remove_leftovers(output)
    finally:
        if done:  # else an earlier summary says more
            write_summary(output, rows.values())
    return list(rows.values())


def _sheet_entry(row: Row) -> Entry:
    return Entry(**{name: getattr(row, name) for name in Entry._fields})


def _log(row: Row, progress: Progress) -> None:
    if row.status == FAILED:
        progress.warn(f"{row.scene}: failed, {row.message}")
    elif row.status == OUTSIDE:
        progress.info(f"{row.scene}: outside the area.")
    else:
        progress.info(f"{row.scene}: {row.status}, {row.cloud_cover} % cloud by {row.detector}")
