"""Lines into cells, and what kind of thing a cell holds."""

import csv
import re
import unicodedata
from enum import Enum

SPACES = " "
"""As a separator: any run of spaces and tabs."""

_MISSING = {"", "-", "--", "?", "!", ".", "na", "n/a", "#n/a", "#nv", "nan", "-nan", "null", "none"}
_COMMENT = re.compile(r'[ \t"]*(%|//|#(?!N/A|NV\b|[A-Z/0]+[!?]))')  # #DIV/0! is a cell.
_MARK = re.compile(r"!+|\W*(?:leads?|electrodes?)[ _-]?(?:off|loose|disconnected)\b\D{0,20}", re.I)
_SHORTEST_LIST = 8
_SPELLINGS = str.maketrans("−–٫٠١٢٣٤٥٦٧٨٩", "--,0123456789", "\u200e\u200f\u061c\ufeff")
_NUMBER = re.compile(
    r"[-+]?(?:(?:\d+[.,]\d+|\d+\.?|[.,]\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,'’ ]\d{3}){1,4}(?:\.\d+)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.'’ ]\d{3}){1,4}(?:,\d+)?"),
}
"""Numbers with a mark between thousands, by their decimal mark."""
ENCLOSED = re.compile(r'"[^"]{32,}+"|\[[^][]{32,}+]')
"""A long cell in quotes or brackets, whatever parts the cells."""
DATE = re.compile(r"(\d{1,4})[-./](\d\d?)[-./](\d{1,4})")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CLOCK = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[-./](?:\d\d?|" + "|".join(MONTHS) + r")[-./]\d{1,4})[,.]?[T_ ]+"
    r"|(?P<days>\d{1,4}) days?[,.]? )?"
    r"(?:(?P<hours>\d{1,4}):)?(?P<minutes>\d{1,6}):(?P<seconds>\d\d?(?:[.,]\d+|:\d{3})?)"
    r"\s?(?P<half>[AP]M)?\s?(?:Z|UTC|GMT)?(?P<zone>[-+]\d\d(?::?\d\d)?)?"
    r"(?: (?P<late_date>\d\d/\d\d/\d{4}))?\]?",
    re.IGNORECASE,
)
# A quoted text, or a word with the unit in brackets that may follow it.
_WORD = re.compile(r""""[^"]*"|'[^']*'|\[[^]]*]|\S+(?: [\[(][^])]*[])])?""")


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    CLOCK = "clock"
    TEXT = "text"


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_mark(line: str) -> bool:
    """Whether a logger wrote this line in place of a sample, since an electrode was loose."""
    return bool(_MARK.fullmatch(line.strip())) and not re.search("[,;\t#%]", line.strip())


def listed_numbers(cell: str) -> list[str]:
    """The items of a cell such as `[3, 5, 4, ...]`, if there are enough for a signal."""
    if len(cell) < 2 * _SHORTEST_LIST or not re.match(r"[\[({\s]*[-+]?[\d.]+\S*[,;|\s]", cell[:99]):
        return []
    items = re.split(r"\s*[,;|]\s*|\s+", cell.strip("[](){} "))
    numbers = all(kind_of(item) in (Kind.NUMBER, Kind.EMPTY) for item in items[:_SHORTEST_LIST])
    return items if numbers and len(items) >= _SHORTEST_LIST else []


def split(line: str, separator: str) -> list[str]:
    """The cells without their quotes and the spaces around them."""
    if separator == SPACES:
        cells = _WORD.findall(line)
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # A cell of over 131,072 characters.
            mark = re.escape(separator)
            cells = re.findall(rf'(?:^|{mark})\s*("[^"]*"|[^{mark}]*)', line)
    else:
        cells = line.split(separator)
    return [_bare(cell.strip()) for cell in cells]


def _bare(cell: str) -> str:
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        cell = cell[1:-1].strip()
    return cell


def plain(cell: str) -> str:
    """With the digits, the minus sign and the decimal mark that programs expect."""
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SPELLINGS)


def kind_of(cell: str) -> Kind:
    cell = plain(cell)
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    if cell.lower() in _MISSING or (len(cell) < 40 and is_mark(cell)):
        return Kind.EMPTY
    if any(pattern.fullmatch(cell) for pattern in _GROUPED.values()):
        return Kind.NUMBER
    return Kind.CLOCK if CLOCK.fullmatch(cell) else Kind.TEXT


def number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number with this decimal mark."""
    cell = plain(cell)
    if _NUMBER.fullmatch(cell) and ("," if decimal == "." else ".") not in cell:
        return float(cell.replace(",", "."))
    if cell.lower() in _MISSING:
        return float("nan")
    if _GROUPED[decimal].fullmatch(cell):
        return float(re.sub(rf"[^-\d{decimal}]", "", cell).replace(",", "."))
    return None
