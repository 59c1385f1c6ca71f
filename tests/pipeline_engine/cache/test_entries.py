import os
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import Events, batches_of
from pipeline_engine.cache.store import Cache, Damaged, EntryWriter
from pipeline_engine.execution.worker.stored import close, store, stored
from tests.support import make_recording

KEY, OTHER = "a" * 32, "b" * 32


def saved(folder, items, tables=()):
    cache = Cache(folder)
    with EntryWriter(cache, KEY) as entry:
        for batch in batches_of(items):
            store(entry, batch, tables, None)
        close(entry, {})
    return cache


def loaded(cache, key=KEY, tables=()):
    try:
        return [item for batch in stored(cache, key, "other", tables, tuple) for item in batch]
    except Damaged:
        return None


@given(st.lists(st.tuples(st.integers(1, 30), st.text(), st.floats(0.1, 1e4)), max_size=4))
def test_items_come_back_as_they_were(shapes):
    items = [
        make_recording(
            np.random.default_rng(length).normal(size=(2, length)),
            fs,
            events={"found": Events.of([0] * length, text, end=length, note=text, number=-3)},
            type=text,
            source_s=(0.1, fs),
            measures={text: fs},
            window=position,
        )
        for position, (length, text, fs) in enumerate(shapes)
    ]
    with tempfile.TemporaryDirectory() as folder:
        back = loaded(saved(folder, items, ["found"]), tables=["renamed"])
    for item, again in zip(items, back, strict=True):
        assert again.signal.tobytes() == item.signal.tobytes()
        assert again.events == {"renamed": item.events["found"]}
        for name in ("fs", "type", "source_s", "measures", "window", "channels", "units"):
            assert getattr(again, name) == getattr(item, name)


@given(st.integers(0, 600), st.integers(0, 20), st.binary(max_size=20))
def test_any_damage_reads_as_missing(at, removed, inserted):
    with tempfile.TemporaryDirectory() as folder:
        cache = saved(folder, [make_recording(np.arange(50))])
        path = Path(cache.path(KEY))
        whole = path.read_bytes()
        path.write_bytes(whole[:at] + inserted + whole[at + removed :])
        assert (loaded(cache) is None) == (path.read_bytes() != whole)


def test_an_entry_under_another_key_reads_as_missing(tmp_path):
    cache = saved(tmp_path, [make_recording(np.arange(50))])
    os.renames(cache.path(KEY), cache.path(OTHER))
    assert loaded(cache, OTHER) is None
