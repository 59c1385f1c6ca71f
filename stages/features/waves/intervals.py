"""The measurements that a cart prints: PR, QRS, QT and the axes."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from pipeline_engine import (
    Events,
    EventsRef,
    Recording,
    Signal,
    converted,
    listing,
    voltage_unit,
    warn,
)
from stages.common.arguments import checked
from stages.common.criteria import listed
from stages.features.beats import (
    Beats,
    Doubles,
    MeasuringStage,
    given_recording,
    spanning_breaks,
)
from stages.features.shapes import dominant
from stages.features.waves.amplitudes import amplitudes, axes
from stages.features.waves.marks import (
    P_OFF,
    P_ON,
    QRS_OFF,
    QRS_ON,
    T_OFF,
    T_ON,
    Marks,
    middle,
)
from stages.standardization.leads import LIMB_LEADS, lead_key

SPANS = {
    "p_ms": (P_ON, P_OFF),
    "pr_ms": (P_ON, QRS_ON),
    "qrs_ms": (QRS_ON, QRS_OFF),
    "qt_ms": (QRS_ON, T_OFF),
}
_MOST_AHEAD_S = 0.02
"""A lead that is further ahead of all others is taken to be only so far ahead."""
_STEADY_PR_S = 0.03


class Intervals(MeasuringStage):
    """ECG intervals and axes of each item, as columns: PR, QRS, QT and QTc, as a cart gives them.

    A wave runs from its earliest onset to its latest offset among the leads, each the mean of
    the outermost two. Each figure is the median over the beats of the normal shape. The columns
    are `heart_rate`, `p_ms`, `pr_ms`, `qrs_ms`, `qt_ms`, `qtc_bazett_ms`, `qtc_fridericia_ms`,
    and in degrees `p_axis`, `qrs_axis` and `t_axis`. What cannot be measured is empty, as is P
    in fibrillation. This is no medical device.
    """

    use: Literal["intervals"]
    events: EventsRef | list[str] = Field(  # type: ignore[assignment]
        None,
        description="The table of wave boundaries, as `delineate`'s, or a list of tables, such as "
        "one for each lead. Default: the newest.",
    )
    per_lead: bool = Field(
        False,
        description="Add each lead's own intervals (`II_qt_ms`), and its P, Q, R, S, ST and T "
        "amplitudes against the PQ level (`II_r_amplitude`), in mV if it is a voltage.",
    )

    def measure(self, recording: Recording) -> dict[str, float]:
        fs, table = recording.fs, Events.merged(map(recording.table, listed(self.events)))
        marks = Marks.of(table, fs)
        beats = Beats.of(marks.beats, fs, recording)
        own = _without_breaks(marks, recording)[:, _usual(recording, beats)]
        whole = _outermost(own, fs)
        if not _p_waves_conduct(whole, fs):
            own[[P_ON, P_OFF]] = whole[[P_ON, P_OFF]] = np.nan

        rr, spans = middle(beats.rr), _spans(whole, fs)
        leads = _live_leads(recording)
        limbs = {key: lead for n, lead in leads.items() if (key := lead_key(n)) in LIMB_LEADS}
        flat = [name for name in recording.channels if name not in leads]
        if np.isnan(spans["qrs_ms"]):
            mend = " Put `delineate` before this stage." * (len(table) > 0 and not marks.leads)
            warn(f"no beat has the bounds of its waves, so the intervals are empty.{mend}")
        elif np.isnan(rr):
            warn("there are too few beats in a row, so the heart rate and QTc are empty.")
        elif len(limbs) < 2:
            warn(
                "the axes are empty: they need two of the limb leads I, II, III, aVR, aVL and aVF."
            )
        elif flat and self.per_lead:
            warn(f"channel {listing(flat)} is flat or missing, so its cells are empty.")
        found = {
            "heart_rate": 60 / rr,
            **spans,
            "qtc_bazett_ms": spans["qt_ms"] / rr ** (1 / 2),
            "qtc_fridericia_ms": spans["qt_ms"] / rr ** (1 / 3),
            **axes(limbs, fs, whole),
        }
        for name in recording.channels if self.per_lead else ():
            # Marks of no channel hold for all.
            marked = [at for at, lead in enumerate(marks.leads) if lead in (name, "")]
            bounds = own[..., marked[0]] if marked and name in leads else whole * np.nan
            sizes = amplitudes(leads.get(name, recording.signal[0]), fs, bounds, whole[QRS_ON])
            found |= {f"{name}_{span}": value for span, value in _spans(bounds, fs).items()}
            found |= {f"{name}_{wave}_amplitude": value for wave, value in sizes.items()}
        return found

    def methods(self) -> str:
        return (
            "P, PR, QRS and QT were measured from the mean of the two earliest onsets to that of "
            "the two latest offsets among the leads, as medians over the beats of the dominant "
            "shape. QT was corrected by the formulas of Bazett and Fridericia. Frontal axes came "
            "from the net areas in the limb leads."
        )


def intervals(
    signal: ArrayLike,
    fs: float,
    events: Events,
    per_lead: bool = False,
    names: Sequence[str] | None = None,
) -> dict[str, float]:
    """PR, QRS, QT and the axes, from the outermost bounds among the leads. See `Intervals`.

    Args:
        signal: `[time]` or `[channels, time]`.
        fs: Its rate, in Hz.
        events: Wave boundaries, as from `delineate` with the same `names`.
        per_lead: Add each lead's own intervals, and its amplitudes in the signal's unit.
        names: The leads' names, by which the limb leads are known.

    Returns:
        The measures, in ms, beats a minute and degrees. NaN cannot be measured.

    Example:
        >>> from stages.simulation import simulate_ecg
        >>> ecg = simulate_ecg(10, heart_rate=60)
        >>> measures = intervals(ecg.signal, ecg.fs, ecg.table(), names=ecg.channels)
        >>> round(measures["heart_rate"], -1)
        60.0
    """
    stage = checked(Intervals, per_lead=per_lead)
    return stage.measure(given_recording(signal, fs, events, names))


def _live_leads(recording: Recording) -> dict[str, Signal]:
    """Those that vary, in mV if they are voltages. Of two with one name, the first."""
    leads: dict[str, Signal] = {}
    for name, unit, lead in zip(recording.channels, recording.units, recording.signal, strict=True):
        if np.fmax.reduce(lead) > np.fmin.reduce(lead):
            volts = voltage_unit(unit)
            leads.setdefault(
                name, converted(lead, volts, "mV") if volts not in (None, "mV") else lead
            )
    return leads


def _without_breaks(marks: Marks, recording: Recording) -> Doubles:
    """The marks, less a lead's beats within which something is missing."""
    samples = marks.samples.copy()
    firsts, lasts = (np.nan_to_num(f.reduce(samples)).astype(np.int64) for f in (np.fmin, np.fmax))
    for column, lead in enumerate(marks.leads):
        item = (
            recording.select([recording.channels.index(lead)])
            if lead in recording.channels
            else recording
        )
        samples[
            :, spanning_breaks(firsts[:, column], lasts[:, column], marks.beats, item), column
        ] = np.nan
    return samples


