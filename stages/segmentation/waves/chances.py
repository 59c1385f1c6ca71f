"""How likely each state is at each step of leads that are read together."""

import numpy as np

from pipeline_engine import Signal
from stages.segmentation.network.network import Network, softmax
from stages.segmentation.waves.atria import averaged_before_beats, weighed_by_rhythm
from stages.segmentation.waves.consensus import SAY_ON_WAVES, in_agreement, say_on_bounds
from stages.segmentation.waves.features import BLOCK, FEATURES, FRAME, Trace
from stages.segmentation.waves.states import QRS, STATES

OWN_SAY = 0.02
"""Added to the chances in an average, so that it cannot overrule a beat that is clear by itself."""


def state_chances(traces: Trace, network: Network, few: bool) -> list[Signal]:
    """`[leads, STATES, steps]`, whatever the polarity: for telling waves, and for their bounds.

    Many leads even out each other's errors, so each is read once, with its larger deflections
    upwards. `few` are read again the other way up, and ask the beats around for their P waves.
    """
    features, live = traces.features(), traces.live
    signs = _upright(features)
    first = _read(features, signs, network, live.shape[1])
    if not few:
        return in_agreement(first, live, SAY_ON_WAVES, say_on_bounds(live))
    smooth, replaced = zip(*map(averaged_before_beats, traces.smooth, first[:, QRS]), strict=True)
    second = _read(Trace(np.array(smooth), live).features(), -signs, network, live.shape[1])
    share = np.array(replaced)[:, None]
    second += OWN_SAY * share
    # Two readings of one signal are one witness; a beat and its neighbours are two.
    both = (first * second) ** (0.5 + 0.5 * share)
    # In its bounds a beat has the larger say, so that intervals keep their changes.
    own = first ** (0.5 + share / 8) * second ** (0.5 - share / 8)
    (for_waves,) = in_agreement(both / both.sum(axis=1, keepdims=True), live, SAY_ON_WAVES)
    (for_bounds,) = in_agreement(own / own.sum(axis=1, keepdims=True), live, say_on_bounds(live))
    return [np.array(list(map(weighed_by_rhythm, for_waves, replaced))), for_bounds]


def _upright(features: Signal) -> Signal:
    """The signs that turn each lead's larger deflections upwards. Each block has one vote, so that
    a knock does not turn the whole lead over.
    """
    levels, starts = features[:, 0], np.arange(0, features.shape[2], BLOCK)
    skews = np.add.reduceat(levels * np.abs(levels), starts, axis=1)
    votes = (skews / (np.add.reduceat(np.square(levels), starts, axis=1) + 1e-9)).sum(axis=1)
    return np.where(votes < 0, np.float32(-1), np.float32(1))[:, None, None]


def _read(features: Signal, signs: Signal, network: Network, steps: int) -> Signal:
    features[:, : FEATURES - 1] *= signs
    scores = np.array([network(lead) for lead in features])
    by_step = scores.reshape(len(scores), STATES, FRAME, -1).swapaxes(2, 3)
    return softmax(by_step.reshape(len(scores), STATES, -1)[..., :steps], axis=1)
