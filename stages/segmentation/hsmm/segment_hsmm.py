"""The state of the heart at every sample."""

import math
from itertools import pairwise
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventStage,
    Flow,
    ModelRef,
    Recording,
    runs,
    warn,
)
from stages.common.arguments import as_rate, as_signal, one_channel
from stages.segmentation.hsmm.features import SHORTEST_S, Frames, in_context, long_gaps
from stages.segmentation.hsmm.loading import DEFAULT_MODEL, load_hsmm, model_from
from stages.segmentation.hsmm.model import HsmmModel
from stages.segmentation.hsmm.noise import drowned
from stages.segmentation.hsmm.states import heart_state, state_events
from stages.segmentation.hsmm.tempo import durations_at, likeliest_tempo
from stages.segmentation.hsmm.viterbi import Table, viterbi
from stages.segmentation.signals_only import require_signal

_STRETCH_S = 30
"""About how long one heart rate is taken to hold."""
_LEAST_CONTRAST = 1.9
"""How many times louder than the pauses the sounds must be. Noise reaches 1.1 to 1.8."""


class SegmentHsmm(EventStage):
    """Divide heart sounds into `S1`, `SYS`, `S2` and `DIA`, with Springer's LR-HSMM.

    Give it the raw signal at the model's rate: it filters for itself. A stretch of loud, steady
    noise gets no states, but through other noise they follow in a ring, so heed its warning. The
    shipped model takes 1,000 Hz, and was trained on CirCor DigiScope and the PhysioNet/CinC
    Challenge 2016.
    """

    use: Literal["segment_hsmm"]
    model: ModelRef = Field(
        None,
        description="A `train_hsmm` stage, or a model file of ours or pyPCG's. "
        "Default: the shipped model.",
    )
    recalc: bool = Field(
        True, description="Fit the states' durations to each recording's heart rate and systole."
    )
    channel: Channel = Field(0, description="The heart sounds: a name, or a position from 0.")

    data_files: ClassVar[tuple[str, ...]] = (DEFAULT_MODEL,)

    def check_file(self, path: Path) -> None:
        load_hsmm(path)

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def find(self, recording: Recording, context: Context) -> Events:
        source = None if self.model is None else context.model(self.model)
        model = load_hsmm(source) if isinstance(source, Path | None) else model_from(source)
        row = recording.position(self.channel)
        states = segment_hsmm(model, recording.signal[row], recording.fs, self.recalc)
        return state_events(states, recording.channels[row])

    def methods(self) -> str:
        model = "a fitted model" if self.model else "cardiopipe's pretrained model"
        if self.model and Path(self.model).suffix:  # No stage's id holds a dot.
            model = f"the model in `{Path(self.model).name}`"
        durations = " and state durations adapted to each recording's heart rate" * self.recalc
        return (
            f"Heart sounds (channel {self.channel}) were segmented into S1, systole, S2 and "
            "diastole with a logistic-regression hidden semi-Markov model (Springer et al., IEEE "
            f"Trans Biomed Eng 63(4), 2016), using {model}{durations}."
        )


