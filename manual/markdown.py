"""The part of Markdown that the docs use, as HTML: headings, paragraphs, lists, tables, code, links and pictures.

Qt's own Markdown support cannot replace this: its HTML has no anchors for headings and no code elements, and packing
the plugin would then need Qt.
"""

from __future__ import annotations

import re
import textwrap
from html import escape

_HEADING = re.compile(r"(#{1,6}) +(.*)")
_ITEM = re.compile(r"([-*]|\d+\.) +")
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_CELL_BORDER = re.compile(r"(?<!\\)\|")
_INLINE = re.compile(
    r"`(?P<code>[^`]+)`"
    r"|\\(?P<literal>[\\`*_|\[\]<>])"
    r"|(?P<picture>!?)\[(?P<label>[^\]]*)\]\((?P<target>[^)\s]+)\)"
    r"|\*\*(?P<strong>.+?)\*\*"
    r"|(?<![\w*'])\*(?P<emphasis>[^\s*](?:[^*]*[^\s*])?)\*(?!\w)",
    re.DOTALL,
)


def to_html(text: str) -> str:
    """Return the body of a page. Links to other pages of the manual are made to end in .html."""
    lines = _COMMENT.sub("", text).splitlines()
    blocks = []
    while lines:
        if not lines[0].strip():
            del lines[0]
        elif lines[0].startswith("```"):
            blocks.append(_code(lines))
        elif heading := _HEADING.match(lines[0]):
            del lines[0]
            level = len(heading[1])
            blocks.append(f'<h{level} id="{_anchor(heading[2])}">{_inline(heading[2])}</h{level}>')
        elif lines[0].startswith("|"):
            blocks.append(_table(lines))
        elif _ITEM.match(lines[0]):
            blocks.append(_list(lines))
        else:
            blocks.append(_paragraph(lines))
    return "\n".join(blocks)


# Each of these takes its own block off the start of `lines`.


def _code(lines: list[str]) -> str:
    del lines[0]
    code = []
    while lines and not (line := lines.pop(0)).startswith("```"):
        code.append(line)
    return "<pre>" + escape("\n".join(code)) + "</pre>"


def _table(lines: list[str]) -> str:
    rows: list[str] = []
    while lines and lines[0].startswith("|"):
        line = lines.pop(0).strip()
        if len(rows) == 1 and "-" in line and not line.strip("|-: "):
            continue
        tag = "td" if rows else "th"
        cells = (cell.strip().replace("\\|", "|") for cell in _CELL_BORDER.split(line)[1:-1])
        rows.append("<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in cells) + "</tr>")
    return "<table>\n" + "\n".join(rows) + "\n</table>"


def _list(lines: list[str]) -> str:
    first = lines[0].split()[0]
    items = []
    while lines and (marker := _ITEM.match(lines[0])):
        start = lines.pop(0)[marker.end() :]
        rest = []
        while lines and (lines[0].startswith(" ") or not lines[0].strip()):
            rest.append(lines.pop(0))
        items.append("<li>" + to_html(start + "\n" + textwrap.dedent("\n".join(rest))) + "</li>")
    body = "\n".join(items)
    return f'<ol start="{first[:-1]}">\n{body}\n</ol>' if first[0].isdigit() else f"<ul>\n{body}\n</ul>"


def _paragraph(lines: list[str]) -> str:
    text = [lines.pop(0)]
    while lines and lines[0].strip() and not lines[0].startswith(("```", "|", "# ", "## ", "- ", "1. ")):
        text.append(lines.pop(0))
    return "<p>" + _inline("\n".join(text)) + "</p>"


def _inline(text: str) -> str:
    parts = []
    done = 0
    for match in _INLINE.finditer(text):
        parts += [escape(text[done : match.start()]), _span(match)]
        done = match.end()
    return "".join(parts) + escape(text[done:])


def _span(match: re.Match) -> str:
    if match["code"]:
        return f"<code>{escape(match['code'])}</code>"
    if match["literal"]:
        return escape(match["literal"])
    if match["strong"]:
        return f"<b>{_inline(match['strong'])}</b>"
    if match["emphasis"]:
        return f"<i>{_inline(match['emphasis'])}</i>"
    target = escape(_page_link(match["target"]))
    if match["picture"]:
        return f'<img src="{target}" alt="{escape(match["label"])}">'
    return f'<a href="{target}">{_inline(match["label"])}</a>'


def _page_link(target: str) -> str:
    """The README, as index.html, shares a folder with the pages of docs/. That folder lies where docs/ does."""
    if "://" in target:
        return target
    if target == "LICENSE":
        return "../LICENSE"
    target = target.removeprefix("docs/").replace("../README.md", "index.md")
    return re.sub(r"\.md(?=#|$)", ".html", target)


def _anchor(title: str) -> str:
    return re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-")
