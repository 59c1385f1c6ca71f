"""Bytes to text, as editors and spreadsheets really save it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = {
    b"PK\3\4": "an Excel workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind (.xls), or a protected one",
    b"\x1f\x8b": "a gzip archive",
}
OTHER_SCRIPT = (
    "its letters are in an older encoding of another script, such as GBK, Shift-JIS or "
    "Windows-1251, and the file does not say which. Save it as UTF-8."
)


def decode(data: bytes) -> str:
    """The text of a UTF-8, UTF-16, UTF-32 or Windows-1252 file. Anything else: `ValueError`."""
    encoding = encoding_of(data)
    if encoding == "cp1252" and is_other_script(data):
        raise ValueError(OTHER_SCRIPT)
    return data.decode(encoding)


def encoding_of(data: bytes, whole: bool = True) -> str:
    """The codec for a file's bytes. Unless they are the `whole` file, they may end anywhere."""
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"it is {kind}, not text. Unpack it, or save it as CSV.")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and b"\0" in data[:2]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for encoding in [marked] if marked else ["utf-8", "cp1252"]:
        try:
            codecs.getincrementaldecoder(encoding)().decode(data, whole)
        except UnicodeDecodeError:
            continue
        return encoding
    raise ValueError("it is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def is_other_script(data: bytes) -> bool:
    """Nearly any bytes pass for Windows-1252. But its accents stand singly amid plain letters."""
    lines = [line.partition(b"# ")[0] for line in data.splitlines() if not line.isascii()]
    text = b" ".join(line for line in lines[:2000] if not line.startswith(b"#"))
    foreign = western = 0
    for word in re.findall(rb"[A-Za-z@\x80-\xff]+", text):
        high = re.sub(rb"[\0-\x7f]", b"", word)
        crowded = high == word or (len(high) > 2 and 2 * len(high) >= len(word))
        if crowded and len(set(high) - set(b"\x84\x85\x91\x92\x93\x94\x96\x97\xa0\xb5")) > 1:
            foreign += len(high)
        else:
            western += len(high)
    return foreign > western