def segment_hsmm(
    model: HsmmModel, signal: ArrayLike, fs: float, recalc: bool = False, channel: int = 0
) -> NDArray[np.int8]:
    """Divide heart sounds into S1, systole, S2 and diastole. See `SegmentHsmm`.

    Args:
        model: What `load_hsmm` or `train_hsmm` returns.
        signal: Unfiltered, `[time]` or `[channels, time]`.
        fs: The sampling rate, in Hz. It must be the model's.
        recalc: Fit the states' durations to this signal's heart rate and systole.
        channel: The position of the heart sounds.

    Returns:
        The `heart_state` of every sample: `unknown` in gaps, silence and loud noise.

    Example:
        >>> states = segment_hsmm(load_hsmm(), sound, 1000, recalc=True)

    The method follows Springer et al., IEEE Trans Biomed Eng 63(4), 2016.
    """
    if not isinstance(model, HsmmModel):
        raise ValueError(
            f"`model` is a {type(model).__name__}. Give what `load_hsmm` or `train_hsmm` returns."
        )
    samples = as_signal(one_channel(signal, channel))
    if not math.isclose(as_rate(fs), model.fs, rel_tol=1e-6):
        raise ValueError(
            f"the signal is at {fs:g} Hz, but the model was made for {model.fs:g} Hz. Resample it "
            f"first: in a pipeline, add `{{use: resample, fs: {model.fs:.10g}}}` above this stage."
        )
    if (noise := drowned(samples, model.fs, model.band_hz)).any():
        warn("loud noise drowns the heart in part of the signal, which therefore has no states.")
        samples = np.where(noise, np.nan, samples)
    frames = Frames.of(samples, model.fs, model.frame_rate, model.band_hz)
    if not frames.heard.any():
        warn(f"the signal is silent or too short: it needs {SHORTEST_S:g} s of sound.")
        return np.zeros(len(samples), np.int8)

    stretches = _stretches(frames.heard, _STRETCH_S * model.frame_rate)
    path = _decode(model, frames, stretches, recalc) + np.int8(heart_state.S1)
    path[~frames.heard] = heart_state.unknown
    _warn_of_noise(path, frames.loudness[0], stretches)

    states = path.repeat(np.diff(frames.edges))
    states[long_gaps(samples, model.fs)] = heart_state.unknown
    # Nothing starts inside a gap, however short.
    for start, end in zip(*runs(np.isnan(samples) & (states > 0)), strict=True):
        states[start:end] = states[start - 1] if start else heart_state.unknown
    return states


def _stretches(heard: NDArray[np.bool_], length: float) -> list[slice]:
    """Slices that cover all frames, each with about `length` that are heard."""
    so_far = heard.cumsum()
    count = max(1, round(so_far[-1] / length))
    inner = so_far.searchsorted(np.arange(1, count) * so_far[-1] / count).tolist()
    return [slice(*ends) for ends in pairwise([0, *inner, len(heard)])]


def _decode(
    model: HsmmModel, frames: Frames, stretches: list[slice], recalc: bool
) -> NDArray[np.int8]:
    """One path through the whole signal, so that the stretches leave no seam."""
    features = frames.standardized(model.logarithms)
    evidence = _evidence(model, features)
    evidence[:, ~frames.heard] = 0
    if not recalc:
        with np.errstate(divide="ignore"):
            return viterbi(evidence, np.log([model.durations]))[0]
    tempos = [likeliest_tempo(model, features[0, part], evidence[:, part]) for part in stretches]
    table_at = np.arange(len(stretches)).repeat([part.stop - part.start for part in stretches])
    return viterbi(evidence, durations_at(model, tempos), table_at)[0]


def _evidence(model: HsmmModel, features: Table) -> Table:
    """The log chance `[state, frame]` that each state's regression gives."""
    weights = np.array(model.weights)
    scores = np.einsum("sfw,ftw->st", weights, in_context(features, weights.shape[2]))
    scores += np.array(model.intercepts)[:, None]
    return np.minimum(scores, 0) - np.log1p(np.exp(-np.abs(scores)))


def _warn_of_noise(
    path: NDArray[np.int8], envelope: NDArray[np.float32], stretches: list[slice]
) -> None:
    doubtful = sum(_contrast(path[part], envelope[part]) < _LEAST_CONTRAST for part in stretches)
    if doubtful:
        share = "" if doubtful == len(stretches) else "in part of the signal, "
        warn(
            f"{share}the heart sounds hardly stand out from the pauses, so the states cannot be "
            "trusted. It may be noise, a loud murmur, or hum, which a `notch` removes."
        )


def _contrast(path: NDArray[np.int8], envelope: NDArray[np.float32]) -> float:
    """The louder sound over the quieter pause, since a murmur may fill the other."""
    levels = [envelope[path == state] for state in list(heart_state)[1:]]
    if not all(map(len, levels)):
        return 0.0
    s1, systole, s2, diastole = (float(np.median(level)) for level in levels)
    return max(s1, s2) / max(min(systole, diastole), 1e-12)
