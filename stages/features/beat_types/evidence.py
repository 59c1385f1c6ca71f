"""What tells a beat's type: its shape and timing against the patient's own normal beats.

Nothing here depends on the unit, the polarity, the order or the number of the leads.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Signal
from stages.features.beats import Doubles, Flags
from stages.features.shapes import QRS, TINY, P, Shapes, T, width

_KIN = 8
"""So many beats of the most similar shape vouch for a beat."""

Values = NDArray[Any]


def evidence(shapes: Shapes, rr: Doubles, normal: Flags) -> Signal:
    """`[beats, features]`. `rr` is the interval before each beat, and `normal` has some beat."""
    count = min(_KIN, len(rr) - 1)
    others = shapes.likeness - 9 * np.eye(len(rr), dtype=np.float32)
    kin = np.argpartition(-others, count - 1, axis=1)[:, :count]
    closeness = np.take_along_axis(others, kin, axis=1)
    say = np.exp(20 * (closeness - closeness.max(axis=1, keepdims=True)))
    say /= say.sum(axis=1, keepdims=True)

    form, timing = _form(shapes, normal, kin, say), _timing(rr, normal)
    unlike, wider, p_wave = form[:3]
    shared = [(values[kin] * say).sum(axis=1) for values in (*form[:3], *timing[:3])]
    alike = shapes.likeness > 0.9
    sizes = alike.sum(axis=1).clip(1)
    of_shape = (
        alike.astype(np.float32) @ np.array([*timing[:3], p_wave], np.float32).T / sizes[:, None]
    )
    neighbours = [_moved(v, step, 0.0) for v in (unlike, wider) for step in (1, -1)]
    rarity = [np.log(sizes / len(rr)).clip(-5), np.log(1.01 - closeness.max(axis=1))]
    return np.array([*form, *timing, *shared, *of_shape.T, *neighbours, *rarity], np.float32).T


def _form(shapes: Shapes, normal: Flags, kin: Values, say: Values) -> list[Values]:
    beats = shapes.at(shapes.aligned(normal))
    usual = np.median(beats[normal], axis=0)
    nearby = _nearby_mean(beats, normal)
    of_kin = np.einsum("bklp,bk->blp", shapes.centred[kin], say)
    size = _size(usual[:, QRS]) + 0.05

    # A lead has less say where its beats resemble no others: that is noise.
    stray = _size((shapes.centred - of_kin)[..., QRS]) / (_size(of_kin[..., QRS]) + size) * 2
    noise = np.column_stack([_running(lead, 7) for lead in stray.T]) + 0.03
    trust = shapes.live / (noise**2 + 0.15**2) + TINY
    trust /= trust.sum(axis=1, keepdims=True)

    def mean(values: Values) -> Values:
        return np.asarray((values * trust).sum(axis=1))

    def spread(values: Values) -> Values:
        return np.sqrt(mean((values - mean(values)[:, None]) ** 2))

    def ratio(one: Values, other: Values, floor: float = 0.03) -> Values:
        return np.asarray(np.log((one + floor) / (other + floor)))

    def against_normal(values: Values, floor: float) -> Values:
        return ratio(values, np.column_stack([_among(v, normal, 15) for v in values.T]), floor)

    qrs_off, t_off = (_size((beats - nearby)[..., part]) for part in (QRS, T))
    p_beats, p_nearby, p_kin = (_level(each[..., P]) for each in (beats, nearby, of_kin))
    unlike = np.log(1.02 - _cosine(beats[..., QRS], nearby[..., QRS]))
    wider = ratio(width(beats), width(nearby))
    larger = ratio(_size(beats[..., QRS]), _size(nearby[..., QRS]))
    p_wave = _cosine(p_beats, p_nearby)
    rough = _size(np.diff(beats[..., T], 2)) / size
    return [
        mean(unlike) + 3,
        mean(wider),
        mean(p_wave),
        *(spread(values) for values in (unlike, wider)),
        mean(larger),
        mean(abs(larger)),
        mean(np.log(1.02 - _cosine(beats[..., QRS], usual[:, QRS]))),
        mean(ratio(qrs_off, size)),
        mean(against_normal(qrs_off, 0.03)),
        mean(ratio(t_off, size)),
        mean(against_normal(t_off, 0.03)),
        mean(_cosine(beats[..., T], nearby[..., T])),
        mean(ratio(_size(beats[..., T]), _size(nearby[..., T]), 0.1)),
        mean(against_normal(_size(p_beats - p_nearby), 0.01)),
        _among(mean(p_wave), normal, 31),
        mean(_cosine(p_kin, p_nearby)),
        mean(np.log(width(beats) + 0.1)),
        mean(np.log(noise)),
        mean(np.log(stray + 0.03)),
        mean(against_normal(rough, 0.01)),
    ]


def _timing(rr: Doubles, normal: Flags) -> list[Values]:
    known = ~np.isnan(rr)
    logs = np.log(rr)
    steady = known & normal & np.roll(normal, 1)
    if steady.sum() < max(1, 0.1 * len(rr)):
        steady = known
    near, far = _among(logs, steady, 9), _among(logs, steady, 81, 0.7)
    before = np.where(known, logs, near)
    after, earlier, earliest = (_moved(before, step, near) for step in (-1, 1, 2))
    # How much the rhythm varies by itself: in sinus arrhythmia, and far more in fibrillation.
    pairs = steady & np.roll(steady, 1)
    unrest = _among(abs(before - earlier), pairs, 41, 0.4) + 0.008
    steps = [before - near, after - near, before - after, before - earlier, before - far]
    steps += [earlier - near, before - earliest]
    return [
        *(np.tanh(2 * step) for step in steps),
        *(np.arcsinh(step / unrest / 3) for step in steps[:4]),
        np.log(unrest),
        before.clip(-1.3, 0.5),
    ]


def _running(values: Values, count: int, quantile: float = 0.5) -> Values:
    from scipy.ndimage import percentile_filter

    count = min(count, len(values))
    return np.asarray(percentile_filter(values, 100 * quantile, count, mode="reflect"))


def _among(values: Values, chosen: Flags, count: int, quantile: float = 0.5) -> Values:
    """At each beat, a quantile over the nearest of the chosen beats."""
    if not len(rows := np.flatnonzero(chosen)):
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), rows, _running(values[rows], count, quantile))


def _nearby_mean(beats: Signal, normal: Flags, reach: int = 12) -> Values:
    """At each beat, the mean of the normal beats around it, since posture changes them."""
    sums = np.cumsum(np.concatenate([beats[:1] * 0, beats[normal]]), axis=0)
    place = np.cumsum(normal)
    first, stop = (place - reach).clip(0), (place + reach).clip(max=len(sums) - 1)
    return np.asarray((sums[stop] - sums[first]) / (stop - first)[:, None, None], np.float32)


def _moved(values: Values, step: int, beyond: Any) -> Values:
    """The value of the beat `step` before."""
    rows = np.arange(len(values)) - step
    return np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), beyond)


def _size(values: Values) -> Values:
    return np.asarray(values.std(axis=-1))


def _level(values: Values) -> Values:
    """Less the straight line that fits best."""
    line = np.linspace(-1, 1, values.shape[-1], dtype=np.float32)
    slopes = (values @ line / (line @ line))[..., None]
    return np.asarray(values - values.mean(axis=-1, keepdims=True) - slopes * line)


def _cosine(ones: Values, others: Values) -> Values:
    ones, others = (each - each.mean(axis=-1, keepdims=True) for each in (ones, others))
    return np.asarray((ones * others).mean(axis=-1) / (_size(ones) * _size(others) + TINY))
