import numpy as np
import pytest

from pipeline_engine import Events
from stages.standardization import Crop, crop
from tests.support import make_recording, run_stage

RAMP = np.arange(1.0, 11)


def test_events_move_along_and_times_still_count_from_the_source():
    events = {"marks": Events.of([0, 1, 3, 5], list("NSVN"), end=[0, 4, 3, 5])}
    stage = Crop(start_s=1, duration_s=1.5)
    (piece,) = run_stage(stage, make_recording(RAMP, 2, events=events))
    assert (piece.signal.tolist(), piece.span_s) == ([[3, 4, 5]], (1, 2.5))
    assert piece.table() == Events.of([0, 1], ["S", "V"], end=[2, 1])


def test_without_a_duration_the_rest_is_kept():
    assert crop(RAMP, 2, start_s=4).tolist() == [9, 10]


@pytest.mark.parametrize(("pad", "value"), [("zeros", 0), ("edge", 10)])
def test_padding_is_no_part_of_the_source(pad, value):
    (piece,) = run_stage(Crop(start_s=4, duration_s=2, pad=pad), make_recording(RAMP, 2))
    assert (piece.signal.tolist(), piece.span_s) == ([[9, 10, value, value]], (4, 5))


def test_a_gap_at_the_end_does_not_grow():
    result = crop([1, 2, np.nan], 1, duration_s=5, pad="edge")
    assert np.array_equal(result, [1, 2, np.nan, 2, 2], equal_nan=True)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"duration_s": 0.02}, "lasts 0.01 s.*`pad`"),
        ({"start_s": 0.01, "duration_s": 1, "pad": "zeros"}, "`start_s` is 0.01"),
        ({"duration_s": 1e-9}, "less than a sample"),
        ({"duration_s": 1e7, "pad": "zeros"}, "the limit is 2,000,000,000"),
        ({"duration_s": 1e12, "pad": "zeros"}, "duration_s"),
    ],
)
def test_a_stretch_that_cannot_be_had_is_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        crop(RAMP, 1000, **parameters)
