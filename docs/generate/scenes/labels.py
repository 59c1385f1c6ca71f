"""The stages that label and choose items."""

from dataclasses import replace

import numpy as np

from docs.generate import recordings
from docs.generate.scenes.scene import Scene
from pipeline_engine import Recording


def mixed_beats() -> Recording:
    """Seven beats, of which two are drawn as ectopic and one is of no known kind."""
    plain = recordings.ecg(6.4, marks="N")
    beats, signal = plain.table(), plain.signal.copy()
    types = np.resize(np.array(list("NNVNQVN"), object), len(beats))
    for peak in beats.sample[types == "V"]:
        signal -= 1.6 * np.exp(-np.square((np.arange(plain.length) - peak - 12) / 22))
    return plain.replace(signal=signal, events={"atr": replace(beats, type=types)})


def partly_marked() -> Recording:
    whole = recordings.waves()
    return whole.replace(events={"truth": whole.table()[9:36]})


_BEATS = ({"use": "window_events", "events": "atr", "before_ms": 200, "after_ms": 300},)

SCENES: dict[str, Scene] = {
    "label": Scene(
        mixed_beats,
        "Each beat gets a target. The beat of no class is dropped.",
        {"classes": ["N", "V"]},
        _BEATS,
    ),
    "select": Scene(
        mixed_beats,
        "Only the normal beats after the first second are kept.",
        {"keep": {"type": "N", "start_s": {"min": 1}}},
        _BEATS,
    ),
    "balance": Scene(
        mixed_beats,
        "Normal beats are dropped at random, until there are as many as ectopic ones.",
        {"column": "type"},
        (*_BEATS, {"use": "select", "drop": {"type": "Q"}}),
    ),
    "mask": Scene(
        partly_marked,
        "Only the middle beats are annotated, so the ends are ignored. What is not shaded is 0.",
        {"events": "truth", "classes": ["P", "QRS", "T"], "unlabelled": "ends"},
    ),
}
