"""Train a heart-sound model on labelled recordings."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator

from pipeline_engine import (
    Channel,
    Context,
    Events,
    EventsRef,
    FitSplit,
    Floats,
    Flow,
    Recording,
    Stage,
    Summary,
    listing,
    warn,
)
from stages.common.arguments import as_rate, as_signal, checked
from stages.segmentation.hsmm.features import Frames
from stages.segmentation.hsmm.learning import learn_durations, learn_emissions
from stages.segmentation.hsmm.model import HsmmModel
from stages.segmentation.hsmm.states import heart_state
from stages.segmentation.signals_only import require_signal

# How far the states stray from their usual length within one recording. Diastole's share is
# wider than Springer's 7%, for the sinus arrhythmia of children.
_SD_MS, _DIASTOLE_SD_SHARE = (22.0, 20.0, 22.0, 6.0), 0.1


class TrainHsmm(Stage):
    """Learn a model for `segment_hsmm` from recordings labelled `S1`, `SYS`, `S2` and `DIA`.

    Unlabelled stretches are left out, and the signal passes on unchanged. The model takes only
    the rate that it was trained at, so put a `resample` first; 1,000 Hz is usual.
    """

    use: Literal["train_hsmm"]
    events: EventsRef = Field(None, description="The table of labels. Default: the newest.")
    fit: FitSplit = Field(
        None, description="The split to learn from. Default: `train`, or `all` without splits."
    )
    channel: Channel = Field(0, description="The heart sounds: a name, or a position from 0.")
    low_hz: float = Field(25.0, ge=1, description="The lower edge of the model's filter, in Hz.")
    high_hz: float = Field(400.0, ge=60, description="Its upper edge, in Hz.")
    frame_rate: float = Field(50.0, ge=20, le=200, description="Frames a second.")
    context_ms: float = Field(
        60.0, ge=0, le=200, description="How far before and after a frame the model looks, in ms."
    )
    min_hr: float = Field(30.0, ge=10, description="The slowest heart, in beats a minute.")
    max_hr: float = Field(220.0, le=600, description="The fastest heart, in beats a minute.")

    only_learns: ClassVar[bool] = True

    @model_validator(mode="after")
    def _has_ranges(self) -> Self:
        for low, high in (("low_hz", "high_hz"), ("min_hr", "max_hr")):
            if getattr(self, low) >= getattr(self, high):
                raise ValueError(f"`{low}` must be below `{high}`, {getattr(self, high):g}")
        return self

    def apply(self, recording: Recording, context: Context) -> Recording:
        return recording

    def check_flow(self, flow: Flow) -> Flow:
        return require_signal(flow, self.use)

    def summarize(self, items: Sequence[Recording], context: Context) -> Summary:
        parts = []
        for item in items:
            row = item.position(self.channel)
            labels = item.select([row]).table(self.events)
            parts.append(self.labelled_frames(item.signal[row], item.fs, labels))
        if not parts:
            return {}
        summary = {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}
        if not summary["states"].any():
            warn("no sound is labelled S1, SYS, S2 or DIA, so nothing is learned from it.")
        return summary

    def labelled_frames(self, signal: Floats, fs: float, labels: Events | ArrayLike) -> Summary:
        """The features and the state of each frame."""
        if fs <= 2 * self.high_hz or fs < self.frame_rate:
            raise ValueError(
                f"{fs:g} Hz is too low a rate for `high_hz` {self.high_hz:g} and `frame_rate` "
                f"{self.frame_rate:g}. Lower them, or `resample` to a higher rate."
            )
        frames = Frames.of(signal, fs, self.frame_rate, (self.low_hz, self.high_hz))
        middles = (frames.edges[:-1] + frames.edges[1:]) // 2
        states = _sample_states(labels, len(signal))[middles] * frames.heard
        features = frames.standardized(logarithms=True).astype(np.float32)
        # An unlabelled frame at the end keeps the items of one recording apart.
        return {
            "fs": np.array([fs]),
            "features": np.pad(features, ((0, 0), (0, 1))),
            "states": np.pad(states, (0, 1)),
        }

    def learn(self, summaries: Sequence[Summary]) -> dict[str, Any]:
        labelled = [summary for summary in summaries if summary and summary["states"].any()]
        if not labelled:
            raise ValueError(
                "no recording to train on has sound that is labelled S1, SYS, S2 or DIA, with a "
                "start and an end. Check `events`, and the split that `fit` names."
            )
        rates = np.unique(np.concatenate([summary["fs"] for summary in labelled]))
        if len(rates) > 1:
            raise ValueError(
                f"the recordings to train on are at {listing(f'{fs:g}' for fs in rates)} Hz, but a "
                "model takes one rate. Add `{use: resample, fs: 1000}` above this stage."
            )
        return checked(
            HsmmModel,
            fs=float(rates[0]),
            frame_rate=self.frame_rate,
            band_hz=(self.low_hz, self.high_hz),
            heart_rate=(self.min_hr, self.max_hr),
            sd_ms=_SD_MS,
            diastole_sd_share=_DIASTOLE_SD_SHARE,
            logarithms=True,
            **learn_durations(labelled, self.frame_rate, 60 / self.min_hr),
            **learn_emissions(labelled, 2 * round(self.context_ms * self.frame_rate / 1000) + 1),
        ).model_dump(mode="json")

    def methods(self) -> str:
        return (
            "A logistic-regression hidden semi-Markov model (Springer et al., IEEE Trans Biomed "
            f"Eng 63(4), 2016) was trained on the labelled heart sounds (channel {self.channel}; "
            f"{self.low_hz:g} to {self.high_hz:g} Hz, {self.frame_rate:g} frames/s, "
            f"±{self.context_ms:g} ms of context, {self.min_hr:g} to {self.max_hr:g} beats/min)."
        )


def train_hsmm(
    signals: Iterable[ArrayLike],
    labels: Iterable[Events | ArrayLike],
    fs: float,
    **parameters: float,
) -> HsmmModel:
    """Learn a model for `segment_hsmm` from labelled heart sounds.

    Args:
        signals: Each is `[time]`.
        labels: For each signal an event table, or a `heart_state` for each sample.
        fs: The sampling rate of all, in Hz.
        parameters: Those of `TrainHsmm`, from `low_hz` on.

    Returns:
        The model, which takes only this rate.

    Example:
        >>> train_hsmm([sound], [states], 1000).fs
        1000.0

    The method follows Springer et al., IEEE Trans Biomed Eng 63(4), 2016.
    """
    stage = checked(TrainHsmm, **parameters)
    signals, labels = list(signals), list(labels)
    if len(signals) != len(labels) or not all(map(np.ndim, signals)):
        raise ValueError("give a list of signals, and a list with the labels of each.")
    summaries = [
        stage.labelled_frames(as_signal(signal, dimensions=1), as_rate(fs), its_labels)
        for signal, its_labels in zip(signals, labels, strict=True)
    ]
    return HsmmModel.model_validate(stage.learn(summaries))


def _sample_states(labels: Events | ArrayLike, length: int) -> NDArray[np.int8]:
    if isinstance(labels, Events):
        states, inside = np.zeros(length, np.int8), labels.cut(0, length)
        for start, end, name in zip(inside.sample, inside.end, inside.type, strict=True):
            if name in heart_state.__members__:
                states[start:end] = heart_state[name]
        return states
    given = np.asarray(labels)
    if given.shape != (length,) or not np.isin(given, list(heart_state)).all():
        raise ValueError(
            f"the labels must be `Events`, or a state from 0 to 4 for each of the signal's "
            f"{length:,} samples. They have shape {given.shape}."
        )
    return given.astype(np.int8)
