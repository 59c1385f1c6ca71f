"""A list that is carried out for a whole batch gives the bytes of its drafts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline_engine.testing import _same
from stages.augmentation import Augment, ECGAugmentations
from tests.support import make_recording, run_stage

P = st.sampled_from([0, 0.3, 0.9, 1])
TRANSFORM = st.one_of(
    st.fixed_dictionaries({"use": st.just("jitter"), "p": P, "std": st.floats(0, 2)}),
    st.fixed_dictionaries({"use": st.just("scaling"), "p": P, "scale_range": st.floats(0, 1)}),
)
SIGNALS = np.random.default_rng(0).standard_normal((150, 2, 77), np.float32)
SIGNALS[1, 0, 5] = np.nan


@settings(max_examples=15)
@given(st.lists(TRANSFORM, min_size=1, max_size=4), st.sampled_from([None, 1.5]))
def test_the_bytes_are_those_of_drafts(transforms, clamp):
    windows = [make_recording(x[:, n:], window=n) for n, x in enumerate(SIGNALS[:5])]

    def results():
        fresh = ECGAugmentations(seed=3, transforms=transforms)
        calls = [
            np.array(fresh(x)).tobytes() for x in (SIGNALS[0], SIGNALS, SIGNALS, SIGNALS[1, 0])
        ]
        return calls, run_stage(Augment(transforms=transforms, views=3, clamp=clamp), windows)

    assert Augment(transforms=transforms).program() is not None
    calls, views = results()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Augment, "program", lambda self: None)
        drafted_calls, drafted_views = results()
    assert calls == drafted_calls and _same(views, drafted_views)