def _usual(recording: Recording, beats: Beats) -> list[int]:
    return [row for rows, _ in dominant(recording.signal, beats) for row in rows.tolist()]


def _outermost(own: Doubles, fs: float) -> Doubles:
    """`[7, beats]` from `[7, beats, leads]`. A third of a beat's leads must have the bound."""
    outward = np.where(np.isin(np.arange(7), [P_ON, QRS_ON, T_ON]), 1, -1)[:, None]
    counts = (~np.isnan(own)).sum(axis=2)
    padded = np.pad(own * outward[..., None], [(0, 0), (0, 0), (0, 2)], constant_values=np.nan)
    first, second = np.moveaxis(np.sort(padded)[..., :2], 2, 0)
    tamed = (np.maximum(first, second - _MOST_AHEAD_S * fs) + second) / 2
    bounds = np.where(counts > 3, tamed, first) * outward
    return np.where(3 * counts >= counts.max(axis=0), bounds, np.nan)


def _p_waves_conduct(whole: Doubles, fs: float) -> bool:
    """Whether most beats have a P wave at about one distance. In fibrillation a few seem to."""
    pr = (whole[QRS_ON] - whole[P_ON])[~np.isnan(whole[QRS_ON])]
    return bool((abs(pr - middle(pr)) <= _STEADY_PR_S * fs).sum() > len(pr) / 2)


def _spans(bounds: Doubles, fs: float) -> dict[str, float]:
    return {n: middle(bounds[off] - bounds[on]) * 1000 / fs for n, (on, off) in SPANS.items()}
