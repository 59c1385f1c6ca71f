"""A twelve-lead ECG: the heart's electrical vector, as each lead sees it."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from pipeline_engine import Events, Recording, Signal
from stages.simulation.heart import HeartSimulator, Rhythm, Times, slow_waves

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
# Einthoven's and Goldberger's laws: III, aVR, aVL and aVF from I and II.
DERIVED = np.array([[-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]], np.float32)
# Dower's lead vectors for I, II and V1 to V6. The axes point left, down and back.
LEAD_VECTORS = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)
P, QRS, T = range(3)
# Each source swells and fades once a beat: its wave; its start, peak and end as shares of that
# wave; and its vector in mV.
SOURCES = (
    (P, (0.0, 0.38, 0.8), (0.04, 0.09, -0.045)),  # right atrium
    (P, (0.25, 0.66, 1.0), (0.07, 0.055, 0.025)),  # left atrium
    (QRS, (0.0, 0.17, 0.38), (-0.12, -0.04, -0.17)),  # septum
    (QRS, (0.14, 0.42, 0.62), (0.85, 0.52, -0.12)),  # apex
    (QRS, (0.26, 0.5, 0.76), (0.6, 0.38, 0.5)),  # left wall
    (QRS, (0.46, 0.68, 1.0), (-0.24, -0.12, 0.5)),  # base
    (T, (-0.5, 0.45, 0.9), (0.03, 0.02, -0.06)),  # the slope of the ST segment
    (T, (0.0, 0.6, 1.0), (0.3, 0.19, -0.12)),  # recovery
)
PEAKS = np.array([0.46, 0.45, 0.6])
"""Where P, QRS and T are highest, as shares of their lengths."""


class EcgSimulator(HeartSimulator):
    """An ECG in sinus rhythm, in mV. Each recording is of another made-up patient.

    The table `truth` holds the start, peak and end of P, QRS and T, for whole beats. These hearts
    are healthy and regular: a score on them says little about patients.
    """

    kind: Literal["ecg"] = "ecg"
    rate: float = Field(500.0, ge=50, le=100_000, description="Sampling rate in Hz.")
    leads: int = Field(
        12, ge=1, le=12, description="How many of I, II, III, aVR, aVL, aVF and V1 to V6."
    )

    @property
    def samples(self) -> int:
        return self.length * self.leads

    def simulate(self, rng: "np.random.Generator") -> Recording:
        rhythm = self.rhythm(rng)
        starts, lengths = _waves(rhythm, rng)
        knots = [(starts[w, :, None] + lengths[w, :, None] * at).ravel() for w, at, _ in SOURCES]
        swing = np.tile([0.0, 1.0, 0.0], len(rhythm.onset))

        # Slow waves: breathing, three of drift, and two of muscle tone.
        hz = np.array([rhythm.breath_hz, *rng.uniform(0.03, 0.45, 5)])
        phase = rng.random(len(hz))
        measured = min(self.leads, 2) + max(self.leads - 6, 0)
        gains = _gains(rng)[:measured]
        by_breath = rng.normal(0, 0.04, (8, 1)).astype(np.float32)[:measured]
        drift = (self.noise * rng.normal(0, 0.025, (8, 4))).astype(np.float32)[:measured]
        hiss = (self.noise * rng.uniform(0.004, 0.008, (8, 1))).astype(np.float32)[:measured]
        hiss[:2] *= 1.5  # Limbs have more muscle.

        signal = np.empty((self.leads, self.length), np.float32)
        for piece, time in self.pieces():
            ramps = np.array([np.interp(time, at, swing) for at in knots], np.float32)
            slow = slow_waves(time, hz, phase)
            leads = np.einsum("ls,st->lt", gains, ramps * ramps * (3 - 2 * ramps))
            leads *= 1 + by_breath * slow[0]
            if self.noise:
                leads += np.einsum("ls,st->lt", drift, slow[:4])
                muscle = 1 + 2 * np.square(np.maximum(slow[4] * slow[5], 0))
                leads += rng.standard_normal(leads.shape, np.float32) * hiss * muscle
            signal[:, piece] = _with_derived_leads(leads)[: self.leads]

        truth = _truth(starts * self.rate, lengths * self.rate, self.length)
        return Recording(
            signal, self.rate, LEADS[: self.leads], ("mV",) * self.leads, {"truth": truth}
        )


def simulate_ecg(
    duration: float = 10.0,
    rate: float = 500.0,
    leads: int = 12,
    noise: float = 1.0,
    heart_rate: float | None = None,
    seed: int | None = 0,
) -> Recording:
    """One made-up ECG in sinus rhythm. See `EcgSimulator`.

    Args:
        duration: The length, in seconds.
        rate: The sampling rate, in Hz.
        leads: How many of I, II, III, aVR, aVL, aVF and V1 to V6.
        noise: 0 is clean, 1 a good recording, 5 a poor one.
        heart_rate: Mean beats a minute. Default: drawn from 55 to 95.
        seed: It gives the same heart at any `rate`, `leads` and `noise`; `None` gives a new one.

    Returns:
        A recording in mV, with its waves in `events["truth"]`.

    Example:
        >>> simulate_ecg(duration=2, leads=3).signal.shape
        (3, 1000)
    """
    simulator = EcgSimulator(
        duration=duration, rate=rate, leads=leads, noise=noise, heart_rate=heart_rate, seed=seed
    )
    return simulator.simulate(np.random.default_rng(seed))


def _waves(rhythm: Rhythm, rng: "np.random.Generator") -> tuple[Times, Times]:
    """Starts and lengths in seconds, each `[P QRS T, beats]`."""
    p, pq, qrs, qt_at_60 = rng.uniform([0.09, 0.035, 0.08, 0.37], [0.115, 0.075, 0.105, 0.42])
    # QT follows the rate (Fridericia's cube root), but only part of the way from beat to beat.
    qt = qt_at_60 * np.cbrt((rhythm.interval + rhythm.interval.mean()) / 2)
    # At high rates all waves shorten, so that T still ends before the next P.
    squeeze = min(1, 0.95 * rhythm.interval.min() / (p + pq + qt.max()))
    t = 0.62 * (qt - qrs)
    starts = np.array(np.broadcast_arrays(-p - pq, 0, qt - t))
    lengths = np.array(np.broadcast_arrays(p, qrs, t))
    return rhythm.onset + squeeze * starts, squeeze * lengths


def _gains(rng: "np.random.Generator") -> NDArray[np.float32]:
    """mV `[I II V1..V6, sources]` for one patient's build, and the way the heart lies."""
    vectors = np.array([vector for _, _, vector in SOURCES])
    vectors += rng.normal(0, 0.09, vectors.shape) * np.linalg.norm(vectors, axis=1, keepdims=True)
    vectors *= rng.uniform(0.75, 1.25, (len(vectors), 1)) * rng.uniform(0.75, 1.2)
    for other_axis, angle in ((1, rng.uniform(-0.35, 0.4)), (2, rng.uniform(-0.25, 0.25))):
        turned = (vectors[:, 0] + 1j * vectors[:, other_axis]) * np.exp(1j * angle)
        vectors[:, 0], vectors[:, other_axis] = turned.real, turned.imag
    gains = np.einsum("la,sa->ls", LEAD_VECTORS, vectors)
    # A chest electrode also sees the muscle just under it, which no single vector describes.
    gains[2:] *= rng.uniform(0.88, 1.12, gains[2:].shape)
    return gains.astype(np.float32)


def _with_derived_leads(measured: Signal) -> Signal:
    if len(measured) == 1:
        return measured
    derived = DERIVED[:, :1] * measured[0] + DERIVED[:, 1:] * measured[1]
    return np.concatenate([measured[:2], derived, measured[2:]])


def _truth(starts: Times, lengths: Times, length: int) -> Events:
    """Nine events for each whole beat, from the waves' starts and lengths in samples."""
    marks = np.array([starts, starts + lengths * PEAKS[:, None], starts + lengths])
    beats = np.rint(marks.T.reshape(-1, 9))
    beats = beats[(beats[:, 0] >= 0) & (beats[:, -1] < length)]
    return Events.of(
        beats,
        np.tile(np.array(list("(p)(N)(t)"), object), len(beats)),
        number=np.tile(np.repeat([P, QRS, T], 3), len(beats)),
    )
