"""Read the public data sets into strips: stretches of ECG that can be played in a loop.

A label is the set of states that a sample may be in, as bits. So a data set that marks only some
boundaries, or only the beats, teaches just what it knows.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb
from numpy.typing import NDArray

from pipeline_engine.core.gaps import bridged
from pipeline_engine.core.recording import Signal
from stages.common.criteria import BEAT_TYPES
from stages.denoising.bandpass import bandpass
from stages.segmentation.waves.states import PQ, QRS, REST, ST, STATES, P, T
from stages.standardization.resample import resample

FS = 250
ANY = (1 << STATES) - 1

Labels = NDArray[np.uint8]


@dataclass(frozen=True)
class Strip:
    """One lead at FS, whose end joins its start."""

    signal: Signal
    labels: Labels
    leads: Signal
    """All leads over the same time, `[leads, time]`."""


@dataclass(frozen=True)
class Wave:
    """As it is marked, in samples at FS. A boundary without a mark is NaN."""

    state: int
    onset: float
    peak: float
    offset: float


def bits(*states: int) -> int:
    return sum(1 << state for state in states)


def read_leads(record: Path) -> Signal:
    """All leads at FS, with nothing that would alias at half that rate."""
    source = wfdb.rdrecord(str(record))
    return bandpass(resample(bridged(source.p_signal.T), source.fs, FS), FS, None, 55)


def marked_waves(record: Path, extension: str) -> list[Wave]:
    marks = wfdb.rdann(str(record), extension)
    places, types = marks.sample * FS / marks.fs, ["", *marks.symbol, ""]
    return [
        Wave(
            {"p": P, "t": T}.get(symbol, QRS),
            places[i - 1] if types[i] == "(" else np.nan,
            places[i],
            places[i + 1] if types[i + 2] == ")" else np.nan,
        )
        for i, symbol in enumerate(marks.symbol)
        if symbol in BEAT_TYPES or symbol in "pt"
    ]


def ludb_strips(record: Path) -> list[Strip]:
    """Each lead has its own marks, on all beats but the first and the last."""
    leads = read_leads(record)
    names = wfdb.rdheader(str(record)).sig_name
    marked = ((row, marked_waves(record, name)) for row, name in enumerate(names))
    return [strip for row, waves in marked for strip in _looped(leads, [row], waves)]


def qtdb_strips(record: Path) -> list[Strip]:
    """Both leads share their marks, which cover runs of beats."""
    leads, waves = read_leads(record), marked_waves(record, "q1c")
    beats = np.array([wave.peak for wave in waves if wave.state == QRS])
    breaks = np.flatnonzero(np.diff(beats) > 1.6 * np.median(np.diff(beats))) + 1
    return [
        strip
        for run in np.split(beats, breaks)
        if len(run) > 5
        for strip in _looped(leads, [0, 1], [w for w in waves if run[0] <= w.peak <= run[-1]])
    ]


def mitdb_strips(record: Path) -> list[Strip]:
    """Only beats and rhythms are marked: where a QRS is, where none is, and where no P wave is."""
    leads, marks = read_leads(record), wfdb.rdann(str(record), "atr")
    places = np.rint(marks.sample * FS / marks.fs).astype(int)
    beats = places[np.isin(marks.symbol, BEAT_TYPES)]
    labels = np.full(leads.shape[1], ANY - bits(QRS), np.uint8)
    for start_s, end_s, allowed in (
        (-0.14, 0.18, ANY),
        (0, 0.18, bits(QRS, ST, T)),
        (0.18, 0.2, bits(ST, T)),
        (-0.008, 0.012, bits(QRS)),
    ):
        span = np.arange(round(start_s * FS), round(end_s * FS))
        labels.put(beats[:, None] + span, allowed, mode="clip")
    rhythms = [(at, note) for at, note in zip(places, marks.aux_note, strict=True) if "(" in note]
    for (start, note), (end, _) in zip(rhythms, [*rhythms[1:], (None, "")], strict=True):
        if note.startswith("(AFIB"):
            labels[start:end] &= ANY - bits(P, PQ)
    return [Strip(lead, labels, leads) for lead in leads]


def _looped(leads: Signal, rows: list[int], waves: list[Wave]) -> Iterator[Strip]:
    """From just before the first marked QRS to just before the last."""
    if any(np.isnan(w.offset) or (np.isnan(w.onset) and w.state != T) for w in waves):
        return
    onsets = [round(wave.onset) - 3 for wave in waves if wave.state == QRS]
    start, end = onsets[0], onsets[-1]
    labels = _labels(waves, leads.shape[1])
    labels[start : start + 3] = labels[end : end + 3]
    rise = (leads[:, end] - leads[:, start])[:, None] * np.linspace(0, 1, end - start, False)
    level = (leads[:, start:end] - rise).astype(np.float32)
    level -= np.median(level, axis=1, keepdims=True)
    for row in rows:
        yield Strip(level[row], labels[start:end], level)


def _labels(waves: list[Wave], length: int) -> Labels:
    labels = np.full(length, bits(REST), np.uint8)

    def mark(start: float, end: float, allowed: int) -> None:
        labels[round(start) : round(end)] = allowed

    for before, wave in zip([waves[0], *waves], waves, strict=False):
        onset = wave.peak if np.isnan(wave.onset) else wave.onset
        if (before.state, wave.state) == (P, QRS) and onset - before.offset < 0.35 * FS:
            mark(before.offset, onset, bits(PQ))
        elif (before.state, wave.state) == (QRS, T):
            mark(before.offset, onset, bits(ST, T) if np.isnan(wave.onset) else bits(ST))
        elif before.state == QRS:  # Every beat has a T wave, marked or not.
            mark(before.offset, onset, bits(ST, T, REST))
        mark(onset, wave.offset, bits(wave.state))
    return labels
