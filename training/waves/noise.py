"""What spoils a lead, and what is recorded with no heart at all. All of it is at RATE."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from pipeline_engine.core.gaps import Floats
from stages.segmentation.waves.features import RATE
from training.draws import log_uniform


@dataclass(frozen=True)
class Noise:
    """Each kind gives `length` steps, about 1 in size."""

    records: list[Floats]
    length: int
    rng: Generator

    def disturbance(self, harsh: bool) -> Floats:
        """What the waves of a beat of height 1 can still be seen through. Often nothing.

        If `harsh`, little but the QRS can.
        """
        total = np.zeros(self.length)
        for kind, chance, least, most in (
            (self._real, 1.0, 0.1, 0.45) if harsh else (self._real, 0.4, 0.005, 0.15),
            (self._hiss, 0.4, 0.002, 0.12),
            (self._drift, 0.4, 0.03, 0.8),
            (self._tone, 0.03, 0.002, 0.02),
            (self._spikes, 0.04, 0.1, 20),
            (self._jumps, 0.02, 0.1, 3),
        ):
            if self.rng.random() < chance:
                total += log_uniform(self.rng, least, most) * kind()
        return total

    def without_heart(self) -> Floats:
        kinds = (self._hiss, self._hiss, self._real, self._tone)
        kinds += (self._spikes, self._jumps, self._crackle, self._pulses)
        loud, quiet = (kinds[i]() for i in self.rng.integers(len(kinds), size=2))
        return loud + log_uniform(self.rng, 1e-4, 0.5) * quiet

    def _real(self) -> Floats:
        record = self.records[self.rng.integers(len(self.records))]
        return record[self.rng.integers(len(record) - self.length) :][: self.length]

    def _hiss(self) -> Floats:
        """White half of the time; otherwise anything from blue to brown."""
        white = self.rng.standard_normal(self.length)
        if self.rng.random() < 0.5:
            return white
        spectrum = np.fft.rfft(white)
        tilt = np.arange(3, len(spectrum) + 3) ** self.rng.uniform(-1.3, 0.5)
        tilted = np.fft.irfft(spectrum * tilt)
        return tilted / tilted.std()

    def _crackle(self) -> Floats:
        return self.rng.standard_t(self.rng.uniform(1.5, 4), self.length) / 2

    def _pulses(self) -> Floats:
        """As a recorder makes them for calibration."""
        return 1.0 * (self._sine(self.rng.uniform(0.4, 2)) > self.rng.uniform(0, 0.8))

    def _sine(self, hz: float) -> Floats:
        return np.sin(2 * np.pi * (hz * np.arange(self.length) / RATE + self.rng.random()))

    def _drift(self) -> Floats:
        return self._sine(self.rng.uniform(0.05, 0.6))

    def _tone(self) -> Floats:
        mains = self.rng.choice([16.7, 40, 50, 60])  # 60 Hz shows as 40 when sampled at 100.
        return self._sine(mains if self.rng.random() < 0.5 else log_uniform(self.rng, 0.3, 45))

    def _spikes(self) -> Floats:
        places = self.rng.uniform(0, self.length, (self.rng.integers(1, 4), 1))
        return np.sinc(np.arange(self.length) - places).sum(axis=0)

    def _jumps(self) -> Floats:
        """As when an electrode moves: a step that fades."""
        since = np.arange(self.length) - self.rng.uniform(0, self.length)
        return (since > 0) * np.exp(-np.abs(since) / (RATE * log_uniform(self.rng, 0.1, 10)))
