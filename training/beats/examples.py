"""Labelled beats to learn from: MIT-BIH as it is, and altered to stand for other patients."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from pipeline_engine import Events, Recording
from stages.common.criteria import BEAT_TYPES
from stages.features.beat_types.evidence import evidence
from stages.features.shapes import Shapes, blocks
from stages.segmentation import detect_qrs
from training.beats.changes import Q, S, Strip, V, noisy, with_other_rhythm
from training.data import electrode_noises, files, read

CLASSES = {"N": "NLRB", "S": "AJS", "V": "VEr", "Q": "F"}
"""A false detection is `Q` too. Aberrant and supraventricular escape beats are not learned from."""
UNLABELLED = -100
FOLDS = 6
EXCERPTS, EXCERPT_BEATS = 20, 400


class Patient(NamedTuple):
    recording: Recording
    samples: NDArray[np.int64]
    """Of the detected beats."""
    labels: NDArray[np.int64]


class Example(NamedTuple):
    patient: int
    features: NDArray[np.float32]
    labels: NDArray[np.int64]


def patients(data: Path) -> list[Patient]:
    """Those without a pacemaker."""
    recordings = (read(path, "atr") for path in files(data / "mitdb"))
    return [_patient(each) for each in recordings if "/" not in each.table().type]


def fold_of(position: int) -> int:
    return position % FOLDS


def nearest_types(samples: NDArray[np.int64], labels: Events, fs: float) -> NDArray[np.object_]:
    """The label within 150 ms of each beat, or an empty text. Flutter waves count, as `!`."""
    marks = labels[np.isin(labels.type, [*BEAT_TYPES, "!"])]
    nearest = ((marks.sample[1:] + marks.sample[:-1]) / 2).searchsorted(samples)
    return np.where(abs(marks.sample[nearest] - samples) <= 0.15 * fs, marks.type[nearest], "")


def _patient(recording: Recording) -> Patient:
    samples = detect_qrs(recording.signal, recording.fs)
    numbers = {t: n for n, types in enumerate(CLASSES.values()) for t in types} | {"": Q}
    types = nearest_types(samples, recording.table(), recording.fs)
    return Patient(recording, samples, np.array([numbers.get(t, UNLABELLED) for t in types]))


def examples(data: Path, seed: int) -> Iterator[Example]:
    """Of each patient: the whole recording, and altered excerpts that owe nothing to others."""
    noises = electrode_noises(data)
    for position, whole in enumerate(patients(data)):
        rng = np.random.default_rng([seed, position])
        altered = (_altered(rng, whole, noises) for _ in range(EXCERPTS))
        for recording, samples, labels in (whole, *altered):
            rr = np.diff(samples, prepend=np.nan) / recording.fs
            for block in blocks(len(samples)):
                shapes = Shapes.of(recording.signal, recording.fs, samples[block])
                normal = shapes.normal(rr[block], np.ones(len(rr[block]), bool))
                # An excerpt of a tachycardia has no normal beat to compare with.
                if np.mean(labels[block][normal] == V) < 0.5:
                    known = labels[block] != UNLABELLED
                    features = evidence(shapes, rr[block], normal)
                    yield Example(position, features[known], labels[block][known])


def _altered(rng: np.random.Generator, patient: Patient, noises: list[Recording]) -> Patient:
    """An excerpt in other leads, at another speed, with other timing, or in noise."""
    recording, samples, labels = patient
    fs = recording.fs
    # Half of the excerpts lie around an ectopic beat, of which many patients have few.
    ectopic = np.flatnonzero((labels == S) | (labels == V))
    middle = rng.choice(ectopic if len(ectopic) and rng.random() < 0.5 else len(samples))
    first = int(np.clip(middle - EXCERPT_BEATS // 2, 3, len(samples) - EXCERPT_BEATS - 3))
    samples, labels = (each[first : first + EXCERPT_BEATS] for each in (samples, labels))
    start = max(0, samples[0] - int(fs))
    signal, samples = recording.signal[:, start : samples[-1] + int(fs)], samples - start
    signal = signal - median_filter(signal[:, ::9], (1, 41)).repeat(9, axis=1)[:, : signal.shape[1]]
    mixing = rng.choice([np.eye(2), rng.normal(size=(2, 2)) + np.eye(2)])
    signal = mixing[[[0, 1], [0, 1], [0], [1]][rng.integers(4)]] @ signal
    strip = Strip(signal, fs, samples, labels)
    if rng.random() < 0.7:
        strip = with_other_rhythm(rng, strip)
    if rng.random() < 0.5:
        strip = noisy(rng, strip, noises[rng.integers(len(noises))].signal)
    names = ("",) * len(signal)
    altered = Recording(strip.signal, fs * rng.uniform(0.85, 1.15), names, names)
    return Patient(altered, strip.samples, strip.labels)
