"""Small builders that many tests share."""

import numpy as np

from pipeline_engine import Context, Recording
from pipeline_engine.core.by_hand import apply_to_items


def make_recording(signal, fs=500.0, **fields):
    signal = np.atleast_2d(signal)
    defaults = {
        "channels": tuple(f"ch{i}" for i in range(len(signal))),
        "units": ("mV",) * len(signal),
        "id": "test",
    }
    return Recording(signal, fs, **defaults | fields)


def run_stage(stage, items, context=None):
    """The items that a stage gives for a recording or a list of windows."""
    items = [items] if isinstance(items, Recording) else items
    return apply_to_items(stage, items, context or Context())
