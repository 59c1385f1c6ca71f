"""The Huffman codes of SCP-ECG: the default table, or those of a file's section 2."""

import struct
from typing import NamedTuple

from pipeline_engine.readers.hospital.faults import check_count, damaged

_DEFAULT = 19999
_CODE = struct.Struct("<BBBhI")


class Code(NamedTuple):
    value: int
    more_bits: int = 0
    """These follow the prefix, and hold a signed number that is added."""
    switches: bool = False
    """The value is the number of the table to go on with."""


Table = dict[str, Code]
"""By prefix, in ones and zeros."""

DEFAULT_TABLE: Table = {
    "0": Code(0),
    **{"1" * size + "00": Code(size) for size in range(1, 9)},
    **{"1" * size + "01": Code(-size) for size in range(1, 9)},
    "1111111110": Code(0, 8),
    "1111111111": Code(0, 16),
}


def tables_in(section: bytes) -> list[Table]:
    (count,) = struct.unpack_from("<H", section)
    if count == _DEFAULT:
        return [DEFAULT_TABLE]
    tables, at = [], 2
    for _ in range(count):
        (codes,) = struct.unpack_from("<H", section, at)
        table = {}
        for place in range(at + 2, at + 2 + codes * _CODE.size, _CODE.size):
            prefix, whole, mode, value, bits = _CODE.unpack_from(section, place)
            if not (prefix <= min(whole, 32) and 0 < whole <= prefix + 32):
                raise damaged("its Huffman table has a code of impossible length")
            if mode == 0 and not 1 <= value <= count:
                raise damaged("its Huffman table leads to one that is not there")
            # The first bit of the prefix is the lowest of the number.
            table[f"{bits:032b}"[::-1][:prefix]] = Code(value, whole - prefix, mode == 0)
        tables.append(table)
        at += 2 + codes * _CODE.size
    return tables


def decode(data: bytes, count: int, tables: list[Table]) -> list[int]:
    """The first `count` values."""
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    all_widths = [sorted(set(map(len, table))) for table in tables]
    table, widths = tables[0], all_widths[0]
    values: list[int] = []
    at, end = 0, 8 * len(data)
    while len(values) < count:
        for width in widths:
            if code := table.get(bits[at : at + width]):
                break
        else:
            break
        value, more, switches = code
        at += width + more
        if at > end:
            break
        if switches:
            table, widths = tables[value - 1], all_widths[value - 1]
        elif more:
            values.append(value + int(bits[at - more : at], 2) - ((bits[at - more] == "1") << more))
        else:
            values.append(value)
    check_count(count, len(values))
    return values
