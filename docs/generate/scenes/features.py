"""The stages that make features and measurements."""

import numpy as np

from docs.generate.recordings import ecg, hissing, pcg
from docs.generate.scenes.scene import Scene
from pipeline_engine import Events, Recording


def _ventricular() -> Recording:
    """Its fourth beat comes early, and is wide."""
    plain = ecg(9, marks="N")
    marks, signal = plain.table().sample.copy(), plain.signal.copy()
    signal[:, marks[3] - 110 : marks[3] + 220] = signal[:, marks[3] - 110]
    marks[3] -= 140
    time = (np.arange(plain.length) - marks[3]) / plain.fs
    signal += 0.45 * np.exp(-(((time - 0.26) / 0.07) ** 2)) - 1.2 * np.exp(-((time / 0.04) ** 2))
    return plain.replace(signal=signal, events={"found": Events.of(marks, "N")})


def _one_missed() -> Recording:
    plain = ecg(30, marks="N")
    return plain.replace(events={"found": Events.of(np.delete(plain.table().sample, 14), "N")})


SCENES = {
    "spectrogram": Scene(
        lambda: pcg(3), "The sounds lie below 200 Hz.", {"window_ms": 50, "offset": 0.01}
    ),
    "classify_beats": Scene(_ventricular, "The detector called every beat `N`."),
    "correct_beats": Scene(_one_missed, "The detector missed a beat.", shown_s=(9, 17)),
    "rr_features": Scene(_ventricular, "The numbers are those of the sixth beat."),
    "beat_series": Scene(
        lambda: ecg(20, marks="N"), "The intervals follow the breath.", {"series": ["rr"]}
    ),
    "hrv": Scene(
        lambda: ecg(300, marks="N"), "The first columns, for five minutes.", shown_s=(0, 8)
    ),
    "median_beat": Scene(
        lambda: hissing(_ventricular(), 0.04), "The noise shrinks, and the wide beat has no say."
    ),
    "intervals": Scene(
        lambda: ecg(leads=("I", "II"), marks="(pNt)"), "The waves' bounds are shaded."
    ),
}
