"""XML in any encoding. The parser is shown no DTD, so there is nothing to fetch or expand."""

import binascii
import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.readers.hospital.faults import damaged

_WIDE = (
    ((codecs.BOM_UTF32_LE, b"<\0\0\0"), "utf-32-le"),
    ((codecs.BOM_UTF32_BE, b"\0\0\0<"), "utf-32-be"),
    ((codecs.BOM_UTF16_LE, b"<\0"), "utf-16-le"),
    ((codecs.BOM_UTF16_BE, b"\0<"), "utf-16-be"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)""")
_ASIDE = r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)"
_QUOTED = r""""[^"]*+"|'[^']*+'"""
_ROOT = re.compile(
    rf"""(?:[\s\ufeff]++|{_ASIDE}|<!DOCTYPE(?:{_QUOTED}|[^\[>"'])*+"""
    rf"""(?:\[(?:{_ASIDE}|{_QUOTED}|[^\]"'])*+\]\s*+)?>)*+"""
    r"(?P<tag><(?:[\w.-]++:)?(?P<name>[\w.-]++)[\s/>])",
    re.DOTALL,
)
_ENTITY = re.compile(r"&(?!(amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_CONTROL = re.compile(
    r"[\0-\x08\x0b\x0c\x0e-\x1f]"
    r"|&#(?!x0*[9aAdD];|0*(9|10|13);)(x0*1?[\da-fA-F]|0*([12]?\d|3[01]));"
)
_HEAD_BYTES = (1 << 12, 1 << 22)


def has_root(path: str, name: str) -> bool:
    """Whether the first element has this name."""
    for size in _HEAD_BYTES:
        with open(path, "rb") as file:
            if found := _ROOT.match(_decoded(file.read(size))):
                return found["name"].lower() == name.lower()
    return False


def parse(path: str, name: str, kind: str) -> Element:
    """The root, which must have this name. Tags lose their namespaces."""
    content = _decoded(Path(path).read_bytes())
    found = _ROOT.match(content)
    if not found or found["name"].lower() != name.lower():
        raise ValueError(f"it is not {kind}, which starts with `<{name}>`. Check its format.")
    start = found.start("tag")
    body = content[start:].rstrip("\0\x1a \r\n")
    try:
        root = _tree(body)
    except expat.ExpatError:
        try:  # Entities stay as they are written. Control characters get in with typed text.
            root = _tree(_CONTROL.sub("\ufffd", _ENTITY.sub("&amp;", body)))
        except expat.ExpatError as error:
            line = error.lineno + content.count("\n", 0, start)
            cause = expat.ErrorString(error.code)
            raise damaged(f"its XML breaks off at line {line:,} ({cause})") from None
    for element in root.iter():
        if ":" in element.tag:
            element.tag = element.tag.rpartition(":")[2]
    return root


def _decoded(data: bytes) -> str:
    encoding = next((name for marks, name in _WIDE if data.startswith(marks)), None)
    if encoding is None and (declared := _DECLARED.match(data[:200])):
        encoding = declared[1].decode()
        try:  # An editor may have saved UTF-16 as UTF-8, and left the declaration.
            encoding = encoding if b"<?xml".decode(encoding, "replace") == "<?xml" else None
        except (LookupError, ValueError):
            encoding = "latin-1"  # Tags and samples are ASCII in any case.
    return data.decode(encoding or "utf-8", "replace")


def _tree(body: str) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(body.encode(errors="replace"), True)
    return builder.close()


def text(element: Element, *paths: str) -> str:
    """That of the first of these elements that has any."""
    return next(filter(None, ((element.findtext(path) or "").strip() for path in paths)), "")


def attribute(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


def texts_in(elements: Iterable[Element]) -> list[str]:
    """All that these elements hold, at any depth."""
    return [inner.text for element in elements for inner in element.iter() if inner.text]


def listed(content: str) -> NDArray[np.float64]:
    """Samples with commas or white space between them."""
    try:
        return np.array(content.replace(",", " ").split(), np.float64)
    except ValueError:
        raise damaged("some of its samples are no numbers") from None


def from_base64(content: str) -> bytes:
    try:
        return binascii.a2b_base64("".join(content.split()), strict_mode=True)
    except ValueError:
        raise damaged("its samples are not valid Base64") from None
