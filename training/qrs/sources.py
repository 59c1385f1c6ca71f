"""The public recordings that the model learns from, all at one rate."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import bridged
from pipeline_engine.core.recording import Recording, Signal
from stages.common.criteria import BEAT_TYPES
from stages.standardization.resample import resample
from training.data import electrode_noises, files, read, read_labelled
from training.qrs.synthetic import Wave

SOURCE_RATE = 250
FOLDS = 2
STRESS_TEST_PATIENTS = ("118", "119")
"""The Noise Stress Test is made of these, so no model learns from them."""


@dataclass(frozen=True)
class Source:
    """One patient. Times are sample numbers at SOURCE_RATE, with fractions."""

    leads: Signal
    beats: dict[int, Wave]
    """For each lead on which they were placed."""
    known: NDArray[np.bool_]
    """False in ventricular flutter and fibrillation."""
    odd_moments: Wave
    """Ectopic beats, artefacts and changes in quality, which deserve more than their share."""


def in_flutter(record: Recording) -> NDArray[np.bool_]:
    """Ventricular flutter has no beats to label."""
    labels, mask = record.table("atr"), np.zeros(record.length, bool)
    ends = [*labels.sample[labels.type == "]"], record.length]
    for start, end in zip(labels.sample[labels.type == "["], ends, strict=False):
        mask[start : end + 1] = True
    return mask


def folds(folder: Path) -> dict[Path, int]:
    """The fold of each record. The records that share a patient, 201 and 202, share a fold."""
    found = {header: number % FOLDS for number, header in enumerate(files(folder))}
    if folder / "201.hea" in found and folder / "202.hea" in found:
        found[folder / "202.hea"] = found[folder / "201.hea"]
    return found


def load_sources(data: Path, left_out_fold: int | None) -> dict[str, list[Source]]:
    def chosen(name: str) -> list[Path]:
        return [header for header, fold in folds(data / name).items() if fold != left_out_fold]

    return {
        "mitdb": [_holter(h) for h in chosen("mitdb") if h.stem not in STRESS_TEST_PATIENTS],
        "ludb": [_resting(header) for header in chosen("ludb")],
        "cudb": [_holter(header) for header in chosen("cudb")],
    }


def load_noises(data: Path) -> list[Wave]:
    """Electrode and muscle noise of deviation 1, but for what the Noise Stress Test adds."""
    noises = []
    for record in electrode_noises(data):
        for noise in resample(record.signal, record.fs, SOURCE_RATE):
            if record.id == "em":
                noise = noise[~is_stressed(len(noise), SOURCE_RATE)]
            noises.append((noise - noise.mean()).astype(float) / noise.std())
    return noises


def is_stressed(length: int, fs: float) -> NDArray[np.bool_]:
    """The test's schedule: five clean minutes, then two with noise and two without in turn."""
    minutes = np.arange(length) / fs / 60
    return (minutes >= 5) & ((minutes - 5) % 4 < 2)


def _holter(header: Path) -> Source:
    record = read(header, "atr")
    whole = np.array([bridged(lead) for lead in record.signal])  # Beyond CUDB's range is NaN.
    labels, leads = record.table("atr"), resample(whole, record.fs, SOURCE_RATE)
    times = labels.sample * SOURCE_RATE / record.fs
    kinds, counts = np.unique(labels.type, return_counts=True)
    odd = ~np.isin(labels.type, [kinds[counts.argmax()], "+"])
    originals = (np.arange(leads.shape[1]) * record.fs / SOURCE_RATE).astype(int)
    known = ~in_flutter(record).take(originals, mode="clip")
    return Source(leads, {0: times[np.isin(labels.type, BEAT_TYPES)]}, known, times[odd])


def _resting(header: Path) -> Source:
    """The labelled seconds in a loop, so that they are as long as any example."""
    record = read_labelled(header)
    tables = record.events.values()
    peaks = [table.sample[table.type == "N"] * SOURCE_RATE / record.fs for table in tables]
    usual = sorted(peaks, key=len)[len(peaks) // 2]
    start, stop = (usual[[0, -1]] - 0.1 * SOURCE_RATE).astype(int).clip(0)
    loop = resample(record.signal, record.fs, SOURCE_RATE)[:, start : stop + 1]
    loop = (loop - np.linspace(loop[:, 0], loop[:, -1], loop.shape[1], axis=1))[:, :-1]
    turns = np.arange(60 * SOURCE_RATE // loop.shape[1] + 1)[:, None] * loop.shape[1]
    beats = {
        row: (turns + own[:-1] - start).ravel()
        for row, own in enumerate(peaks)
        if len(own) == len(usual) and np.abs(own - usual).max() < 0.1 * SOURCE_RATE
    }
    leads = np.tile(loop, len(turns))
    return Source(leads, beats, np.ones(leads.shape[1], bool), np.empty(0))
