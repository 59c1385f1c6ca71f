"""Several branches as one, and one stage on some channels."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pipeline_engine.core.batch import Batch
from pipeline_engine.core.context import Context
from pipeline_engine.core.flow import Flow
from pipeline_engine.core.recording import Recording
from pipeline_engine.core.stage import Stage

_SAME_TIME_S = 1e-7


class JoiningStage(Stage):
    """Takes `from: [a, b]`: the same items of several branches."""

    @abstractmethod
    def join(self, batches: Mapping[str, Batch], context: Context) -> Batch:
        """By the id of their stage. Their items agree in rate, length and time."""

    def apply(self, recording: Recording, context: Context) -> Recording:
        raise ValueError(f"`{self.use}` takes several branches, so it needs a pipeline.")


def joined_flow(flows: Mapping[str, Flow]) -> Flow:
    """What is known of these branches together. `ValueError` if they cannot be joined."""
    (first, flow), *others = flows.items()
    for id, other in others:
        for kind in ("windows", "views", "spectrogram"):
            if getattr(flow, kind) != getattr(other, kind):
                raise ValueError(f"cannot join `{first}` and `{id}`: only one gives {kind}.")
        if not set(other.labelled_by) <= set(flow.labelled_by):
            raise ValueError(
                f"would lose the labels of `{id}`. Name it first, or label afterwards."
            )
        flow = replace(
            flow,
            tables=tuple(dict.fromkeys(flow.tables + other.tables)),
            input_tables=tuple(dict.fromkeys(flow.input_tables + other.input_tables)),
            newest=flow.newest or other.newest,
            uncut={**other.uncut, **flow.uncut},
            mixed=flow.mixed or other.mixed,
        )
    return flow


def side_by_side(branches: Mapping[str, Iterable[Batch]]) -> Iterator[dict[str, Batch]]:
    """The same items of each branch, however each has them in batches."""
    streams = {id: iter(batches) for id, batches in branches.items()}
    heads = {id: next(stream, None) for id, stream in streams.items()}
    while any(heads.values()):
        have = {id: head for id, head in heads.items() if head}
        if len(have) < len(heads):
            raise ValueError(
                f"`{next(iter(have))}` has more items than `{min(heads.keys() - have.keys())}`. "
                "Join the branches before anything is cut or set aside."
            )
        size = min(map(len, have.values()))
        parts = {id: head.take(slice(size)) for id, head in have.items()}  # type: ignore[arg-type]
        _require_agreement(parts)
        yield parts
        heads = {
            id: head.take(slice(size, None)) if len(head) > size else next(streams[id], None)  # type: ignore[arg-type]
            for id, head in have.items()
        }


def _require_agreement(parts: Mapping[str, Batch]) -> None:
    (first, one), *others = parts.items()
    for id, other in others:
        middles = one.lengths // 2
        for what, ours, theirs, unit, mend in (
            ("rate", one.fs, other.fs, "Hz", "Add `resample`"),
            ("length", one.lengths, other.lengths, "samples", "Add `crop`"),
            ("time", one.seconds(0), other.seconds(0), "s", "Cut after joining"),
            ("time", one.seconds(middles), other.seconds(middles), "s", "Augment after joining"),
        ):
            if (odd := abs(ours - theirs) > _SAME_TIME_S).any():
                at = odd.argmax()
                raise ValueError(
                    f"branches must agree in {what}, but `{first}` has {ours[at]:.10g} {unit} and "
                    f"`{id}` has {theirs[at]:.10g}. {mend}."
                )
        if one.bands != other.bands:
            raise ValueError(f"`{first}` and `{id}` have other bands. Join before the spectrogram.")


def narrowed(batch: Batch, channels: Sequence[int | str]) -> Batch:
    """Only these channels, with all events."""
    rows = _rows(batch, channels)
    return batch.with_signals(
        ((at, signal[:, rows]) for at, signal in batch.groups(by_rate=False)),
        channels=tuple(batch.channels[row] for row in rows),
        units=tuple(batch.units[row] for row in rows),
    )


def widened(
    results: Iterable[Batch], batch: Batch, channels: Sequence[int | str]
) -> Iterator[Batch]:
    """What a stage made of the `narrowed` batch, with the other channels as they were."""
    rows, done = _rows(batch, channels), 0
    fault = "it changes more than the samples, so it cannot take `channels`. Use `select_channels`."
    for result in results:
        old = batch.take(slice(done, done := done + len(result)))  # type: ignore[arg-type]
        kept = ("length", "fs", "start_s", "window", "view")
        if len(result.channels) != len(rows) or not all(
            np.array_equal(result.fields[n], old.fields[n]) for n in kept
        ):
            raise ValueError(fault)
        groups = []
        for (at, signal), (_, own) in zip(old.groups(False), result.groups(False), strict=True):
            groups.append((at, signal := signal.copy()))
            signal[:, rows] = own
        units = dict(enumerate(batch.units)) | dict(zip(rows, result.units, strict=True))
        yield result.with_signals(groups, channels=batch.channels, units=tuple(units.values()))
    if done != len(batch):
        raise ValueError(fault)


def _rows(batch: Batch, channels: Sequence[int | str]) -> list[int]:
    return list(dict.fromkeys(map(batch.position, channels)))
