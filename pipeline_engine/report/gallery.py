"""What the items of each class look like, and masks on their signals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from pipeline_engine.core.recording import Recording
from pipeline_engine.report.axes import Axis
from pipeline_engine.report.choice import MOST_BYTES, evenly
from pipeline_engine.report.marks import Palette
from pipeline_engine.report.markup import Html, note, short, tag
from pipeline_engine.report.plots import Stretch, mask_plot, overlay, stretch_plot, stretch_s
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import PipelineError, counted

_MOST_CLASSES, _RECORDINGS_OF_EACH, _OVERLAID = 12, 3, 4
_MASKS = 2


def gallery(run: Run, stage: str, id: str, counts: Mapping[str, Mapping[str, int]]) -> Html:
    """Of the target `id`, as it is in `stage`. `counts` has each recording's classes."""
    target, palette = run.pipeline.flow(stage).targets[id], Palette()
    having = {
        name: [
            record for record, own in counts.items() if own.get(name) and record not in run.failed
        ]
        for name in target.classes[:_MOST_CLASSES]
    }
    try:
        if target.per_sample:
            records = evenly(max(having.values(), key=len, default=[]), _MASKS)
            plots = []
            for record, items in _loaded(run, stage, records):
                item = max(items, key=lambda item: np.count_nonzero(item.targets[id] > 0))
                plots.append(
                    mask_plot(f"Record {short(record)}", _middle(item), id, target.classes, palette)
                )
            return tag("div.card.gallery", plots)
        chosen = {name: evenly(records, _RECORDINGS_OF_EACH) for name, records in having.items()}
        # Every class gets one recording before any gets its second.
        in_turn = [
            own[n] for n in range(_RECORDINGS_OF_EACH) for own in chosen.values() if n < len(own)
        ]
        found: dict[str, list[Recording]] = defaultdict(list)
        for record, items in _loaded(run, stage, list(dict.fromkeys(in_turn))):
            for place, name in enumerate(chosen):
                own = [item for item in items if item.targets[id].flat[place] >= 0.5]
                found[name] += map(_small, evenly(own, _OVERLAID)) if record in chosen[name] else ()
    except PipelineError as error:
        return note(f"The classes cannot be drawn: {short(run.discreet(str(error)), 400)}")
    plots = [_of_class(name, items, palette) for name, items in found.items() if items]
    return tag("div.card.gallery.beside", plots)


def _loaded(run: Run, stage: str, records: Sequence[str]) -> Iterator[tuple[str, list[Recording]]]:
    size = 0
    for record in records:
        if size > MOST_BYTES:
            return
        size += run.sources[record].size
        value = run.result.value(stage, record)
        yield record, [value] if isinstance(value, Recording) else list(value)


def _small(item: Recording) -> Recording:
    """Just what is drawn, so that its batch need not stay in memory."""
    part = item.cut(0, min(item.length, round(stretch_s(item) * item.fs)))
    return part.replace(
        signal=part.signal[: len(item.bands) or 1].copy(),
        channels=item.channels[: len(item.bands) or 1],
        units=item.units[: len(item.bands) or 1],
        events={},
    )


def _middle(item: Recording) -> Stretch:
    length = item.length / item.fs
    width = min(2 * stretch_s(item), length)
    return Stretch(
        item, 0, Axis((length - width) / 2, (length + width) / 2, "time in the item (s)"), 0
    )


def _of_class(name: str, items: list[Recording], palette: Palette) -> Html:
    first = items[0]
    if (
        first.bands or first.length / first.fs > 2
    ):  # Only short ones can be told apart when overlaid.
        whole = Stretch(first, 0, Axis(0, first.length / first.fs, "time in the item (s)"), 0)
        title = f"{short(name, 24)}: record {short(first.id, 24)}"
        return stretch_plot(title, whole, palette, style=palette(name))
    recordings = counted(len({item.id for item in items}), "recording")
    rows = [(item.replace(type=name), 0) for item in items]
    return overlay(
        f"{short(name, 24)}: {len(items)}, from {recordings}", rows, palette, in_samples=False
    )
