"""Simulated recordings, each with a fault that some stage is there for."""

from typing import Any

import numpy as np

from pipeline_engine import Events, Recording
from stages.simulation import simulate_ecg, simulate_pcg


def ecg(
    duration: float = 4.7, leads: tuple[str, ...] = ("II",), marks: str = "", **more: Any
) -> Recording:
    """`marks` holds the types of the true events to keep."""
    usual: dict[str, Any] = {"noise": 0.3, "heart_rate": 68, "seed": 1}
    made = simulate_ecg(duration, **usual | more)
    truth = made.table("truth")
    events = {"truth": truth[np.isin(truth.type, list(marks))]} if marks else {}
    return made.select([made.position(lead) for lead in leads]).replace(id="ecg", events=events)


def three_leads() -> Recording:
    return ecg(3, ("I", "II", "V5"))


def beats() -> Recording:
    return ecg(marks="N")


def waves(**more: Any) -> Recording:
    return ecg(marks="(pNt)", **more)


def quickening() -> Recording:
    """Beats of three lengths."""
    parts = [waves(heart_rate=rate) for rate in (48, 100, 150)]
    tables = (part.table().shifted(n * part.length) for n, part in enumerate(parts))
    signal = np.hstack([part.signal for part in parts])
    return parts[0].replace(signal=signal, events={"truth": Events.merged(tables)})


def partner(of: Recording) -> Recording:
    """Another patient, who is easy to tell from the first."""
    other = ecg(of.length / of.fs, ("V2",), heart_rate=96, seed=4)
    return of.replace(id="partner", signal=other.signal, events={})


def pcg(duration: float = 10, labelled: bool = False, **more: Any) -> Recording:
    made = simulate_pcg(duration, **{"rate": 1000, "heart_rate": 72, "seed": 2} | more)
    return made.replace(id="pcg", events=made.events if labelled else {})


def drifting(**more: Any) -> Recording:
    clean = ecg(20, **more)
    return _plus(clean, 0.6 * _sine(clean, 0.21) + 0.3 * _sine(clean, 0.34))


def stepped() -> Recording:
    clean = ecg(10)
    return _plus(clean, 0.9 * (_time(clean) > 4.6) + 0.2 * _sine(clean, 0.15))


def humming() -> Recording:
    clean = ecg(10)
    return _plus(clean, 0.15 * _sine(clean, 50))


def hissing(clean: Recording, level: float = 0.06) -> Recording:
    return _plus(clean, np.random.default_rng(0).normal(0, level, clean.length))


def gapped() -> Recording:
    whole = ecg(2.4)
    peak = ecg(2.4, marks="t").table().sample
    signal = whole.signal.copy()
    signal[:, peak[0] - 35 : peak[0] - 15] = np.nan
    signal[:, peak[1] - 50 : peak[1] + 50] = np.nan
    return whole.replace(signal=signal)


def marked_as_noise() -> Recording:
    clean = ecg()
    start, end = 900, 1400
    burst = np.zeros(clean.length)
    burst[start:end] = np.random.default_rng(0).normal(0, 0.3, end - start)
    return _plus(clean, burst).replace(events={"diary": Events.of([start], "noise", end=[end])})


def knocked() -> Recording:
    clean = pcg(5)
    age = _time(clean)[:, None] - [1.45, 3.8]
    return _plus(clean, (np.exp(-np.square(age / 0.002)) * [2.2, -1.7]).sum(axis=1))


def faulty() -> Recording:
    """Four stretches of 3 s: good, clipped, with hum, and with a loose electrode."""
    whole = ecg(12)
    good, clipped, hum, _ = np.split(whole.signal[0], 4)
    hum = hum + 0.12 * _sine(whole, 50)[: len(hum)]
    parts = [good, clipped.clip(max=0.15), hum, np.zeros_like(good)]
    return whole.replace(signal=np.concatenate(parts)[None])


def mislabelled() -> Recording:
    """Its table `found` misses one beat, and takes a T wave for another."""
    whole = ecg(7, marks="N")
    true = whole.table().sample
    found = Events.of([*np.delete(true, 2) + 1, true[4] + 140], "N")
    return whole.replace(events={**whole.events, "found": found})


def with_rhythms() -> Recording:
    slow, fast = ecg(5.4), ecg(5.6, heart_rate=150)
    notes = Events.of([0, slow.length], "+", note=["(N", "(SVTA"])
    return slow.replace(signal=np.hstack([slow.signal, fast.signal]), events={"atr": notes})


def in_microvolts() -> Recording:
    plain = ecg()
    return plain.replace(signal=plain.signal * 1000, units=("uV",))


def unequal() -> Recording:
    """Its leads differ much in size."""
    plain = three_leads()
    return plain.replace(signal=plain.signal * [[0.4], [1], [2]])


def muscle() -> Recording:
    """Noise that comes in bursts."""
    silent = ecg(10)
    bursts = np.random.default_rng(0).normal(size=silent.length) * _sine(silent, 0.3) ** 4
    return silent.replace(signal=bursts[None])


def _time(recording: Recording) -> np.ndarray:
    return np.arange(recording.length) / recording.fs


def _sine(recording: Recording, hz: float) -> np.ndarray:
    return np.sin(2 * np.pi * hz * _time(recording))


def _plus(recording: Recording, fault: np.ndarray) -> Recording:
    return recording.replace(signal=recording.signal + fault)
