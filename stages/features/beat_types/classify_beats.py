"""Type each beat as normal, supraventricular, ventricular or unknown."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pipeline_engine import Context, Events, Recording, Signal, warn
from stages.features.beat_types.evidence import evidence
from stages.features.beat_types.pacing import after_spikes
from stages.features.beats import Beats, BeatStage, beats_of, given_recording
from stages.features.shapes import Shapes, blocks
from stages.segmentation.network.network import Network, shipped_network, softmax

WEIGHTS = Path(__file__).with_name("weights.npz")
TYPES = np.array(list("NSVQ"), object)
FEWEST_BEATS = 4
_VOTERS = 15


class ClassifyBeats(BeatStage):
    """Beat classification: `N`, `S` (supraventricular), `V` (ventricular) or `Q`, in a new table.

    Each beat's shape in all leads, and its timing, are compared with the patient's own normal
    beat, which may be that of a bundle branch block. `Q` is paced, or cannot be told. Give it
    the raw ECG, and the whole recording rather than windows. `s_share` and `v_share` count among
    the beats that are not doubtful. This is no medical device.
    """

    use: Literal["classify_beats"]

    adds_table: ClassVar[Literal["events", "gaps"] | None] = "events"
    data_files: ClassVar[tuple[str, ...]] = ("weights.npz",)

    def apply(self, recording: Recording, context: Context) -> Recording:
        beats = beats_of(recording, self.events)
        types = beat_types(recording, beats, shipped_network(WEIGHTS))
        told = (types != "Q").any()
        shares = {
            f"{name.lower()}_share": float(np.mean(types[beats.sure] == name)) if told else np.nan
            for name in "SV"
        }
        return recording.replace(
            events={**recording.events, context.name: typed(beats, types)},
            measures={**recording.measures, **shares},
        )

    def methods(self) -> str:
        return (
            "Beats were typed as normal, supraventricular, ventricular or unknown by cardiopipe's "
            "pretrained classifier, from their shape and timing against the patient's normal beat."
        )


def classify_beats(signal: ArrayLike, fs: float, events: Events | ArrayLike) -> Events:
    """Type beats by a small network that learned from MIT-BIH. See `ClassifyBeats`.

    Args:
        signal: The raw ECG, `[time]` or `[channels, time]`, in any unit.
        fs: Its rate, in Hz.
        events: A table, or the sample numbers of beats.

    Returns:
        The table, in which each beat has the type `N`, `S`, `V` or `Q`.

    Example:
        >>> from stages.simulation import simulate_ecg
        >>> ecg = simulate_ecg(10)
        >>> beats = ecg.table().sample[ecg.table().type == "N"]
        >>> set(classify_beats(ecg.signal, ecg.fs, np.unique(beats)).type)
        {'N'}
    """
    return ClassifyBeats().apply(given_recording(signal, fs, events), Context("types")).table()


def beat_types(recording: Recording, beats: Beats, network: Network) -> NDArray[np.object_]:
    """By any network, so that one can be scored on patients that it never saw."""
    types, untold = np.full(len(beats), "Q", object), not len(beats)
    samples, rr, sure = beats.samples, beats.rr, beats.sure
    for block in blocks(len(beats)):
        shapes = Shapes.of(recording.signal, recording.fs, samples[block])
        seen = sure[block] & shapes.live.any(axis=1)
        if seen.sum() < FEWEST_BEATS:
            untold = True
            continue
        own = seen & ~after_spikes(recording.signal, recording.fs, samples[block], shapes.likeness)
        # Among paced beats, a few of the heart's own need not be normal ones.
        if own.sum() >= max(FEWEST_BEATS, seen.sum() / 20):
            normal = shapes.normal(rr[block], own)
            found = _decided(softmax(network(evidence(shapes, rr[block], normal).T)), shapes)
            # Without an interval before it, a beat's timing is a guess, and its shape decides.
            found[normal & np.isnan(rr[block])] = "N"
            types[block][own] = found[own]
    if untold:
        warn(f"there are too few clear beats to tell their types, which takes {FEWEST_BEATS}.")
    return types


def _decided(chances: Signal, shapes: Shapes) -> NDArray[np.object_]:
    """Beats of one shape come from one focus, so they vote on being ventricular."""
    count = min(_VOTERS, chances.shape[1])
    kin = np.argpartition(-shapes.likeness, count - 1, axis=1)[:, :count]
    say = np.exp(10 * np.take_along_axis(shapes.likeness, kin, axis=1))
    ventricular = (chances[2, kin] * say).sum(axis=1) > say.sum(axis=1) / 2
    own = TYPES[chances.argmax(axis=0)]
    return np.where(ventricular, "V", np.where(own == "V", "Q", own))


def typed(beats: Beats, types: NDArray[np.object_]) -> Events:
    """Their table with these types. Where every lead marked a beat, it is left one mark."""
    column = beats.table.type.copy()
    column[beats.rows] = types
    return replace(beats.table, type=column)[~beats.repeats]
