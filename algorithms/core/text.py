"""Decoding text files as editors save them."""

from __future__ import annotations

import codecs
import json

from .errors import InputError, SettingsError
from .links import name_of

_LARGEST_JSON_BYTES = 1_000_000


def decode_text(data: bytes) -> str:
    """Decode UTF-8 or UTF-16, with or without a byte-order mark; anything else is taken as Western Windows text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def decode_lines(data: bytes) -> str:
    """Decode text, and give it Unix line ends."""
    return decode_text(data).replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: str, largest_bytes: int) -> str:
    """Return at most the first `largest_bytes` of a text file, decoded and with Unix line ends."""
    try:
        with open(path, "rb") as file:
            return decode_lines(file.read(largest_bytes))
    except OSError as error:
        raise InputError(f"{name_of(path)} cannot be read ({error.strerror}); check its permissions.") from None


def read_json(path: str, kind: str) -> dict:
    """Return the object in a small JSON file. `kind` says what the file is meant to be, for the errors."""
    name = name_of(path)
    try:
        with open(path, "rb") as file:
            return parse_json(decode_text(file.read(_LARGEST_JSON_BYTES)), name, kind)
    except OSError as error:
        raise SettingsError(f"The {kind} {name} cannot be read ({error.strerror}); check its path.") from None


def parse_json(text: str, name: str, kind: str) -> dict:
    """Return the JSON object in a text. `name` and `kind` say what file it is from, for the errors."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{name} is not valid JSON ({error}); mend it, or choose another {kind}.") from None
    if not isinstance(document, dict):
        raise SettingsError(f"{name} is not a {kind}, which starts with a curly bracket; choose another file.")
    return document
