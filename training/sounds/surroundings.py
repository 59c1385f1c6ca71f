"""What else a stethoscope hears, and what it does to the heart: murmurs, noise, filters, gaps."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from pipeline_engine.core.recording import Recording, Signal
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.sounds.features import (
    BAND_HZ,
    FS,
    STEPS,
    band_powers,
    features,
    spectra,
)
from training.draws import log_uniform
from training.network import UNLABELLED, Batch
from training.sounds.decoys import hum
from training.sounds.examples import (
    DIA,
    S1,
    S2,
    SYS,
    TIME,
    Heart,
    Scene,
    heartless,
    retimed,
)
from training.sounds.stethoscopes import OCTAVES, through_stethoscope

GENTLE = 0.3
"""The share of examples that get no other sounds, and keep their rate roughly."""


def _framed(power: Signal, present: np.ndarray, labels: np.ndarray) -> Batch:
    """The steps lie to either side of a frame's middle, so they take turns to label it."""
    frames = np.arange(len(labels) // STEPS)
    present, labels = present[::STEPS], labels[STEPS * frames + frames % STEPS]
    return features(power, present), np.where(present, labels, UNLABELLED)


class Surroundings:
    """Draws examples. `others` lend their background and their disturbances."""

    def __init__(self, others: list[Heart], noises: Sequence[Recording], rng: Generator) -> None:
        self.others, self.rng = others, rng
        self.white = band_powers(spectra(rng.standard_normal(300 * FS), FS))
        self.white /= self.white.mean(axis=1, keepdims=True)
        self.voices = [part for heart in others for part in heart.disturbances()]
        # Noise of muscles and electrodes, played so fast that it covers the bands of heart sounds.
        rows = [row[: 200 * FS] for noise in noises for row in noise.signal]
        self.bodies = [band_powers(spectra(row, FS)) for row in rows]
        self.hums = [band_powers(spectra(hum(10 * FS, rng), FS)) for _ in range(40)]

    def example(self, heart: Heart) -> Batch:
        """Features `[FEATURES, FRAMES]` and a label for each frame."""
        rng = self.rng
        gently = rng.random() < GENTLE
        scene = retimed(heart, rng, gently)
        power, present = scene.power, scene.present.copy()
        labels = np.where(scene.state > 0, scene.state, UNLABELLED)
        quiet = np.median(power[:, ::4], axis=1, keepdims=True)
        sounding = (scene.state == S1) | (scene.state == S2)
        loud = power[:, sounding].mean(axis=1, keepdims=True) if sounding.any() else quiet

        if rng.random() < 0.5:
            self._rebalance(scene, quiet)
        if gently:
            return _framed(self._recorded(power), present, labels)
        for state, chance in ((SYS, 0.2), (DIA, 0.07)):
            if rng.random() < chance:
                power += self._murmur(scene, state) * loud * log_uniform(rng, 0.05, 3)
        if rng.random() < 0.15:
            power += self._extra_sound(scene) * loud * log_uniform(rng, 0.05, 1)
        if rng.random() < 0.45:
            power += self._background() * loud * log_uniform(rng, 0.01, 0.6)
        for _ in range(rng.poisson(0.7)):
            power += self._disturbance() * loud * log_uniform(rng, 0.1, 10)
        if rng.random() < 0.1:
            where = self._stretch(1.5, 16)
            noise = self._background() * quiet * log_uniform(rng, 0.3, 1e4)
            noise *= 1 + log_uniform(rng, 1, 1e3) * self._disturbance()
            power[:, where] = noise[:, where]
            labels[where] = heart_state.unknown
        if rng.random() < 0.03:
            tone = self._excerpt(self.hums[rng.integers(len(self.hums))])
            power += tone / tone.sum(axis=0).mean() * loud.sum() * log_uniform(rng, 0.01, 10)
        power = self._recorded(through_stethoscope(power, self._noise(), rng))

        if rng.random() < 0.12:
            present &= ~self._stretch(0.1, 3)
        if rng.random() < 0.12 and (strip := present & self._stretch(1, 6)).any():
            present = strip
        return _framed(power, present, labels)

    def _rebalance(self, scene: Scene, quiet: Signal) -> None:
        """Change the loudness and colour of S1 and of S2, as another place on the chest would."""
        for sound in (S1, S2):
            excess = np.maximum(scene.power - quiet, 0)
            near = np.convolve(scene.state == sound, np.ones(5) / 3, "same").clip(0, 1)
            gain = np.exp(self.rng.normal(-0.3, 0.9) + self.rng.normal(0, 0.3) * (OCTAVES - 6.5))
            gain = gain * np.exp(0.5 * self._sway(2.5))
            scene.power[:] += excess * near * (gain - 1)

    def _murmur(self, scene: Scene, state: int) -> Signal:
        """Noise that swells in one state of every beat, and may run into the sounds."""
        rng = self.rng
        position = (scene.state + scene.phase - state + 1) % 4 - 1
        swell = np.exp(-(((position - rng.uniform(0, 0.9)) / rng.uniform(0.25, 0.8)) ** 4))
        return self._noise() * self._band(80, 500) * swell * (scene.state > 0)

    def _extra_sound(self, scene: Scene) -> Signal:
        """S3 or an opening snap after S2, S4 before S1, or a click in systole."""
        rng = self.rng
        state, low_s, high_s, high_hz = [
            (DIA, 0.0, 0.13, 120),
            (S1, -0.09, -0.02, 60),
            (SYS, 0.02, 0.1, 300),
        ][rng.integers(3)]
        onsets = TIME[1:][(scene.state[1:] == state) & (scene.state[:-1] != state)]
        apart = (TIME - onsets[:, None] - rng.uniform(low_s, high_s)) / rng.uniform(0.012, 0.03)
        return self._noise() * self._band(25, high_hz) * np.exp(-np.square(apart)).sum(axis=0)

    def _background(self) -> Signal:
        rng = self.rng
        kind = rng.random()
        if kind < 0.4:
            noise = self._noise()
        elif kind < 0.55:
            noise = self._excerpt(self.bodies[rng.integers(len(self.bodies))])
        else:
            noise = heartless(self.others[rng.integers(len(self.others))], rng)
        noise = noise / (noise.mean(axis=1, keepdims=True) + 1e-20)
        return noise * np.exp(rng.normal(0, 0.5) * (OCTAVES - 6.5))

    def _disturbance(self) -> Signal:
        """Breathing, rubbing, real voices and handling, or knocks and clicks."""
        rng = self.rng
        kind = rng.integers(5)
        if kind == 0:
            breath = np.sin(2 * np.pi * (rng.uniform(0.2, 0.9) * TIME + rng.random()))
            return self._noise() * self._band(120, 700) * np.maximum(breath, 0) ** 2
        if kind == 1:
            rough = np.exp(self._sway(20)) * self._stretch(0.1, 1.5)
            return self._noise() * self._band(25, 700) * rough
        if kind < 4 and self.voices:
            heard = np.zeros((len(BAND_HZ), len(TIME)), np.float32)
            for i in rng.integers(len(self.voices), size=rng.integers(1, 5)):
                start = rng.integers(len(TIME) - self.voices[i].shape[1])
                heard[:, start : start + self.voices[i].shape[1]] += 10 * self.voices[i]
            return heard
        count = int(log_uniform(rng, 1, 30))
        apart = (TIME - rng.uniform(0, TIME[-1], (count, 1))) / rng.uniform(0.008, 0.04)
        knocks = np.exp(rng.normal(0, rng.uniform(0, 2), (count, 1)) - np.square(apart)).sum(axis=0)
        return self._noise() ** 0.5 * self._band(25, 700) * knocks

    def _recorded(self, power: Signal) -> Signal:
        """By a recorder that echoes, colours, compresses and cuts, and an unsteady hand."""
        rng = self.rng
        if rng.random() < 0.2:
            echo = rng.uniform(0, 0.7) * self._band(25, 150)
            for lag in (1, 2, 4):
                power[:, lag:] += echo**lag * power[:, :-lag]
        if rng.random() < 0.3:
            power *= np.exp(rng.uniform(0, 1) * self._sway(1))
        if rng.random() < 0.08:  # A turn of the volume, or a firmer hand.
            power[:, self._stretch(2, 12)] *= log_uniform(rng, 1e-3, 1e3)
        if rng.random() < 0.15:
            total = power.sum(axis=0) + 1e-20
            power *= (1 + total / np.median(total)) ** -rng.uniform(0.1, 0.6)
        elif rng.random() < 0.08:  # Noise suppression, down to digital silence.
            total = power.sum(axis=0) + 1e-20
            power *= np.minimum(total / np.percentile(total, 85), 1) ** log_uniform(rng, 0.5, 6)
        power *= np.exp(rng.normal(0, 0.8) * (OCTAVES - 6.5))
        if rng.random() < 0.3:
            power /= 1 + (BAND_HZ[:, None] / log_uniform(rng, 90, 600)) ** rng.uniform(6, 30)
        if rng.random() < 0.15:  # The window is short, so low bands then echo the higher ones.
            kept = rng.integers(1, 4)
            power[:kept] = power[kept] * 0.2 ** np.arange(kept, 0, -1)[:, None]
        if rng.random() < 0.3:
            power += self._noise() * power.mean() * log_uniform(rng, 1e-5, 1e-2)
        return power

    def _noise(self) -> Signal:
        return self._excerpt(self.white)

    def _excerpt(self, power: Signal) -> Signal:
        start = self.rng.integers(power.shape[1] - len(TIME))
        return power[:, start : start + len(TIME)]

    def _band(self, low_hz: float, high_hz: float) -> Signal:
        centre = np.log2(log_uniform(self.rng, low_hz, high_hz))
        return np.exp(-np.square((OCTAVES - centre) / self.rng.uniform(0.7, 2.5)))

    def _sway(self, hz: float) -> Signal:
        knots = self.rng.standard_normal(int(TIME[-1] * hz) + 2)
        return np.interp(TIME * hz, np.arange(len(knots)), knots).astype(np.float32)

    def _stretch(self, shortest_s: float, longest_s: float) -> np.ndarray:
        middle = self.rng.uniform(0, TIME[-1])
        return np.abs(TIME - middle) < log_uniform(self.rng, shortest_s, longest_s) / 2
