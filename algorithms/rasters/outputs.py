"""The outputs of one run, by name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..core.progress import SILENT, Progress
from .geotiff import SUFFIXES
from .staging import Staging


class Outputs(NamedTuple):
    """The `paths`, by name, of the outputs that were asked for."""

    paths: dict[str, str]
    staging: Staging

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield the temporary path to which the output `name` is to be written."""
        with self.staging.writing(self.paths[name]) as path:
            yield path


@contextmanager
def reserved(
    paths: Mapping[str, str | os.PathLike | None],
    *,
    inputs: Iterable[str] = (),
    suffixes: Mapping[str, str] | None = None,
    progress: Progress = SILENT,
) -> Iterator[Outputs]:
    """Check the outputs' `paths` now, and move the files into place, in order, if the block raises nothing.

    An output whose path is None was not asked for. No output may replace one of the `inputs`. Each is a GeoTIFF, unless
    `suffixes` has another ending under its name.
    """
    suffixes = suffixes or {}
    wanted = {name: os.fspath(path) for name, path in paths.items() if path is not None}
    with Staging(inputs, progress) as staging:
        for name, path in wanted.items():
            staging.reserve(path, (suffixes[name],) if name in suffixes else SUFFIXES)
        yield Outputs(wanted, staging)
        progress.report(1)  # the last chance to cancel
