"""A set of declared settings, as a frozen dataclass."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from .declarations import Choice, Declaration, Number, NumberList, Switch, Value
from .errors import SettingsError

Default = TypeVar("Default", bool, int, float, str)
SomeSettings = TypeVar("SomeSettings", bound="Settings")
# Some settings by name, as a user gave them: not yet checked.
Changes = Mapping[str, object]


def declared(declaration: Declaration) -> Any:
    """Return the field of a Settings dataclass for any kind of declaration."""
    return dataclasses.field(default=declaration.default, metadata={"declaration": declaration})


def setting(default: Default, label: str, help: str, **details: Any) -> Default:
    """Return a field whose kind follows from its default. A text is a Choice if it has `choices`, else a NumberList."""
    if isinstance(default, bool):
        return declared(Switch(default, label, help, **details))
    if isinstance(default, str):
        kind = Choice if "choices" in details else NumberList
        return declared(kind(default, label, help, **details))
    return declared(Number(default, label, help, whole=isinstance(default, int), **details))


def band_number(label: str, help: str) -> int | None:
    """Return the field for the number of a band, counted from 1, which is None unless the user gives it."""
    return declared(Number(None, label, help, limits=(1, 100_000), whole=True, shared=True, describes_file=True))


def builtin_preset(label: str, help: str, presets: Mapping[str, str]) -> str:
    """Return the field for PRESET. `presets` holds a label for each name, and the first is the default."""
    names = tuple(presets)
    labels = tuple(presets.values())
    return declared(
        Choice(names[0], label, help, choices=names, labels=labels, key=True, shared=True, parameter="PRESET")
    )


@dataclass(frozen=True)
class Settings:
    """The base of each set of settings. An instance is always valid."""

    def __post_init__(self) -> None:
        for name, declaration in self.declarations().items():
            object.__setattr__(self, name, declaration.checked(name, getattr(self, name)))

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """Return each setting's declaration, by the name of its field."""
        return {field.name: field.metadata["declaration"] for field in dataclasses.fields(cls)}

    @classmethod
    def checked(cls, values: Changes) -> dict[str, Value]:
        """Return some settings by name, each in its own type. An unknown name or a bad value is a SettingsError."""
        declarations = cls.declarations()
        for name in values:
            if name not in declarations:
                close = difflib.get_close_matches(name, declarations, n=1)
                remedy = f"write {close[0]!r} if that is meant" if close else "remove it"
                raise SettingsError(f"There is no setting {name!r}; {remedy}.")
        return {name: declarations[name].checked(name, value) for name, value in values.items()}

    @classmethod
    def as_parameters(cls, values: Mapping[str, Value]) -> dict[str, Value]:
        """Return the values that are set, under their names in Processing."""
        declarations = cls.declarations()
        return {declarations[name].parameter_name(name): value for name, value in values.items() if value is not None}

    def changed(self: SomeSettings, values: Changes) -> SomeSettings:
        """Return a copy with some settings replaced."""
        return dataclasses.replace(self, **self.checked(values))

    def pick(self, *names: str) -> tuple[Value, ...]:
        """Return the values of some settings, in the order of their `names`."""
        return tuple(getattr(self, name) for name in names)

    def values(self) -> dict[str, Value]:
        """Return all the settings, by name."""
        return {name: getattr(self, name) for name in self.declarations()}

    def changes(self) -> dict[str, Value]:
        """Return the settings that are not at their defaults."""
        declarations = self.declarations()
        return {name: value for name, value in self.values().items() if value != declarations[name].default}
