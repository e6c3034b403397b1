"""Addresses of files on servers, and the parts of them that must stay secret."""

from __future__ import annotations

import os
import re
from urllib.parse import parse_qs, urlsplit

_CLOUD_STORES = "s3|gs|az|adls|oss|swift|webhdfs"
_LINK_START = rf"(?:https?|ftps?|s3|gs)://|/vsi(?:curl|{_CLOUD_STORES})(?:_streaming)?[/?]"
# An archive or a container on a server has the link further on: /vsizip//vsicurl/... or NETCDF:"/vsicurl/...".
_LINK = re.compile(rf"""(?:^|(?<=[/{{:"']))(?:{_LINK_START})""", re.IGNORECASE)
_LINK_IN_TEXT = re.compile(rf"""(?:{_LINK_START})[^\s"<>]*""", re.IGNORECASE)
_OPTIONS_FORM = re.compile(r"/vsicurl\?(.*)", re.IGNORECASE | re.DOTALL)
_USER_AND_PASSWORD = re.compile(r"(?<=://)[^/?#]*@")
# What QGIS appends to the source of a layer.
_LAYER_CREDENTIALS = re.compile(r"""\|credential:[^|\s")]*| (?:authcfg|user|username|password)='[^']*'""")
_CLOSING_MARKS = ".,;:)]}'"


def is_link(path: str) -> bool:
    """Whether a path is the address of a file on a server, in any of GDAL's spellings."""
    return bool(_LINK.search(path))


def web_address(link: str) -> str | None:
    """Return the http or https address in a link, without GDAL's prefix; None if it is a link of another kind."""
    if options := _OPTIONS_FORM.fullmatch(link):
        return parse_qs(options[1]).get("url", [""])[0] or None
    match = re.fullmatch(r"(?:/vsicurl(?:_streaming)?/)?(https?://.*)", link, re.IGNORECASE | re.DOTALL)
    return match[1] if match else None


def origin_of(address: str) -> tuple[str, str, int] | None:
    """Return the scheme, host and port of a web address; None if it is not a valid one."""
    try:
        parts = urlsplit(address)
        usual_port = {"http": 80, "https": 443}[parts.scheme]
        return (parts.scheme, parts.hostname, parts.port or usual_port) if parts.hostname else None
    except (KeyError, ValueError):
        return None


def without_secrets(text: str) -> str:
    """Return a path or a message without the user, password, query and fragment of each link in it.

    A signed link has its token in the query, so every link passes through here before it is logged or stored.
    """
    return _LINK_IN_TEXT.sub(_public_part, _LAYER_CREDENTIALS.sub("", text))


def name_of(path: str | os.PathLike) -> str:
    """Return the name of a file or a link, for messages. A query may hold slashes, so it is removed first."""
    text = os.fspath(path)
    if is_link(text):
        return without_secrets(text).rstrip("/").rpartition("/")[2]
    return os.path.basename(text)


def _public_part(match: re.Match) -> str:
    link = match[0].rstrip(_CLOSING_MARKS)
    closing_marks = match[0][len(link) :]
    if options := _OPTIONS_FORM.fullmatch(link):  # its other options can be headers and passwords
        link = "/vsicurl/" + parse_qs(options[1]).get("url", [""])[0]
    link = _USER_AND_PASSWORD.sub("", link)
    return re.split(r"[?#]", link, maxsplit=1)[0] + closing_marks
