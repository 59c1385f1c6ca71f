import numpy as np
import pytest
from numpy.testing import assert_array_equal

from pipeline_engine.core.notes import listening
from pipeline_engine.formats.reading import Contents
from pipeline_engine.readers.rates import at_highest_rate


@pytest.mark.parametrize("count", [3, 10, 12])
def test_a_slower_channel_keeps_its_time_wherever_it_ends(count):
    rows = [np.zeros(40), np.arange(count) * 4.0]
    contents = Contents(["", ""], ["", ""], [100, 25], lambda chosen: [rows[at] for at in chosen])
    with listening():
        slow = at_highest_rate(contents, [0, 1], ["fast", "slow"])[1]
    expected = np.minimum(np.arange(40.0), rows[1][-1])
    expected[4 * (count + 1) :] = np.nan
    assert_array_equal(slow, expected)
