"""The kinds of setting. One declaration gives a setting's form control, its checks, its preset entry and its docs."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Union

from .errors import SettingsError
from .links import name_of
from .text import decode_lines

# A number as a text, with a decimal point or comma. 1,000 is left out, since it could be either of two numbers.
_NUMBER = re.compile(r"-?(?![1-9]\d{0,2},\d{3}$)\d{1,12}([.,]\d{1,17})?", re.ASCII)
_SPAN = re.compile(r"(\d{1,4})(?:-(\d{1,4}))?", re.ASCII)
_LARGEST_FILE_BYTES = 200_000


@dataclass(frozen=True)
class StoredFile:
    """The content of a user's small text file, which travels inside presets and masks."""

    name: str
    text: str
    path: str = field(default="", compare=False)  # where it was read, unless it came from a preset

    def __str__(self) -> str:
        return self.name


Value = Union[bool, int, float, str, StoredFile, None]


@dataclass(frozen=True)
class Declaration:
    """What all kinds of setting have. One whose `default` is None may be left unset."""

    default: Value
    label: str
    help: str
    unit: str = ""
    key: bool = False  # shown first; the others are folded away as advanced
    shared: bool = False  # also offered by the forms that take any detector
    describes_file: bool = False  # valid only for images that are stored alike, as a band's number does
    describes_scene: bool = False  # valid only for one image, as the sun's angle does
    parameter: str = ""  # its name in Processing, if that is not its own name in capitals
    # The values that the built-in presets give it, the commonest first, unless all leave it at its default.
    by_preset: tuple[Value, ...] = ()

    @property
    def label_with_unit(self) -> str:
        """The label that a form shows, such as 'Buffer (m)'."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def shown_value(self, value: Value) -> str:
        """Return a value as a form writes it."""
        return f"{value:g}" if isinstance(value, float) else str(value)

    @property
    def shown_presets(self) -> str:
        """The values of `by_preset` in words, such as '0.08, 0.04 or 0'."""
        *first, last = map(self.shown_value, self.by_preset)
        return f"{', '.join(first)} or {last}" if first else last

    def parameter_name(self, name: str) -> str:
        """Return the name in Processing of the setting whose field is `name`."""
        return self.parameter or name.upper()

    def checked(self, name: str, value: object) -> Value:
        """Return `value` in this setting's own type, or raise a SettingsError that says why it does not fit."""
        if value is None and self.default is None:
            return None
        converted = self.converted(value)
        if converted is None:
            raise SettingsError(f"The setting {name} is {repr(value)[:80]}; make it {self.expected()}.")
        return converted

    def converted(self, value: object) -> Value:
        """Return `value` in this setting's own type, or None if it does not fit."""
        raise NotImplementedError

    def expected(self) -> str:
        """Return the valid values in words, to complete an error's 'make it ...'."""
        raise NotImplementedError


@dataclass(frozen=True)
class Switch(Declaration):
    """Yes or no."""

    def shown_value(self, value: Value) -> str:
        return "Yes" if value else "No"

    def converted(self, value: object) -> Value:
        return bool(value) if isinstance(value, numbers.Real) and value in (0, 1) else None

    def expected(self) -> str:
        return "true or false"


