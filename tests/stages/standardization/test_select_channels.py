from itertools import combinations

import numpy as np
import pytest

from pipeline_engine import Events
from pipeline_engine.inputs.single import read_file
from stages.simulation import simulate_ecg
from stages.standardization import SelectChannels, select_channels
from tests.support import make_recording, run_stage

LIMB = ["I", "II", "III", "aVR", "aVL", "aVF"]
ROWS = np.arange(6.0).reshape(2, 3)


@pytest.mark.parametrize("name", ["aVR", "AVR", "avr", "Lead aVR", "ECG aVR", " lead_avr"])
def test_spellings_of_one_lead(name):
    assert select_channels(ROWS, ["I", name], ["aVR"]).tolist() == [[3, 4, 5]]


@pytest.mark.parametrize(
    ("name", "wanted"), [("MLII", "II"), ("-aVR", "aVR"), ("Lead -aVR", "aVR"), ("V4R", "V4")]
)
def test_other_leads_are_not_mistaken_for_it(name, wanted):
    with pytest.raises(ValueError, match=f"no channel '{wanted}'.*1: {name}"):
        select_channels(ROWS, ["I", name], [wanted])


def test_units_and_events_follow_their_channels():
    events = {"waves": Events.of([0, 1, 2, 2], "N", channel=["I", "AVR", "", "V1"])}
    fields = {"channels": ("I", "AVR", "V1"), "units": ("V", "mV", "uV"), "events": events}
    (result,) = run_stage(SelectChannels(channels=[2, "aVR"]), make_recording(np.eye(3), **fields))
    assert (result.channels, result.units) == (("V1", "aVR"), ("uV", "mV"))
    assert result.signal.tolist() == [[0, 0, 1], [0, 1, 0]]
    assert result.table().channel.tolist() == ["aVR", "", "V1"]


def test_zeros_stand_in_with_a_warning():
    with pytest.warns(UserWarning, match="zeros stand in for V1"):
        result = select_channels(ROWS, ["I", "II"], ["V1", "II"], "zeros")
    assert result.tolist() == [[0, 0, 0], [3, 4, 5]]


@pytest.mark.parametrize("pair", list(combinations(range(6), 2)))
def test_any_two_limb_leads_give_the_others(pair):
    limb = simulate_ecg(duration=2).signal[:6]
    derived = select_channels(limb[list(pair)], [LIMB[row] for row in pair], LIMB, "derive")
    assert np.abs(derived - limb).max() < 1e-5


def test_derived_leads_are_those_of_a_real_device(shared):
    file = min((shared / "data/ptbxl").rglob("*_hr.hea"))
    ecg = read_file(str(file))
    derived = select_channels(ecg.signal[:2], ecg.channels[:2], LIMB, "derive")
    assert np.abs(derived - ecg.signal[:6]).max() < 0.003  # The file's step is 0.001 mV.


def test_deriving_minds_units_and_gaps():
    stage = SelectChannels(channels=["III"], missing="derive")
    leads = make_recording([[1, np.nan], [3000, 0]], channels=("I", "II"), units=("mV", "uV"))
    (result,) = run_stage(stage, leads)
    assert np.array_equal(result.signal, [[2, np.nan]], equal_nan=True) and result.units == ("mV",)
    with pytest.raises(ValueError, match="before `normalize`"):
        run_stage(stage, leads.replace(units=("1", "1")))


@pytest.mark.parametrize(
    ("names", "channels", "missing", "message"),
    [
        (["I", "II"], ["III"], "error", "set `missing: derive`"),
        (["I", "II"], ["V1"], "derive", "Only a limb lead"),
        (["I", "II"], [2], "error", "no channel 2"),
        (["I", "II"], ["aVR", "AVR"], "zeros", "are one channel"),
        (["I", "II"], ["I", 0], "error", "both by name and by position"),
        (["ECG", "ECG"], ["ECG"], "error", "Give a position"),
        (["I"], ["I"], "error", "does not fit 1 channel"),
    ],
)
def test_what_is_missing_or_ambiguous_is_refused(names, channels, missing, message):
    with pytest.raises(ValueError, match=message):
        select_channels(ROWS, names, channels, missing)
