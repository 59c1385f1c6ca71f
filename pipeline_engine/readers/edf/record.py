"""EDF, EDF+ and BDF files: a header, then records that each hold a stretch of every signal.

edfio gives the values, a stretch at a time, as it holds a BDF file in memory many times over. The
records are placed in time here: it would join those of EDF+D without their pauses.
"""

import math
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Signal
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.edf.annotations import MISSING, PADDING, Annotation, as_events, parse
from pipeline_engine.readers.edf.header import ANNOTATION_LABELS, Header, read_header, text_of
from pipeline_engine.readers.limits import check_complete, check_gaps
from pipeline_engine.readers.rates import simplest_rate

_PIECE_BYTES = 1 << 20
_FINEST_DURATION_S = 1e-6
"""What the header's eight characters can tell of a record's duration."""


def read_edf(path: str) -> Contents:
    """The channels, with NaN between records that do not follow each other, and the table `edf`."""
    with open(path, "rb") as file:
        header = read_header(file)
    tracks = [t for t in header.tracks if t.label not in ANNOTATION_LABELS and t.per_record]
    described = header.signals()
    starts_s, annotations = _timeline(path, header, [track.label for track in tracks])
    rates = [_rate(track.per_record, header.record_s) for track in tracks]

    def load(rows: list[int]) -> Signal:
        chosen = [tracks[row] for row in rows]
        per_record, fs = chosen[0].per_record, rates[rows[0]]
        starts = _first_samples(starts_s, header, per_record, len(rows))
        signal = np.full((len(rows), starts[-1] + per_record), np.nan, np.float32)
        for track in chosen:
            _check_ranges(described[track.position], track.label)
        for first, records in _pieces(path, header):
            at = starts[first : first + len(records) // header.record_bytes]
            unbroken = at[-1] - at[0] == (len(at) - 1) * per_record
            place = (
                slice(at[0], at[-1] + per_record)
                if unbroken
                else (at[:, None] + np.arange(per_record)).ravel()
            )
            signals = header.signals(records)
            with warnings.catch_warnings(action="ignore"):  # Of empty ranges, for each piece.
                for row, track in zip(signal, chosen, strict=True):
                    row[place] = signals[track.position].data
        return _without_filling(signal, [track.label for track in chosen], annotations, fs)

    events = [each for each in annotations if each.type not in (MISSING, PADDING)]
    return Contents(
        [track.label for track in tracks],
        [text_of(described[t.position].physical_dimension.encode("latin-1")) for t in tracks],
        rates,
        load,
        {"edf": partial(as_events, events)},
    )


def _check_ranges(signal: Any, label: str) -> None:
    try:
        spans = [high - low for low, high in (signal.physical_range, signal.digital_range)]
    except ValueError:
        spans = [math.nan]
    if not all(map(math.isfinite, spans)):
        raise ValueError(f"the range of {label} in its header is damaged. Copy or export it again.")
    if not all(spans):
        warn(f"the header gives {label} an empty range, so it is read uncalibrated.")


def _rate(per_record: int, record_s: float) -> float:
    rounded = len(f"{record_s:.6f}".rstrip("0")) >= 8
    return simplest_rate(
        per_record / record_s, _FINEST_DURATION_S / 2 / record_s if rounded else 1e-12
    )


def _pieces(path: str, header: Header) -> Iterator[tuple[int, bytes]]:
    """Some records at a time, each time with the number of the first."""
    step = max(max(_PIECE_BYTES, 64 * len(header.content)) // header.record_bytes, 1)
    with open(path, "rb") as file:
        file.seek(len(header.content))
        for first in range(0, header.records, step):
            size = min(step, header.records - first) * header.record_bytes
            content = file.read(size)
            check_complete(size, len(content))
            yield first, content


def _timeline(
    path: str, header: Header, labels: list[str]
) -> tuple[NDArray[np.float64], list[Annotation]]:
    """When each record starts, and the annotations. Both count from the first sample."""
    places = [track.place for track in header.tracks if track.label in ANNOTATION_LABELS]
    starts_s = np.full(header.records, np.nan)
    annotations = []
    for first, records in _pieces(path, header) if places else ():
        rows = np.frombuffer(records, np.uint8).reshape(-1, header.record_bytes)
        for number, record in enumerate(rows, first):
            found = [each for at in places for each in parse(record[at].tobytes(), labels)]
            if found and not found[0].text:
                starts_s[number] = found[0].onset_s
            annotations += [each for each in found if each.text]
    zero = float(np.nan_to_num(starts_s[0]))
    if not header.interrupted:
        starts_s = zero + _of_continuous(starts_s - zero, header, bool(annotations))
    elif np.isnan(starts_s).any():
        raise ValueError(
            f"it is marked as interrupted, but record {np.isnan(starts_s).argmax() + 1} does not "
            "say when it starts. Export it again."
        )
    return starts_s - zero, [each._replace(onset_s=each.onset_s - zero) for each in annotations]


def _of_continuous(
    stated_s: NDArray[np.float64], header: Header, has_events: bool
) -> NDArray[np.float64]:
    """Events go by the records' own times, also where the header denies that these jump."""
    in_a_row = np.arange(header.records, dtype=np.float64) * header.record_s
    last_stated = np.maximum.accumulate(np.where(np.isnan(stated_s), 0, np.arange(header.records)))
    delays = np.nan_to_num(stated_s - in_a_row)[last_stated]
    samples = max(t.per_record for t in header.tracks if t.label not in ANNOTATION_LABELS)
    slack = 0.75 * header.record_s / samples + _FINEST_DURATION_S
    jumps = np.diff(delays, prepend=0)
    if abs(jumps).max() <= slack:
        return in_a_row
    fault = f"it is marked as continuous, but its time jumps at record {abs(jumps).argmax() + 1}"
    if jumps.min() >= -slack:
        warn(f"{fault}. Each record is placed at its own time, with gaps between.")
        return in_a_row + delays
    # Times that are only rounded, or never filled in, misplace nothing.
    if has_events and abs(delays).max() > header.record_s / 2 and np.nanmax(abs(stated_s)):
        raise ValueError(f"{fault}, also backwards, so its events have no place. Export it again.")
    warn(f"{fault}, also backwards. The records are read one after the other.")
    return in_a_row


def _first_samples(
    starts_s: NDArray[np.float64], header: Header, per_record: int, channels: int
) -> NDArray[np.int64]:
    """Where each record goes. A start that is only rounded makes neither a gap nor an overlap."""
    sample_s = header.record_s / per_record
    pauses_s = np.diff(starts_s, prepend=-header.record_s) - header.record_s
    if pauses_s.min() < -max(sample_s, header.record_s / 100):
        raise ValueError(
            f"its record {pauses_s.argmin() + 1} starts before the one before it has ended. "
            "Export it again."
        )
    in_a_row = np.arange(header.records) * float(per_record)
    delays = np.where(pauses_s > 0.75 * sample_s, np.rint(starts_s / sample_s) - in_a_row, 0)
    starts = in_a_row + np.maximum.accumulate(delays)
    recorded = channels * header.records * per_record
    check_gaps(channels * (starts[-1] + per_record), recorded, f"by {pauses_s.max():.6g} s")
    return starts.astype(np.int64)


def _without_filling(
    signal: Signal, labels: list[str], annotations: list[Annotation], fs: float
) -> Signal:
    length = signal.shape[1]
    for each in annotations:
        if each.type in (MISSING, PADDING):
            start, stop = (max(round((each.onset_s + s) * fs), 0) for s in (0, each.duration_s))
            if each.type == PADDING and stop == signal.shape[1]:
                length = start
            for row, label in zip(signal, labels, strict=True):
                if each.channel in ("", label):
                    row[start:stop] = np.nan
    return signal[:, :length]
