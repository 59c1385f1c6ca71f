"""The shapes of beats in all leads, and which of them is the patient's normal one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal, bridged
from stages.common.criteria import among
from stages.common.items import Integers
from stages.features.beats import Beats, Doubles, Flags

RATE = 125
TIMES = np.arange(-35, 48) / RATE
"""Of a shape's points, from the middle of its QRS complex."""
P, QRS, T = slice(0, 26), slice(24, 48), slice(48, None)
LOWEST_RATE = 50
TINY = 1e-9

_BAND_HZ = (0.8, 35.0)
_BLOCK_BEATS = 1500
_MARGIN_S = 3
_MOST_SHIFT = 5
_CANDIDATES = 150
_ALIKE = 0.85
_ECTOPIC = "AaJSVrFejnE"


def blocks(count: int) -> Iterator[slice]:
    """Runs of beats, of up to some 20 minutes, for each of which one normal shape holds."""
    edges = np.linspace(0, count, -(-count // _BLOCK_BEATS) + 1).astype(int).tolist()
    return map(slice, edges[:-1], edges[1:])


@dataclass(frozen=True)
class Shapes:
    """Beats of one block. Arrays of shapes are `[beats, leads, points]`."""

    leads: Signal
    """Filtered, and scaled so that a lead's usual QRS complex has size 1."""
    fs: float
    centres: Doubles
    """Of the QRS complexes, in samples of `leads`: marks may be on R here and on S there."""
    first: int
    """The sample of the item at which `leads` starts."""
    live: Flags
    """`[beats, leads]`: neither flat nor missing."""

    @classmethod
    def of(cls, signal: Signal, fs: float, samples: Integers) -> "Shapes":
        from scipy.signal import butter, sosfiltfilt

        if fs < LOWEST_RATE:
            raise ValueError(
                f"beats have no shape at {fs:g} Hz: that takes {LOWEST_RATE} Hz. Put this stage "
                "before the one that lowers the rate."
            )
        first = max(0, int(samples[0] - _MARGIN_S * fs))
        raw, marks = signal[:, first : int(samples[-1] + _MARGIN_S * fs)], samples - first
        band = butter(2, [_BAND_HZ[0], min(_BAND_HZ[1], 0.45 * fs)], "band", fs=fs, output="sos")
        leads = np.zeros(raw.shape, np.float32)
        live = np.ptp(sampled(raw, marks, TIMES[QRS] * fs), axis=2) > 0
        for row in np.flatnonzero(live.any(axis=0)):
            lead = bridged(raw[row]).astype(np.float64)
            lead = sosfiltfilt(band, lead, padtype="even", padlen=min(len(lead) - 1, int(fs)))
            sizes = sampled(lead[None], marks[live[:, row]], TIMES[QRS] * fs).std(axis=2)
            leads[row] = lead / (np.median(sizes) or 1)
        centres, reach = marks.astype(np.float64), np.arange(-14, 15) * (fs / RATE)
        for _ in range(2):
            slopes = np.diff(sampled(leads, centres, reach)) ** 2 * np.hanning(32)[2:-2]
            energy = (slopes * live[..., None]).sum(axis=1)
            centres += energy @ (reach[1:] + reach[:-1]) / 2 / (energy.sum(axis=1) + TINY)
        return cls(leads, fs, centres, first, live)

    def at(self, centres: Doubles) -> Signal:
        """The shapes around these places, less the level of their QRS complexes."""
        shapes = sampled(self.leads, centres, TIMES * self.fs)
        return (shapes - shapes[..., QRS].mean(axis=2, keepdims=True)) * self.live[..., None]

    @cached_property
    def centred(self) -> Signal:
        return self.at(self.centres)

    @cached_property
    def weights(self) -> Signal:
        """Of the leads: one says the more, the more its beats resemble one of the two before."""
        qrs = self.centred[..., QRS]
        unlike = np.minimum(*(((qrs - np.roll(qrs, n, 0)) ** 2).mean(axis=2) for n in (1, 2)))
        weights = self.live.mean(axis=0) / (np.median(unlike, axis=0) + 0.05)
        return np.asarray(weights / (weights.sum() + TINY), np.float32)

    @cached_property
    def likeness(self) -> Signal:
        """`[beats, beats]`: 1 for equal QRS complexes, less if form or size differ."""
        flat = (self.centred[..., QRS] * np.sqrt(self.weights)[:, None]).reshape(len(self.live), -1)
        half = (flat**2).sum(axis=1) / 2 + np.float32(TINY)
        return np.asarray(flat @ flat.T / (half + half[:, None]))

    def normal(self, rr: Doubles, eligible: Flags) -> Flags:
        """The beats of the normal shape: one that is common, and neither early nor wide.

        Ventricular beats may be the majority, so the commonest shape alone would not do.
        """
        eligible = eligible & self.live.any(axis=1)
        if not len(rows := np.flatnonzero(eligible)):
            return eligible
        candidates = rows[:: -(-len(rows) // _CANDIDATES)]
        likeness = self.likeness[candidates]
        # In noise no two beats are much alike.
        bar = min(_ALIKE, float(np.median(np.quantile(likeness[:, rows], 0.8, axis=1))))
        groups = (likeness >= bar) & eligible
        sizes = groups.sum(axis=1) + TINY
        lateness = np.nan_to_num(np.log(rr / np.append(rr[1:], np.nan))).clip(-0.4, 0.15)
        widths = np.log(width(self.centred) + TINY)
        widths = ((widths - np.median(widths, axis=0)).clip(-1, 1) * self.live) @ self.weights
        merit = np.log(sizes) + groups @ (3 * lateness - 3 * widths) / sizes
        typical = self.likeness[groups[merit.argmax()]].mean(axis=0)
        return np.asarray(
            (self.likeness[np.where(eligible, typical, -9).argmax()] >= bar) & eligible
        )

    def aligned(self, normal: Flags) -> Doubles:
        """The centres at which each beat fits the median of these best, finer than a sample."""
        wanted = np.median(self.centred[normal][..., QRS], axis=0) * self.weights[:, None]
        wanted -= wanted.mean(axis=1, keepdims=True)
        around = self.centred[..., QRS.start - _MOST_SHIFT : QRS.stop + _MOST_SHIFT]
        shifted = np.lib.stride_tricks.sliding_window_view(around, wanted.shape[1], axis=2)
        fits = np.einsum("blsp,lp->bs", shifted, wanted)
        best = fits[:, 1:-1].argmax(axis=1) + 1
        before, top, after = (fits[np.arange(len(fits)), best + step] for step in (-1, 0, 1))
        fraction = ((after - before) / (2 * np.maximum(2 * top - before - after, TINY))).clip(-1, 1)
        return np.asarray(self.centres + (best - _MOST_SHIFT + fraction) * (self.fs / RATE))


def dominant(signal: Signal, beats: Beats) -> Iterator[tuple[Integers, Doubles]]:
    """For each block: its clean beats of the normal shape, and where they fit each other best.

    Beats that are typed as ectopic are not among them, nor early ones of a regular rhythm.
    """
    samples, rr = beats.samples, beats.rr
    eligible = beats.sure & ~among(beats.types, _ECTOPIC)
    if (conducted := eligible & among(beats.types, "NLRB")).sum() >= max(1, len(beats) / 20):
        eligible = conducted
    for block in blocks(len(beats)):
        shapes = Shapes.of(signal, beats.fs, samples[block])
        if not (normal := shapes.normal(rr[block], eligible[block])).any():
            continue
        centres = shapes.aligned(normal)
        rows = np.flatnonzero(normal)
        own = shapes.at(centres)[rows]
        unlike = ((own - np.median(own, axis=0)) ** 2).mean(axis=2) @ shapes.weights
        clean = unlike <= 6 * np.median(unlike) + 0.05
        timely = ~(rr[block] < 0.8 * np.fmin(*(np.roll(rr[block], n) for n in (1, -1))))[rows]
        rows = rows[clean & timely if (clean & timely).any() else clean]
        places = centres[rows] + shapes.first
        yield rows + block.start, places - np.median(places - samples[block][rows])


def sampled(leads: NDArray[Any], centres: NDArray[Any], offsets: NDArray[Any]) -> Signal:
    """`[beats, leads, offsets]`, on straight lines between samples. The edge values go on."""
    places = (centres[:, None] + offsets).clip(0, leads.shape[1] - 1)
    lower = places.astype(np.int64)
    share = (places - lower).astype(np.float32)
    low, high = leads.take(lower, axis=1), leads.take(lower + 1, axis=1, mode="clip")
    return np.asarray(low + share * (high - low), np.float32).transpose(1, 0, 2)


def width(shapes: Signal) -> Signal:
    """A QRS complex's size over that of its slope, in points: the slower, the larger."""
    qrs = shapes[..., QRS]
    return np.asarray(qrs.std(axis=-1) / (np.diff(qrs).std(axis=-1) + TINY))
