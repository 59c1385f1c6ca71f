"""What a user must be told about the beats of a recording."""

import numpy as np

from pipeline_engine import warn
from stages.segmentation.qrs.beats import Beats
from stages.segmentation.qrs.species import HEARTS, Species, species_at
from stages.segmentation.qrs.stretches import Stretches

CERTAIN_CHANCE = 0.85
LEAST_PLAIN = 0.4
FEWEST_PER_MINUTE = 12
LONG_S = 5.0
"""Less time without signal, or without readable signal, is marked but gets no warning."""
FEWEST_FOR_A_RATE = 8


def is_untrusted(beats: Beats, length: int, fs: float) -> bool:
    """Whether a third of the beats are guesses, or there are too few for a living heart.

    P waves keep time as well, so beats that have little but the rhythm for them are not trusted.
    """
    certain = int(np.count_nonzero(beats.chance > CERTAIN_CHANCE))
    live_s = (length - _samples(beats.dead)) / fs
    too_few = certain < FEWEST_PER_MINUTE * live_s / 60 - 1
    return too_few or certain <= len(beats.chance) * 2 / 3 or beats.plain < LEAST_PLAIN


def warn_of_doubts(beats: Beats, length: int, fs: float, species: Species, all_leads: bool) -> None:
    """Warn of untrusted beats, of a rate that does not fit, and of stretches that were given up."""
    other_leads = "" if all_leads else " If there are other leads, set `channel: all`."
    untrusted = is_untrusted(beats, length, fs / HEARTS[species].pace)
    if untrusted and len(beats.samples):
        warn(
            "the beats cannot be trusted: the signal is very noisy, no ECG, or of another "
            f"`species` than {species}. Look at it.{other_leads}"
        )
    elif _samples(beats.unreadable) >= min(LONG_S * fs, length / 2):
        cause = "noise or ventricular fibrillation"
        if untrusted:
            cause = f"noise, ventricular fibrillation or another `species` than {species}"
        warn(
            f"no beats can be read {_where(beats.unreadable, fs)}: it may be {cause}. "
            f"Look at it.{other_leads}"
        )
    long = beats.dead[np.diff(beats.dead)[:, 0] >= min(LONG_S * fs, length / 2)]
    if len(long):
        subject = "all leads are" if all_leads else "the lead is"
        warn(f"{subject} flat or missing {_where(long, fs)}, so beats are lost.{other_leads}")
    if len(beats.samples) >= FEWEST_FOR_A_RATE and not untrusted:
        per_minute = 60 * fs / float(np.median(np.diff(beats.samples)))
        if species not in (fitting := species_at(per_minute)):
            warn(
                f"the heart rate is {per_minute:.0f} a minute, which is rare in a {species}. Check "
                f"`fs` and `species`{': it would fit a ' * bool(fitting)}{' or '.join(fitting)}."
            )


def _samples(stretches: Stretches) -> int:
    return int(np.diff(stretches).sum())


def _where(stretches: Stretches, fs: float) -> str:
    start, end = stretches[np.diff(stretches).argmax()] / fs
    longest = f"from {start:.1f} to {end:.1f} s"
    if len(stretches) == 1:
        return longest
    return (
        f"for {_samples(stretches) / fs:.0f} s in {len(stretches)} stretches, the longest {longest}"
    )
