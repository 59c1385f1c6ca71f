"""For every built-in stage, a batch gives what its items give one by one."""

from functools import cache
from typing import Literal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline_engine import ColumnStage, Context, JoiningStage
from pipeline_engine.core import batch as batches
from pipeline_engine.core.apply import takes_batches
from pipeline_engine.core.notes import listening
from pipeline_engine.testing import _same
from stages.denoising import Bandpass
from stages.normalization import Normalize
from stages.segmentation import WindowSliding
from tests.stages.test_contract import (
    FOR_ENVELOPES,
    FOR_SOUNDS,
    REGISTRY,
    SETTINGS,
    simulated,
    stage_named,
)
from tests.support import run_stage

VARIANTS = [
    ("bandpass", {"design": "fir", "order": 150, "edges": "even"}),
    ("bandpass", {"design": "ellip", "edges": "constant"}),
    ("crop", {"duration_s": 4, "pad": "zeros", "align": "random"}),
    ("normalize", {"method": "peak", "skip_padding": True}),
    ("resample", {"fs": 360, "method": "poly"}),
    ("resample", {"fs": 360, "method": "fft"}),
    ("resample", {"fs": 2000, "method": "linear"}),
    ("window_events", {"edges": "zeros", "snap_ms": 40, "after_rr": 0.3}),
    ("crop", {"start_s": 0.1, "duration_s": 4, "pad": "edge"}),
    ("normalize", {"method": "robust", "per_channel": True}),
    ("normalize", {"method": "min-max"}),
    ("select_channels", {"channels": ["aVF", "I", "V9"], "missing": "zeros"}),
    ("select_channels", {"channels": ["aVF", "I"], "missing": "derive"}),
    ("standardize_windows", {"target_ms": 300, "interpolation_method": "spline"}),
    ("standardize_windows", {"align_feature": "N", "preserve_class": True}),
    ("standardize_windows", {"align_feature": "N", "align_mode": "stretch"}),
    ("window_events", {"edges": "pad", "keep_gaps": True}),
    ("window_sliding", {"length_s": 0.5, "step_s": 0.2, "labels": "truth"}),
]
# Column stages are given all items of a recording at once, by their contract.
STAGES = [
    (name, SETTINGS.get(name, {}))
    for name, stage in REGISTRY.stages.items()
    if not issubclass(stage, ColumnStage | JoiningStage)
] + VARIANTS
WINDOW = st.tuples(st.integers(0, 1500), st.sampled_from([1700, 1700, 2301]), st.booleans())


@cache
def recording_for(name):
    if name not in FOR_SOUNDS + FOR_ENVELOPES:
        return simulated("ecg", leads=2)
    recording = simulated("pcg", rate=1000)
    for earlier in ("envelope", "adv_peak") if name in FOR_ENVELOPES else ():
        [recording] = run_stage(stage_named(earlier), recording)
    return recording


def windows_of(recording, shapes):
    windows = []
    for number, (start, length, with_gap) in enumerate(shapes):
        window = recording.cut(start, start + length, window=number, type=f"t{number}")
        signal = window.signal.copy()
        signal[0, 700:704] = np.nan if with_gap else signal[0, 700:704]
        windows.append(window.replace(signal=signal, measures={"n": number}))
    return windows


@pytest.mark.parametrize(("name", "parameters"), STAGES, ids=[name for name, _ in STAGES])
@settings(max_examples=6)
@given(st.lists(WINDOW, min_size=2, max_size=4), st.sampled_from([1 << 21, 8000]))
def test_a_batch_gives_what_its_items_give(name, parameters, shapes, most_samples):
    stage, windows = REGISTRY.stages[name](**parameters), windows_of(recording_for(name), shapes)
    together, alone = Context(windows=windows), Context(windows=windows)
    with listening(), pytest.MonkeyPatch.context() as patch:
        expected = [item for window in windows for item in run_stage(stage, window, alone)]
        patch.setattr(batches, "MOST_SAMPLES", most_samples)
        found = run_stage(stage, windows, together)
    if stage.gives == "windows":  # They are numbered through.
        assert [item.window for item in found] == list(range(len(found)))
        expected = [item.replace(window=number) for number, item in enumerate(expected)]
    assert _same(found, expected)
    assert together.set_asides == alone.set_asides


def test_a_subclass_that_overrides_a_method_for_one_item_gets_one_item():
    class Louder(Bandpass):
        use: Literal["louder"]

        def transform(self, signal, fs):
            return super().transform(signal, fs) * len(signal)

    class Named(Normalize):
        use: Literal["named"]

        def apply(self, recording, context):
            return super().apply(recording, context).replace(type="seen")

    class First(WindowSliding):
        use: Literal["first"]

        def cut(self, recording, context):
            return list(super().cut(recording, context))[:1]

    class Renamed(Bandpass):
        use: Literal["renamed"]

    windows = windows_of(recording_for("bandpass"), [(0, 1700, False), (900, 1700, False)])
    plain = run_stage(Bandpass(), windows).stack()
    assert np.array_equal(run_stage(Louder(), windows).stack(), 2 * plain)
    assert [item.type for item in run_stage(Named(), windows)] == ["seen", "seen"]
    assert [item.start_s for item in run_stage(First(length_s=1), windows)] == [0, 1.8]
    assert takes_batches(Renamed) and not any(map(takes_batches, (Louder, Named, First)))
