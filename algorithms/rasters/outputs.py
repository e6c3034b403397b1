"""The outputs of one run, by name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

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
    paths: Mapping[str, str], *, inputs: Iterable[str] = (), suffixes: Mapping[str, str] | None = None
) -> Iterator[Outputs]:
    """Check the outputs' `paths` now, and move the files into place, in order, if the block raises nothing.

    None may replace one of the `inputs`. Each is a GeoTIFF, unless `suffixes` has another ending under its name.
    """
    suffixes = suffixes or {}
    with Staging(inputs) as staging:
        for name, path in paths.items():
            staging.reserve(path, (suffixes[name],) if name in suffixes else SUFFIXES)
        yield Outputs(dict(paths), staging)