@dataclass(frozen=True)
class Number(Declaration):
    """A number within `limits`. `usual` is the range of its slider and of a calibration."""

    limits: tuple[float, float] = (0, 1)
    usual: tuple[float, float] | None = None
    whole: bool = False
    decimals: int = 3

    @property
    def usual_range(self) -> tuple[float, float]:
        """The range that was declared, or else up to four times the default."""
        if self.usual:
            return self.usual
        low, high = self.limits
        if isinstance(self.default, (int, float)) and self.default > 0:
            high = min(high, 4 * self.default)
        return low, high

    def converted(self, value: object) -> Value:
        if isinstance(value, str) and _NUMBER.fullmatch(value):
            value = float(value.replace(",", "."))
        if not isinstance(value, numbers.Real) or isinstance(value, bool):
            return None
        low, high = self.limits
        if value < low or not value <= high:  # written so that NaN fails
            return None
        if not self.whole:
            return float(value)
        return int(float(value)) if float(value).is_integer() else None

    def expected(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        return f"{kind} from {self.limits[0]:.10g} to {self.limits[1]:.10g}"


@dataclass(frozen=True)
class Choice(Declaration):
    """One of `choices`, given by its name or its index from 0. A form shows the `labels`, if there are any."""

    choices: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()

    @property
    def shown(self) -> tuple[str, ...]:
        """The texts that a form lists, one for each choice."""
        return self.labels or self.choices

    def shown_value(self, value: Value) -> str:
        return self.shown[self.choices.index(str(value))]

    def converted(self, value: object) -> Value:
        given = str(value).strip().lower()
        indices = [str(index) for index in range(len(self.choices))]
        for spellings in (self.choices, self.labels, indices):
            for choice, spelling in zip(self.choices, spellings):
                if spelling.lower() == given:
                    return choice
        return None

    def expected(self) -> str:
        return "one of " + ", ".join(map(repr, self.choices))


@dataclass(frozen=True)
class Text(Declaration):
    """Free text, which its user interprets. A list is joined with commas."""

    example: str = ""

    def converted(self, value: object) -> Value:
        if isinstance(value, (list, tuple)):
            return ", ".join(map(str, value))
        return value.strip() if isinstance(value, str) else None

    def expected(self) -> str:
        return f"a text such as {self.example!r}"


@dataclass(frozen=True)
class NumberList(Text):
    """Whole numbers within `limits`, kept as a text such as '1, 3, 4'; or 'none'."""

    example: str = "1, 3-5"
    limits: tuple[float, float] = (0, 1)

    def converted(self, value: object) -> Value:
        if isinstance(value, (list, tuple)):
            value = ", ".join(map(str, value)) or "none"
        text = str(value).strip().lower()
        if text in ("", "none"):
            return text
        listed = numbers_in(text)
        if listed and self.limits[0] <= listed[0] and listed[-1] <= self.limits[1]:
            return ", ".join(map(str, listed))
        return None

    def expected(self) -> str:
        return f"'none', or numbers from {self.limits[0]:g} to {self.limits[1]:g} such as {self.example!r}"


@dataclass(frozen=True)
class TextFile(Declaration):
    """A small text file, given by its path and kept by its content."""

    file_filter: str = ""

    def converted(self, value: object) -> Value:
        if isinstance(value, StoredFile):
            return value
        if isinstance(value, (str, os.PathLike)):
            return self._read(os.fspath(value))
        if isinstance(value, Mapping) and isinstance(value.get("text"), str):
            return StoredFile(name=str(value.get("name", self.label)), text=value["text"])
        return None

    def expected(self) -> str:
        return "the path of a file"

    def _read(self, path: str) -> StoredFile:
        name = name_of(path)
        kind = self.label.lower()
        try:
            with open(path, "rb") as file:
                data = file.read(_LARGEST_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise SettingsError(f"The {kind} {name} cannot be read ({reason}); check its path.") from None
        if len(data) > _LARGEST_FILE_BYTES:
            raise SettingsError(f"{name} is too large to be a {kind}; choose another file.")
        text = decode_lines(data)
        return StoredFile(name=name, text=text, path=os.path.abspath(path))


def numbers_in(text: str) -> list[int]:
    """Return the numbers of a list such as '1, 3-5', in order; none if it is anything else."""
    found: set[int] = set()
    for part in re.split(r"[,;\s]+", text.strip(",; ")):
        span = _SPAN.fullmatch(part)
        if span is None:
            return []
        first = int(span[1])
        last = int(span[2] or first)
        if last < first:
            return []
        found.update(range(first, last + 1))
    return sorted(found)
