"""The errors that reach users. Each message is one sentence with the cause and the remedy."""

from __future__ import annotations

from .links import without_secrets


class CloudsieveError(Exception):
    """A failure that the user can fix. Its message is shown as it is, without a traceback."""

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class InputError(CloudsieveError):
    """An input file is missing, damaged, ambiguous or of the wrong kind."""


class AreaMissed(InputError):
    """An area of interest has no pixel of the image."""


class SettingsError(CloudsieveError):
    """A setting or a preset file is not valid."""


class OutputError(CloudsieveError):
    """An output cannot be written where it was asked for."""


class Cancelled(Exception):
    """The user stopped the work."""


def sentence_for(error: Exception) -> str:
    """Return a one-sentence message for any exception, for places where no traceback can be shown."""
    if isinstance(error, CloudsieveError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The machine ran out of memory; close other programs, or clip the image."
    return (
        f"The work failed ({type(error).__name__}: {without_secrets(str(error))[:200]}); check that the input is whole."
    )
