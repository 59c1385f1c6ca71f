"""`open_dataset`: check what is asked for against what the folder holds."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from pipeline_engine.formats.manifest import read_manifest
from pipeline_engine.outputs.dataset.archives import NpzStore
from pipeline_engine.outputs.dataset.index import Rows
from pipeline_engine.outputs.dataset.items import Choice, Dataset, Output, no_target
from pipeline_engine.outputs.dataset.pairing import Groups, leading, matched
from pipeline_engine.outputs.dataset.stores import SIGNAL, Hdf5Store, NpyStore, Store
from pipeline_engine.util.errors import PipelineError, listing, suggestion

_STORES: dict[str, Callable[..., Store]] = {"npy": NpyStore, "hdf5": Hdf5Store, "npz": NpzStore}

Names = str | Iterable[str] | None


def open_dataset(
    folder: str | os.PathLike[str],
    name: Names = None,
    split: Names = None,
    augment: Callable[..., Any] | None = None,
    *,
    numbers: Names = (),
    target: Names = None,
    columns: Names = None,
    crop_s: float | None = None,
    pairs: str | None = None,
) -> Dataset:
    """An `npy`, `hdf5` or `npz` output of a run, as a data set that a `DataLoader` takes.

    Args:
        folder: The run's output folder.
        name: The output; without a name, the only one. A list gives a tuple of signals, from
            outputs that are matched by record and time.
        split: Only the items of this split, or of these.
        augment: Called with each signal whenever it is read; what it returns takes the signal's
            place. Beside a mask it must take `(signal, mask)` and give both, or keep time.
        numbers: Columns to give as floats, with NaN for an empty cell or `NA`. Other metadata
            and measures are text, as an id such as `007` must be.
        target: The id of a `label` or `mask` stage, whose target then comes in the row's place.
            A list gives a tuple of them.
        columns: Only these columns of the index are read.
        crop_s: A random stretch of each item, of so many seconds, with its mask.
        pairs: A column. `(signal, other)` comes in the signal's place, where `other` is another
            item of its split with that value; or itself, if there is none or the cell is empty.

    Returns:
        Items `(signal, row)` or `(signal, target)`. Every access draws anew, and the draws repeat
        after `torch.manual_seed`.

    Example:
        >>> train = open_dataset("out/beats", split="train", target="label")  # doctest: +SKIP
        >>> signals, targets = next(iter(DataLoader(train, batch_size=64)))  # doctest: +SKIP
    """
    for argument, value in {"name": name, "split": split, "target": target}.items():
        if isinstance(value, list | tuple) and not value:
            raise PipelineError(f"`{argument}` is an empty list. Name one, or leave it out.")
    stores = _stores(Path(folder), _listed(name))
    at = leading(stores)
    lead, floats = stores[at], _listed(numbers)
    shown = lead.column_names if columns is None else [*_listed(columns), *floats]
    # With a target there is no row, so the rest of the index can wait until it is asked for.
    needed = [*floats, *_listed(pairs), *(shown if target is None or columns is not None else ())]
    splits = ["split"] if (split or pairs) and "split" in lead.column_names else []
    read = lead.columns([*needed, *splits])
    rows = np.arange(lead.shape[0]) if split is None else _rows_of(lead, _listed(split))
    outputs = [
        _output(store, rows if store is lead else matched(lead, rows, store), crop_s)
        for store in stores
    ]
    choice = Choice(
        outputs,
        at,
        as_tuple=not isinstance(name, str | None),
        targets=[_target(stores, id) for id in _listed(target)],
        targets_as_tuple=not isinstance(target, str | None),
        columns=shown,
        numbers={n: read[n].as_numbers(n, float) for n in floats if read[n].is_text},
        groups=None if pairs is None else Groups.of(read[pairs], read.get("split"), rows),
    )
    return Dataset(choice, augment)


def _listed(names: Names) -> list[str]:
    return [] if names is None else [names] if isinstance(names, str) else list(names)


def _stores(folder: Path, names: Sequence[str]) -> list[Store]:
    manifest = read_manifest(folder)
    formats = {n: o["format"] for n, o in manifest["outputs"].items() if o["format"] in _STORES}
    if not formats:
        raise PipelineError(f"{folder} holds no array. Add an output of format `npy` or `hdf5`.")
    if not names:
        names = [name for name, format in formats.items() if format != "npz"] or list(formats)
        if len(names) > 1:
            raise PipelineError(f"{folder} holds several arrays. Give a `name`: {listing(names)}.")
    for name in names:
        if name not in formats:
            raise PipelineError(f"{folder} has no array `{name}`. {suggestion(name, formats)}")
    stores = [_STORES[formats[name]](folder.absolute(), name, manifest) for name in names]
    for store in stores:
        store.array(SIGNAL)  # Now, so that a later run does not take it away.
    return stores


def _rows_of(store: Store, splits: Sequence[str]) -> Rows:
    if "split" not in store.column_names:
        raise PipelineError(f"{store.path} was written without its splits. Run the pipeline again.")
    texts, codes = store.columns(["split"])["split"].coded()
    known = sorted(filter(None, texts.tolist()))
    for split in splits:
        if split not in texts.tolist():
            mend = suggestion(split, known) if known else "Add `input.split` to the pipeline."
            raise PipelineError(f"no item is in the split `{split}`. {mend}")
    return np.flatnonzero(np.array([text in splits for text in texts.tolist()], bool)[codes])


def _target(stores: Sequence[Store], id: str) -> tuple[int, str]:
    for at, store in enumerate(stores):
        if id in store.targets:
            store.array(id)
            return at, id
    raise PipelineError(f"`{stores[0].name}` has no target `{id}`. {no_target(stores[0])}")


def _output(store: Store, rows: Rows, crop_s: float | None) -> Output:
    lengths = store.lengths[rows]
    if crop_s is None:
        if len(rows) and lengths.min() != lengths.max():
            raise PipelineError(
                f"the items of `{store.name}` have from {lengths.min():,} to {lengths.max():,} "
                "samples, so they cannot share a batch. Give `crop_s`."
            )
        return Output(store, rows, None)
    if not isinstance(crop_s, Real) or isinstance(crop_s, bool) or not 0 < crop_s < math.inf:
        raise PipelineError(f"`crop_s` is {crop_s!r}, but must be a number of seconds above 0.")
    if not len(rows):
        return Output(store, rows, None)
    if store.fs is None:
        raise PipelineError(
            f"the items of `{store.name}` differ in rate, so their crops would differ in length. "
            "Make `resample` the last stage that changes the rate."
        )
    crop = round(crop_s * store.fs)
    if crop < 1:
        raise PipelineError(f"`crop_s` is {crop_s:g}, less than a sample at {store.fs:g} Hz.")
    if short := np.count_nonzero(lengths < crop):
        [record] = store.columns(["record"])["record"].cells(rows[[lengths.argmin()]])
        raise PipelineError(
            f"`crop_s` is {crop_s:g}, but {short:,} of the {len(rows):,} items of `{store.name}` "
            f"are shorter: one of record {record} lasts {lengths.min() / store.fs:.10g} s. Lower "
            "it, or leave them out with `select` and `keep: {end_s: {min: …}}`."
        )
    return Output(store, rows, crop)
