import numpy as np
import pytest

from stages.standardization import ConvertUnits, convert_units
from tests.support import make_recording, run_stage


@pytest.mark.parametrize(
    ("unit", "value"),
    [
        *((micro, 1500) for micro in ("uV", "µV", "μV", "UV", "microvolts")),
        *((milli, 1.5) for milli in ("mV", "MV", "mv")),
        ("v", 0.0015),
    ],
)
def test_every_spelling_gives_the_same_millivolts(unit, value):
    assert convert_units([value], unit) == pytest.approx([1.5])


def test_each_channel_is_converted_from_its_own_unit_and_gaps_stay():
    recording = make_recording([[2, np.nan], [2, 3]], units=("V", "mV"))
    (result,) = run_stage(ConvertUnits(to="µv"), recording)
    assert np.array_equal(result.signal, [[2e6, np.nan], [2000, 3000]], equal_nan=True)
    assert result.units == ("uV", "uV")


@pytest.mark.parametrize(
    ("units", "to", "message"),
    [
        ("mmHg", "mV", "'mmHg'.*`select_channels`"),
        ("", "mV", "states no unit"),
        ("1", "mV", "before `normalize`"),
        ("mV", "kg", "no unit of voltage"),
        (["mV", "V"], "mV", "2 units for 1 channel"),
    ],
)
def test_an_unknown_unit_is_refused(units, to, message):
    with pytest.raises(ValueError, match=message):
        convert_units([1, 2], units, to)
