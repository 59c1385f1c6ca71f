"""Score found events against labels."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, field_validator

from pipeline_engine import Context, Events, EventsRef, EventsRefs, Recording, Stage, warn
from stages.common.arguments import checked
from stages.common.criteria import BEAT_TYPES, among, as_events, listed, warning_for_no_match
from stages.quality.comparisons import BOUNDARIES, SOUNDS, beats, lead_by_lead, sounds, waves
from stages.quality.matching import SUMS, matched_errors, scores_of, sums_of

Kind = Literal["beats", "waves", "sounds"]

# For each kind: its rules, the types that it scores, and its usual tolerance in ms.
_KINDS = {
    "beats": (beats, BEAT_TYPES, 150.0),
    "waves": (waves, ("(", ")"), 150.0),
    "sounds": (sounds, SOUNDS, 60.0),
}
_PARTIAL_TABLES = ("q1c", "q2c", "qt1", "qt2")  # The QT Database labels some waves of some beats.


class ScoreEvents(Stage):
    """Compare found events with labels: hits, misses, false events, F1 and timing error.

    Each recording's scores become columns of the index; pooled scores come from the counts of
    all recordings. Score at the rate of the labels, since `resample` rounds their times too.
    """

    use: Literal["score_events"]
    events: EventsRef = Field(None, description="The table to score. Default: the newest.")
    reference: EventsRefs = Field(
        description="The table with the labels, or a list of them, such as one for each lead."
    )
    kind: Kind = Field(
        "beats",
        description="Beats of any type; the onsets and offsets of P, QRS and T; or the centres of "
        "S1 and S2.",
    )
    tolerance_ms: float | None = Field(
        None,
        gt=0,
        le=2000,
        description="How far a hit may be from its label, in ms. Default: 150, or 60 for sounds.",
    )
    partial: bool | None = Field(
        None,
        description="Only some events are labelled, so none counts as false. Default: true for "
        "the QT Database's `q1c`, `q2c`, `qt1` and `qt2`.",
    )
    doubtful: bool = Field(
        True,
        description="Count found beats with the note `doubtful`. With false, only sure ones count.",
    )

    @field_validator("reference")
    @classmethod
    def _each_once(cls, reference: str | list[str]) -> str | list[str]:
        names = listed(reference)
        if not names or len(set(names)) < len(names):
            raise ValueError("name at least one table, and each only once")
        return reference

    def for_inference(self) -> None:
        """A new recording has no labels to be scored against."""

    def apply(self, recording: Recording, context: Context) -> Recording:
        found = recording.table(self.events)
        references = {name: recording.table(name) for name in listed(self.reference)}
        if self.events in references:
            warn(f"`{self.events}` is scored against itself. Name the found table with `events`.")
        sums = self.sums(found, references, recording.fs, recording.channels)
        context.tally(sums)
        # A second scoring stage, as for another tolerance, gives `f1_2` and leaves `f1` alone.
        endings = ("" if number == 1 else f"_{number}" for number in count(1))
        ending = next(one for one in endings if f"hits{one}" not in recording.measures)
        scores = {name + ending: value for name, value in self.pool(sums).items()}
        return recording.replace(measures={**recording.measures, **scores})

    def sums(
        self, found: Events, references: Mapping[str, Events], fs: float, channels: Sequence[str]
    ) -> Mapping[str, float]:
        """The counts and error sums of one item, as `pool` takes them."""
        compare, types, usual_ms = _KINDS[self.kind]
        tolerance = (self.tolerance_ms or usual_ms) * fs / 1000 + 1e-6
        labelled = {name: t for name, t in references.items() if among(t.type, types).any()}
        if not labelled:
            labelled = dict([next(iter(references.items()))])
            everything = Events.merged(references.values())
            warn(warning_for_no_match(f"`kind: {self.kind}` in the reference", everything))
        # Labels in a stretch that was given up are missed: giving up must not raise a score.
        found = found[(found.type != "unreadable") & (self.doubtful | (found.note != "doubtful"))]
        if len(found) and not among(found.type, types).any():
            warn(warning_for_no_match(f"`kind: {self.kind}` among the found events", found))
        sums: Counter[str] = Counter()
        for name, table in labelled.items():
            partial = name.lower() in _PARTIAL_TABLES if self.partial is None else self.partial
            for lead in lead_by_lead(found, table, channels, fs, self.kind == "waves"):
                for point, truth, times in compare(*lead, tolerance):
                    errors_ms = matched_errors(truth, times, tolerance) * (1000 / fs)
                    part = sums_of(errors_ms, len(truth), len(errors_ms if partial else times))
                    sums.update({_column(point, key): value for key, value in part.items()})
        return sums

    def pool(self, sums: Mapping[str, float]) -> dict[str, float]:
        points = BOUNDARIES if self.kind == "waves" else ("",)
        each = {point: {key: sums.get(_column(point, key), 0) for key in SUMS} for point in points}
        scores = scores_of({key: sum(one[key] for one in each.values()) for key in SUMS})
        if self.kind != "waves":
            return scores
        boundaries = {point: scores_of(one) for point, one in each.items()}
        labelled = [one for one in boundaries.values() if one["hits"] + one["missed"]]
        # Each boundary weighs the same, however often it is labelled.
        for name, digits in (("f1", 2), ("sd_ms", 1)):
            if values := [one[name] for one in labelled if name in one]:
                scores[name] = round(float(np.mean(values)), digits)
        for point, one in boundaries.items():
            scores |= {_column(point, name): value for name, value in one.items()}
        return scores

    def methods(self) -> str:
        what = {"beats": "Beats", "waves": "Wave boundaries", "sounds": "The centres of S1 and S2"}
        tolerance_ms = self.tolerance_ms or _KINDS[self.kind][2]
        return (
            f"{what[self.kind]} were scored against the reference annotations "
            f"({', '.join(listed(self.reference))}), matched one to one within {tolerance_ms:g} ms."
        ) + " Doubtful beats were left out." * (not self.doubtful)


def score_events(
    events: Events | ArrayLike,
    reference: Events | Sequence[Events] | ArrayLike,
    fs: float,
    kind: Kind = "beats",
    tolerance_ms: float | None = None,
    partial: bool = False,
    doubtful: bool = True,
) -> dict[str, float]:
    """Sensitivity, precision, F1 and timing error of one recording's events. See `ScoreEvents`.

    Args:
        events: What was found: a table, or the sample numbers of beats.
        reference: The labels, in either form; or a list of tables, such as one for each lead.
        fs: The sampling rate, in Hz.
        kind: `"beats"`, `"waves"` or `"sounds"`.
        tolerance_ms: How far a hit may be from its label. Default: 150, or 60 for sounds.
        partial: Only some events are labelled, so none counts as false.
        doubtful: Count found beats with the note `doubtful`.

    Returns:
        The counts and scores by name. Events are paired one to one, the closest first.

    Example:
        >>> score_events([102, 460, 700], [100, 455, 810], fs=360)["hits"]
        2
    """
    if not 0 < fs < np.inf:
        raise ValueError(f"the sampling rate is {fs}, but must be above 0.")
    given = reference if isinstance(reference, list | tuple) else []
    tables = given if given and isinstance(given[0], Events) else [reference]
    references = {str(number): as_events(table) for number, table in enumerate(tables)}
    stage = checked(
        ScoreEvents,
        reference=list(references),
        kind=kind,
        tolerance_ms=tolerance_ms,
        partial=partial,
        doubtful=doubtful,
    )
    return stage.pool(stage.sums(as_events(events), references, fs, ()))


def _column(point: str, name: str) -> str:
    return f"{point}_{name}" if point else name
