"""The contract of a stage, as a test. Every built-in stage passes it, and yours can too:

def test_rectify():
    check_stage(Rectify(floor=0.1))
"""

import copy
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.cache.store import Cache, EntryWriter
from pipeline_engine.core.by_hand import apply_to_items
from pipeline_engine.core.column_stage import ColumnStage, ColumnView
from pipeline_engine.core.context import Context
from pipeline_engine.core.events import Events
from pipeline_engine.core.items import batches_of
from pipeline_engine.core.notes import listening
from pipeline_engine.core.parameters import Refers, references
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.core.stage import Stage
from pipeline_engine.execution.fitting import as_learned
from pipeline_engine.execution.worker.stored import close, store, stored
from pipeline_engine.inputs.single import read_named

__all__ = ["check_stage"]


def check_stage(
    stage: Stage, recording: Recording | None = None, *, models: Mapping[str, Any] | None = None
) -> None:
    """Raise `AssertionError` if the stage breaks the contract.

    Args:
        stage: With its parameters.
        recording: One that it can take. Default: two channels at 500 Hz with an event a second.
        models: What the stages that it names have learned.

    Example:
        >>> from stages.normalization import Normalize
        >>> check_stage(Normalize(method="peak"))
    """
    recording = recording or _plain_recording()
    _check_declaration(stage)
    context = Context(name="found", read=read_named, models=models or {})
    with listening(), np.errstate(all="ignore"):
        if isinstance(stage, ColumnStage) and stage.counts_first:
            about = {**recording.metadata, "record": recording.id, "split": ""}
            columns = ColumnView.of(batches_of(_items(stage, recording)), about).columns
            context.learned = as_learned(stage.learn([stage.summarize_columns(columns, context)]))
        elif stage.only_learns or any(k is Refers.FIT_SPLIT and v for _, k, v in references(stage)):
            summary = stage.summarize(_items(stage, recording), context)
            context.learned = as_learned(stage.learn([summary]))
        first = _apply(stage, recording, context)
        _require(_same(first, _apply(stage, recording, context)), "gives another result each time")
        reseeded = _apply(stage, recording, replace(context, seed=1))
        _require(stage.random or _same(first, reseeded), "draws, but does not declare `random`")
        _require(_same(first, _through_the_cache(first)), "gives what the cache cannot hold")
        for case, odd in _odd_recordings(recording):
            try:
                results = _apply(stage, odd, context)
            except ValueError as error:
                _require(bool(str(error)), f"refuses {case} without a message")
            except Exception as error:
                raise AssertionError(f"the stage crashes on {case}: {error!r}") from error
            else:
                _check_numbers(stage, case, odd, results)


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise AssertionError(f"the stage {fault}.")


def _check_declaration(stage: Stage) -> None:
    model = type(stage)
    _require(bool(model.__doc__), "has no docstring")
    dumped = stage.model_dump(mode="json")
    for name, field in model.model_fields.items():
        _require(name == "use" or bool(field.description), f"does not describe `{name}`")
        _require(name in dumped, f"keeps `{name}` out of its cache key")
    _require(model.model_validate(dumped) == stage, "does not read back its own parameters")


def _items(stage: Stage, recording: Recording) -> list[Recording]:
    if not stage.needs_windows:
        return [recording]
    half = (recording.length + 1) // 2
    return [recording.cut(0, half), recording.cut(half - 1, recording.length, window=1)]


def _apply(stage: Stage, recording: Recording, context: Context) -> Windows:
    items = _items(stage, copy.deepcopy(recording))
    try:
        results = apply_to_items(
            stage, items, replace(context, windows=items if stage.needs_windows else ())
        )
    except ValueError as error:
        _require("read-only" not in str(error), "writes into its input")
        raise
    _require(_same(items, _items(stage, recording)), "changes its input")
    for table in (t for item in results for t in item.events.values() if len(t)):
        _require(bool(np.all(np.diff(table.sample) >= 0)), "gives events out of order")
    for item in results:
        inside = (
            t.sample[0] >= 0 and t.end.max() <= item.length for t in item.events.values() if len(t)
        )
        _require(all(inside), "gives events outside their signal")
    return results


def _odd_recordings(recording: Recording) -> Iterator[tuple[str, Recording]]:
    def with_gap(samples: slice) -> Recording:
        signal = recording.signal.copy()
        signal[:, samples] = np.nan
        return recording.replace(signal=signal)

    middle = recording.length // 2
    yield "one missing sample", with_gap(slice(middle, middle + 1))
    yield "a gap", with_gap(slice(middle, middle + recording.length // 5))
    yield "nothing but a gap", with_gap(slice(None))
    yield "a flat line", recording.replace(signal=np.ones_like(recording.signal))
    yield "silence", recording.replace(signal=np.zeros_like(recording.signal))
    yield "three samples", recording.cut(0, 3)
    yield "one sample", recording.cut(0, 1)
    yield "an odd length", recording.cut(0, middle | 1)
    yield "one channel", recording.select([0])
    yield (
        "empty event tables",
        recording.replace(events=dict.fromkeys(recording.events, Events.of())),
    )


def _check_numbers(stage: Stage, case: str, given: Recording, results: Sequence[Recording]) -> None:
    missing = np.isnan(given.signal)
    for result in results:
        _require(not np.isinf(result.signal).any(), f"gives infinite values for {case}")
        lost = np.isnan(result.signal)
        _require(missing.any() or not lost.any(), f"gives NaN for {case}")
        if stage.gives == "items" and result.signal.shape == missing.shape and not stage.random:
            _require(not (lost & ~missing).any(), f"spreads NaN from {case}")
            filled = stage.adds_table != "gaps" and (missing & ~lost).any()
            _require(not filled, f"turns {case} into signal")


def _through_the_cache(items: Sequence[Recording]) -> Sequence[Recording]:
    with tempfile.TemporaryDirectory() as folder:
        cache, key = Cache(Path(folder)), "0" * 32
        with EntryWriter(cache, key) as entry:
            for batch in batches_of(items):
                store(entry, batch, (), None)
            close(entry, {})
        back = [i for b in stored(cache, key, items[0].id if items else "", (), tuple) for i in b]
    return [b.replace(targets=item.targets) for b, item in zip(back, items, strict=True)]


def _same(ones: Sequence[Recording], others: Sequence[Recording]) -> bool:
    def content(item: Recording) -> list[Any]:
        plain = [f.name for f in fields(item) if f.name not in ("signal", "measures", "targets")]
        arrays = [(a.shape, a.tobytes()) for a in (item.signal, *item.targets.values())]
        return [arrays, repr(sorted(item.measures.items())), *(getattr(item, n) for n in plain)]

    return list(map(content, ones)) == list(map(content, others))


def _plain_recording() -> Recording:
    time = np.arange(5000) / 500
    pulses = np.exp(-(((time % 1 - 0.5) / 0.02) ** 2))
    signal = np.outer([1, -0.5], pulses) + np.random.default_rng(0).normal(0, 0.02, (2, len(time)))
    events = {"truth": Events.of(np.arange(250, 5000, 500), "N")}
    return Recording(signal.astype(np.float32), 500, ("I", "II"), ("mV", "mV"), events, id="test")
