"""The user's strokes, with undo. Each image has its own, for as long as the window is open."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...algorithms.masks.correct import Correction

Painting = tuple[Correction, ...]


@dataclass
class _History:
    done: list[Painting] = field(default_factory=lambda: [()])  # the last is the present one
    undone: list[Painting] = field(default_factory=list)
    kept: Painting = ()  # as it was when it last went into a file
    files: dict[Painting, str] = field(default_factory=dict)


class Strokes(QObject):
    """The strokes of every image that was opened, each with its own history."""

    changed = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._by_image: dict[str, _History] = {}
        self._history = _History()

    @property
    def all(self) -> Painting:
        """The strokes on the present image, the oldest first."""
        return self._history.done[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._history.done) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._history.undone)

    @property
    def file(self) -> str | None:
        """The file of polygons that holds exactly the present strokes, if they were saved."""
        return self._history.files.get(self.all)

    @property
    def would_be_lost(self) -> bool:
        """Whether any image has strokes that are in no saved mask or file of polygons."""
        return any(history.done[-1] not in ((), history.kept) for history in self._by_image.values())

    @property
    def saved(self) -> Painting:
        """The present image's strokes as they last went into a file."""
        return self._history.kept

    def switch_image(self, image: str) -> None:
        """Make an image's strokes the present ones."""
        self._history = self._by_image.setdefault(image, _History())
        self.changed.emit()

    def add(self, strokes: Iterable[Correction]) -> None:
        self._push((*self.all, *strokes))

    def resume(self, strokes: Painting, *, are_saved: bool = True) -> None:
        """Go on from the strokes of an earlier session. Present ones that are in no file stay, after those."""
        unsaved = [each for each in self.all if each not in self._history.kept and each not in strokes]
        self._history.kept = strokes if are_saved else ()
        if not self.can_undo:  # undo then takes them back one by one
            self._history.done += [strokes[:count] for count in range(1, len(strokes))]
        self._push((*strokes, *unsaved))

    def clear(self) -> None:
        self._push(())

    def undo(self) -> None:
        if self.can_undo:
            self._history.undone.append(self._history.done.pop())
            self.changed.emit()

    def redo(self) -> None:
        if self.can_redo:
            self._history.done.append(self._history.undone.pop())
            self.changed.emit()

    def note_in_mask(self, image: str, painting: Painting) -> None:
        """Record that an image's strokes were written into a mask."""
        self._by_image[image].kept = painting

    def note_in_file(self, path: str) -> None:
        """Record that the present strokes were saved as polygons."""
        self._history.kept = self.all
        self._history.files = {self.all: path}

    def _push(self, painting: Painting) -> None:
        if painting != self.all:
            self._history.done.append(painting)
            self._history.undone.clear()
            self.changed.emit()
