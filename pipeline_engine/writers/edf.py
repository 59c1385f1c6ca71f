"""`NAME/ID.edf`: continuous EDF+, with all events as annotations and no patient, date or time.

Not written by edfio. It gives records starts such as `+0.30000000000000004`, so that the file is
not continuous by its own test, cannot state a range beyond 1e8 or below 1e-6, and reorders events.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Literal

import numpy as np

from pipeline_engine.core.events import Events
from pipeline_engine.core.gaps import bridged, has_gaps, runs
from pipeline_engine.core.notes import warn
from pipeline_engine.core.recording import Recording, Signal
from pipeline_engine.formats.writing import ItemWriter
from pipeline_engine.readers.edf.annotations import MISSING, PADDING, Annotation
from pipeline_engine.readers.edf.header import ANNOTATION_LABELS, BLOCK
from pipeline_engine.writers.digitizing import PIECE, finite_signal, in_ascii
from pipeline_engine.writers.edf_scales import FULL_RANGE, record_size, scale_of

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
_MARKS_AS_SPACES = str.maketrans("\0\x14\x15", "   ")


class EdfWriter(ItemWriter):
    """An EDF+ file for each item."""

    format: Literal["edf"]

    def write(self, item: Recording, stem: Path) -> list[Path]:
        return write(item, stem)


def write(item: Recording, stem: Path) -> list[Path]:
    signal = finite_signal(item)
    labels = [_label(name) for name in item.channels]
    per_record, duration = record_size(item.fs, item.length, len(labels))
    records = math.ceil(item.length / per_record)
    fs = per_record / float(duration)
    annotations = [*_events(item, labels, fs), *_filling(signal, labels, records * per_record, fs)]
    texts = _annotation_records(annotations, records, Decimal(duration))
    scales = [scale_of(row, name) for row, name in zip(signal, item.channels, strict=True)]
    tracks = [
        {"label": label, "unit": in_ascii(unit, "unit", length=_SIGNAL_FIELDS["unit"])}
        | scale.fields
        | {"samples per record": str(per_record)}
        for label, unit, scale in zip(labels, item.units, scales, strict=True)
    ]
    tracks.append(
        {"label": ANNOTATION_LABELS[0], "samples per record": str(texts.shape[1])}
        | FULL_RANGE.fields
    )
    path = Path(f"{stem}.edf")
    signal = bridged(signal)
    step = max(PIECE // (per_record * len(labels)), 1)
    with path.open("wb") as file:
        file.write(_header(tracks, records, duration))
        for first in range(0, records, step):
            at = np.arange(first * per_record, min(first + step, records) * per_record)
            blocks = [
                scale.digital(row.take(at, mode="clip")).reshape(-1, per_record)
                for row, scale in zip(signal, scales, strict=True)
            ]
            file.write(np.hstack([*blocks, texts[first : first + step]]).tobytes())
    return [path]


def _label(name: str) -> str:
    return in_ascii(name, "channel name", "|".join(ANNOTATION_LABELS), _SIGNAL_FIELDS["label"])


def _header(tracks: list[dict[str, str]], records: int, duration: str) -> bytes:
    fields = [
        ("0", 8),  # The version.
        ("X X X X", 80),  # The patient.
        ("Startdate X X X X", 80),
        ("01.01.8500.00.00", 16),
        (str(BLOCK * (len(tracks) + 1)), 8),
        ("EDF+C", 44),
        (str(records), 8),
        (duration, 8),
        (str(len(tracks)), 4),
    ]
    fields += [(t.get(name, ""), width) for name, width in _SIGNAL_FIELDS.items() for t in tracks]
    return "".join(text.ljust(width) for text, width in fields).encode()


def _events(item: Recording, labels: list[str], fs: float) -> Iterator[Annotation]:
    if len(tables := [name for name, table in item.events.items() if len(table)]) > 1:
        warn(f"EDF+ has one list of annotations, so the tables {', '.join(tables)} are merged.")
    events = Events.merged(item.events.values())
    label_of = dict(zip(item.channels, labels, strict=True))
    columns = (events.sample, events.end, events.type, events.number, events.note, events.channel)
    for sample, end, type, number, note, channel in zip(
        *(c.tolist() for c in columns), strict=True
    ):
        yield Annotation(
            sample / fs, (end - sample) / fs, type or "?", number, note, label_of.get(channel, "")
        )


def _filling(signal: Signal, labels: list[str], length: int, fs: float) -> Iterator[Annotation]:
    """Marks for the samples that the file has and the recording has not."""
    if has_gaps(signal):
        warn(
            f"EDF has no missing samples, so gaps are bridged and annotated `{MISSING}`. "
            "Other programs read them as signal."
        )
        missing = np.isnan(signal)
        alike = (missing == missing[0]).all()
        for label, mask in [("", missing[0])] if alike else zip(labels, missing, strict=True):
            for start, stop in zip(*runs(mask), strict=True):
                yield Annotation(start / fs, (stop - start) / fs, MISSING, channel=label)
    if padding := length - signal.shape[1]:
        warn(
            "EDF holds only whole records, so the last sample is repeated to fill one, and "
            f"annotated `{PADDING}`."
        )
        yield Annotation(signal.shape[1] / fs, padding / fs, PADDING)


def _annotation_records(
    annotations: list[Annotation], records: int, duration: Decimal
) -> np.ndarray:
    """`[records, words]`. Each has the room of the fullest, so the texts are dealt out evenly."""
    texts = defaultdict(list)
    for rank, each in enumerate(sorted(annotations, key=lambda each: each.onset_s)):
        lasting = f"\x15{_seconds(each.duration_s)}" if each.duration_s else ""
        text = each.text.translate(_MARKS_AS_SPACES)
        texts[rank * records // len(annotations)].append(
            f"+{_seconds(each.onset_s)}{lasting}\x14{text}\x14\0"
        )
    lists = [
        "".join([f"+{(number * duration).normalize():f}\x14\x14\0", *texts.get(number, ())]).encode(
            errors="replace"
        )
        for number in range(records)
    ]
    words = math.ceil(max(map(len, lists)) / 2)
    return np.array(lists, f"S{2 * words}").view("<i2").reshape(records, words)


def _seconds(time: float) -> str:
    return np.format_float_positional(time, 9, trim="-")
