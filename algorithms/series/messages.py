"""Messages about many images, which must not fill the log with one line for each."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..core.links import name_of
from ..core.progress import Progress
from .image import Image

_MOST_NAMES = 3


def listed(names: Sequence[str]) -> str:
    """Return a text such as 'a.tif, b.tif, c.tif and 9 more'."""
    if len(names) > _MOST_NAMES + 1:
        return f"{', '.join(names[:_MOST_NAMES])} and {len(names) - _MOST_NAMES} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def warn_once_each(images: Iterable[Image], progress: Progress) -> None:
    """Give the readers' warnings. One that several images share is given for the first, and names the others."""
    sharing: dict[str, list[tuple[str, str]]] = {}
    for image in images:
        for warning in image.warnings:
            sharing.setdefault(warning.replace(name_of(image.path), ""), []).append((image.name, warning))
    for (_, warning), *others in sharing.values():
        also = f" The same holds for {listed([name for name, _ in others])}." if others else ""
        progress.warn(warning + also)
