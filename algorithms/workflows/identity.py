"""An image's fingerprint and layout, which say whether a preset was made on it or on one of its kind."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass

from ..core.scene import Scene

_SAMPLE_BYTES = 16_384
_SAMPLES = 5


@dataclass(frozen=True)
class ImageIdentity:
    """`fingerprint` is the same for a copy of the image. `layout` is the number of its bands, and their type."""

    name: str
    fingerprint: str
    layout: str

    @classmethod
    def of(cls, scene: Scene) -> ImageIdentity:
        """Return the identity of an open image. It reads a few samples of its largest file."""
        stored_as = scene.storage.dtype.name if scene.storage else scene.product
        return cls(name=scene.name, fingerprint=_fingerprint(scene), layout=f"{len(scene.bands)} bands of {stored_as}")

    @classmethod
    def from_json(cls, entries: Mapping[str, object]) -> ImageIdentity | None:
        """Return the identity in a preset's section 'image', or None if that is empty."""
        if not entries:
            return None
        return cls(
            name=str(entries.get("name", "")),
            fingerprint=str(entries.get("fingerprint", "")),
            layout=str(entries.get("layout", "")),
        )


def _fingerprint(scene: Scene) -> str:
    """Sample the largest file, since many downloads share a name, and a whole file would take long to read."""
    files = [path for path in (scene.path, *scene.files) if os.path.isfile(path)]
    digest = hashlib.sha256()
    if not files:
        digest.update(os.fsencode(scene.name))
        return digest.hexdigest()[:16]
    largest = max(files, key=os.path.getsize)
    size = os.path.getsize(largest)
    digest.update(str(size).encode())
    try:
        with open(largest, "rb") as file:
            for sample in range(_SAMPLES):
                file.seek(size * sample // _SAMPLES)
                digest.update(file.read(_SAMPLE_BYTES))
    except OSError:  # if the run needs that file, its reader says what is wrong
        digest.update(os.fsencode(scene.name))
    return digest.hexdigest()[:16]
