"""The rhythm of an SCP-ECG record, from its sections 2 to 6. Samples count from 1 in the file."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.hospital import scp_huffman
from pipeline_engine.readers.hospital.faults import check_count, damaged, not_read
from pipeline_engine.readers.hospital.leads import LEAD_OF_CODE, Lead, contents_of, summed

HUFFMAN, LEADS, BEATS, REFERENCE, RHYTHM = range(2, 7)
_MOST_SAMPLES = 8 * 0xFFFF * 4
"""A lead has up to 65,535 bytes, a sample takes a bit, and decimation keeps one in four."""


class Samples(NamedTuple):
    """Section 5 or 6."""

    nanovolts: int
    microseconds: int
    differences: int
    bimodal: int
    leads: list[bytes]
    tables: list[scp_huffman.Table]

    @classmethod
    def of(cls, section: bytes, count: int, tables: list[scp_huffman.Table]) -> "Samples":
        scale, step, order, bimodal, *sizes = struct.unpack_from(f"<HHBB{count}H", section)
        ends = np.cumsum([6 + 2 * count, *sizes]).tolist()
        if ends[-1] > len(section) or not step:
            raise damaged("its leads do not fit their section, or have no rate")
        if order > 2:
            raise not_read(f"its samples are differences of order {order}")
        leads = [section[ends[lead] : ends[lead + 1]] for lead in range(count)]
        return cls(scale, step, order, bimodal, leads, tables)

    def lead(self, lead: int, count: int) -> NDArray[Any]:
        """In nV."""
        data = self.leads[lead]
        if self.tables:
            values = np.array(scp_huffman.decode(data, count, self.tables), np.int64)
        else:
            check_count(count, len(data) // 2)
            values = np.frombuffer(data, "<i2", count)
        return summed(values, self.differences) * float(self.nanovolts)


class Beats(NamedTuple):
    """Section 4."""

    reference_ms: int
    fiducial: int
    subtracted: list[tuple[int, int, int]]
    """The first sample, the fiducial and the last sample of each beat of the reference's type."""
    protected: list[tuple[int, int]]
    """The first and last sample of each stretch that was not decimated."""

    @classmethod
    def of(cls, section: bytes, bimodal: bool) -> "Beats":
        duration, fiducial, count = struct.unpack_from("<3H", section)
        zones = [struct.unpack_from("<H3I", section, 6 + 14 * beat) for beat in range(count)]
        places = range(6 + 14 * count, 6 + 22 * count, 8) if bimodal else ()
        protected = [struct.unpack_from("<2I", section, at) for at in places]
        subtracted = [zone[1:] for zone in zones if zone[0] == 0 and zone[3]]
        return cls(duration, fiducial, subtracted, protected)


def rhythm_of(sections: Mapping[int, bytes], version: int) -> Contents:
    if LEADS not in sections or RHYTHM not in sections:
        raise not_read("it is a report, a reference beat or a long-term ECG without section 6")
    count, flags = struct.unpack_from("<BB", sections[LEADS])
    spans = [struct.unpack_from("<IIB", sections[LEADS], 2 + 9 * lead) for lead in range(count)]
    tables = scp_huffman.tables_in(sections[HUFFMAN]) if HUFFMAN in sections else []
    rhythm = Samples.of(sections[RHYTHM], count, tables)
    if rhythm.bimodal > 1 or (rhythm.bimodal and version >= 30):
        raise not_read("it has a compression of SCP-ECG 3.0 or of the cart's maker")
    if not rhythm.nanovolts:
        raise damaged("it states a resolution of 0")
    subtracted, step = flags & 1, rhythm.microseconds
    if subtracted or rhythm.bimodal:
        if BEATS not in sections or REFERENCE not in sections:
            raise damaged("its compression needs a reference beat, which is not there")
        beats = Beats.of(sections[BEATS], bool(rhythm.bimodal))
        reference = Samples.of(sections[REFERENCE], count, tables)
        step = reference.microseconds
    factor, rest = divmod(rhythm.microseconds, step)
    if rest or factor > (4 if rhythm.bimodal else 1):
        raise not_read("its rhythm and its reference beat have rates that do not fit")
    if factor > 1:
        warn(f"the cart kept one sample in {factor} between the QRS complexes; it is interpolated.")
    leads = []
    for lead, (first, last, code) in enumerate(spans):
        if first == 0:  # Some carts count from 0, and then may mean the end or the last sample.
            first, last = 1, last + (not tables and len(rhythm.leads[lead]) == 2 * last + 2)
        if not factor <= last - first + 1 <= _MOST_SAMPLES:
            raise damaged(f"it states {last - first + 1:,} samples for a lead")
        if factor > 1:
            places = _kept_places(first, last, beats.protected, factor)
            values = np.interp(np.arange(first, last + 1), places, rhythm.lead(lead, len(places)))
        else:
            values = rhythm.lead(lead, last - first + 1)
        if subtracted:
            _add_beats(
                values, first, reference.lead(lead, beats.reference_ms * 1000 // step), beats
            )
        leads.append(Lead(LEAD_OF_CODE.get(code, ""), values, 1.0, "nV", start=first))
    return contents_of([leads], 1e6 / step)


def _kept_places(
    first: int, last: int, protected: list[tuple[int, int]], factor: int
) -> NDArray[Any]:
    """Where the stored values lie. Outside the protected stretches each is a mean of `factor`."""
    places, at = [], first
    for start, end in protected:
        start, end = max(start, first), min(end, last)
        if start > end:
            continue
        if start < at or (start - at) % factor:
            raise not_read("its bimodal compression has stretches that are not whole steps")
        places += [np.arange(at, start, factor) + (factor - 1) / 2, np.arange(start, end + 1.0)]
        at = end + 1
    places.append(np.arange(at, last + 2 - factor, factor) + (factor - 1) / 2)
    return np.concatenate(places)


def _add_beats(values: NDArray[Any], first: int, beat: NDArray[Any], beats: Beats) -> None:
    for start, fiducial, end in beats.subtracted:
        origin = fiducial - beats.fiducial + 1  # Where the reference beat's first sample falls.
        start, stop = (
            max(start, first, origin),
            min(end + 1, first + len(values), origin + len(beat)),
        )
        if start < stop:
            values[start - first : stop - first] += beat[start - origin : stop - origin]
