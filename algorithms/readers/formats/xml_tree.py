"""A small XML tree for product metadata. It refuses entity declarations, so no file can expand itself."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ...core.errors import InputError
from ...core.text import read_text
from .text_values import number_in

_LARGEST_BYTES = 64_000_000
_MOST_ELEMENTS = 1_000_000
_DEEPEST = 100


@dataclass
class Element:
    """An XML element. Its `tag` has no namespace prefix."""

    tag: str
    attributes: dict[str, str] = field(default_factory=dict)
    content: str = ""
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> Iterator[Element]:
        """Yield the descendants with a tag, in the file's order."""
        for child in self.children:
            if child.tag == tag:
                yield child
            yield from child.all(tag)

    def first(self, tag: str) -> Element:
        """Return the first descendant with a tag, or an empty element."""
        return next(self.all(tag), Element(tag))

    def text(self, tag: str) -> str:
        """Return the text of the first descendant with a tag; empty if there is none."""
        return self.first(tag).content.strip()

    def number(self, tag: str) -> float | None:
        """Return that text as a number; None if it is not one."""
        return number_in(self.text(tag))


def read_xml(path: str) -> Element:
    """Return an element whose one child is the file's root."""
    # The text is decoded already, and an editor that re-encodes a file leaves its old declaration in place.
    text = re.sub(r"^\s*<\?xml[^>]{0,200}>", "", read_text(path, _LARGEST_BYTES))
    open_elements = [Element("")]
    count = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if count > _MOST_ELEMENTS or len(open_elements) > _DEEPEST:
            raise ValueError("it has more elements than any product")
        element = Element(tag.rpartition(":")[2], attributes)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def add_text(data: str) -> None:
        if not open_elements[-1].children:
            open_elements[-1].content += data

    def refuse(*_: object) -> None:
        raise ValueError("it declares entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.buffer_size = 1 << 20
    parser.StartElementHandler = start
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse
    parser.EndElementHandler = lambda _: open_elements.pop()
    try:
        parser.Parse(text, True)
    except (expat.ExpatError, ValueError) as error:
        raise InputError(
            f"{os.path.basename(path)} is cut short or damaged ({error}); copy or download it again."
        ) from None
    return open_elements[0]
