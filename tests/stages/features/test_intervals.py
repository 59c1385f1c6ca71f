"""Intervals, axes and amplitudes of waves whose sizes are known."""

import numpy as np
import pytest

from pipeline_engine import Events, Recording
from stages.features import Intervals, intervals
from tests.stages.features.hearts import with_gap
from tests.support import run_stage

ANGLES = {"I": 0, "II": 60, "III": 120, "aVF": 90}
MARKS = np.array([0, 50, 100, 160, 200, 250, 380, 470, 560])
STARTS = np.arange(200, 7000, 800)


def ecg(axes=(50, -40, 120), starts=STARTS, shifts=(0, 0, 0, 0), with_p=None):
    """At 1,000 Hz: each wave a triangle of its axis, with a dip before and after R."""
    time, signal, tables = np.arange(8000), np.full((4, 8000), 0.7), []
    for number, start in enumerate(starts):
        p, qrs, t = (start + MARKS).reshape(3, 3)
        qrs = np.interp(
            time, [qrs[0], qrs[0] + 15, qrs[1], qrs[2] - 20, qrs[2]], [0, -0.1, 1, -0.3, 0]
        )
        waves = np.interp(time, p, [0, 0.15, 0]), qrs, np.interp(time, t, [0, 0.4, 0])
        for row, (name, angle) in enumerate(ANGLES.items()):
            gains = np.cos(np.radians(np.subtract(axes, angle))) * (0.75**0.5 if row == 3 else 1)
            signal[row] += gains @ waves
            at = start + MARKS + shifts[row] * np.array([-1, 0, 1] * 3)
            first = 0 if with_p is None or number in with_p else 3
            tables.append(Events.of(at[first:], list("(p)(N)(t)")[first:], channel=name))
    return Recording(signal, 1000, tuple(ANGLES), ("mV",) * 4, {"waves": Events.merged(tables)})


def measured(recording, **parameters):
    return run_stage(Intervals(**parameters), recording)[0].measures


@pytest.mark.parametrize("axes", [(50, -40, 120), (-100, 170, 0)])
def test_known_waves_give_their_intervals_and_axes(axes):
    made = ecg(axes)
    expected = {"heart_rate": 75, "p_ms": 100, "pr_ms": 160, "qrs_ms": 90, "qt_ms": 400}
    expected |= {"qtc_bazett_ms": 400 / 0.8**0.5, "qtc_fridericia_ms": 400 / 0.8 ** (1 / 3)}
    expected |= dict(zip(("p_axis", "qrs_axis", "t_axis"), axes, strict=True))
    assert measured(made) == pytest.approx(expected, abs=0.01)
    assert intervals(made.signal, 1000, made.table(), names=made.channels) == measured(made)


def test_the_outer_leads_decide_but_one_stray_lead_does_not():
    assert measured(ecg(shifts=(0, 6, 10, 0)))["qrs_ms"] == 90 + 2 * 8
    assert measured(ecg(shifts=(0, 0, 29, 0)))["qrs_ms"] == 90 + 2 * 10


def test_each_lead_has_its_own_figures_in_millivolts():
    made = ecg((0, 0, 170), shifts=(0, 5, 0, 0))
    found = measured(made.replace(signal=made.signal * 1000, units=("uV",) * 4), per_lead=True)
    sizes = [found[f"I_{wave}_amplitude"] for wave in ("p", "q", "r", "s", "st", "t")]
    assert sizes == pytest.approx([0.15, -0.1, 1, -0.3, 0, -0.394], abs=1e-3)
    assert (found["I_qt_ms"], found["II_qt_ms"], found["II_p_ms"]) == (400, 410, 110)


def test_each_lead_may_have_a_table_of_its_own():
    made = ecg(shifts=(0, 6, 10, 0))
    tables = {name: made.table()[made.table().channel == name] for name in ANGLES}
    assert measured(made.replace(events=tables), events=list(ANGLES)) == measured(made)


def test_a_few_p_waves_are_none():
    found = measured(ecg(with_p=(1, 4, 5)), per_lead=True)
    assert np.isnan([found[name] for name in ("p_ms", "pr_ms", "p_axis", "II_pr_ms")]).all()
    assert found["qt_ms"] == 400


def test_nothing_is_measured_across_a_gap():
    made = ecg()
    for start in STARTS:
        made = with_gap(made, start + 300, start + 310)
    with pytest.warns(UserWarning):
        assert np.isnan([measured(made)[name] for name in ("heart_rate", "qt_ms")]).all()


@pytest.mark.parametrize(
    ("fault", "message", "known"),
    [
        ("no limb leads", "limb leads", 7),
        ("one beat", "too few beats", 7),
        ("flat", "no beat has", 1),
        ("no events", "no beat has", 0),
        ("only beats", "Put `delineate`", 0),
    ],
)
def test_what_cannot_be_measured_is_empty_with_one_warning(fault, message, known):
    made = ecg()
    made = {
        "no limb leads": made.replace(channels=("V1", "V2", "V3", "I")),
        "one beat": made.cut(0, 900),
        "flat": made.replace(signal=0 * made.signal),
        "no events": made.replace(events={"waves": Events.of()}),
        "only beats": made.replace(events={"beats": Events.of(STARTS, "N")}),
    }[fault]
    with pytest.warns(UserWarning, match=message) as heard:
        found = measured(made)
    assert len(heard) == 1 and np.isfinite(list(found.values())).sum() == known
