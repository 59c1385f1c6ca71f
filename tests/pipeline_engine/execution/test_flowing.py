"""Values that are too large to hold flow through, batch by batch, and give the same bytes."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import pipeline_engine
import stages
from tests.project import COMMAND

TINY = """\
from pipeline_engine.core import batch, items
from toy_stages import *

batch.MOST_SAMPLES, items.HELD_BYTES = 300, 2000
"""
STAGES = [
    {"use": "marks", "at": list(range(5, 200, 9))},
    {"use": "window_sliding", "length_s": 0.6, "step_s": 0.1},
    {"use": "count"},
    {"use": "normalize", "fit": "all"},
    {"use": "augment", "views": 2, "transforms": [{"use": "mixup"}, {"use": "time_shift"}]},
    {"use": "window_events", "before_ms": 40, "after_ms": 40},
    {"use": "one_hot", "column": "view", "classes": ["1"]},
    {"use": "noise"},
]
OUTPUTS = {name: {"format": name} for name in ("npy", "hdf5", "npz", "events")} | {
    "counted": {"format": "npy", "from": "count"}
}


def outputs_of(project, plugin, *options):
    """In a process of its own, since the plugin changes the engine's bounds."""
    project.write(STAGES, OUTPUTS, plugins=[plugin, "toy_labels.py"])
    shutil.rmtree(project.out, ignore_errors=True)
    run = project.start("--jobs", 1, *options)
    assert run.wait() == 0, run.stdout.read()
    # HDF5 lays its chunks out in the order in which they were written.
    files = {n: c for n, c in project.contents().items() if not n.endswith((".json", ".h5"))}
    hdf5 = pipeline_engine.open_dataset(project.out, "hdf5")
    return files, [(signal.tobytes(), row) for signal, row in hdf5], project.record()["set_aside"]


def test_tiny_batches_give_the_same_outputs_also_from_a_damaged_cache(project):
    (project.folder / "tiny.py").write_text(TINY)
    expected = outputs_of(project, "toy_stages.py", "--no-cache")
    assert outputs_of(project, "tiny.py", "--no-cache") == expected
    assert outputs_of(project, "tiny.py") == expected
    assert outputs_of(project, "tiny.py") == expected
    assert not any(counts["computed"] for counts in project.record()["stages"].values())
    for entry in project.entries():
        content = bytearray(entry.read_bytes())
        content[len(content) * 2 // 3] ^= 1
        entry.write_bytes(content)
    assert outputs_of(project, "tiny.py") == expected


def test_overlapping_windows_need_not_fit_into_memory(project):
    project.add("a", length=1_000_000)
    windows = {"use": "window_sliding", "length_s": 500, "step_s": 5}
    project.write([windows], input={"path": "data/a.npy"})
    capped = ["bash", "-c", 'ulimit -v 700000; exec "$@"', "-", *COMMAND, "p.yaml", "--no-cache"]
    subprocess.run(capped, check=True)
    assert (project.out / "x.npy").stat().st_size > 750_000_000
    shutil.rmtree(project.out)


def test_an_output_needs_its_room_once_and_the_cache_gives_way(project):
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this system allows no mount namespace, so there can be no small disk")
    project.add("a", "b", "c", length=700_000)
    (project.folder / "disk").mkdir()
    script = 'mount -t tmpfs -o size=28m none disk && "$@" --out disk/o --cache disk/c --jobs 1'
    done = subprocess.run(
        ["unshare", "-rm", "bash", "-c", script, "-", *COMMAND, "p.yaml"],
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "of the cache made room" in done.stderr and "(3, 2, 700000)" in done.stdout


@pytest.mark.parametrize(
    ("file", "text", "computed"),
    [
        ("inputs/splits.py", "EDITED = 1", 0),
        ("readers/wfdb/signals.py", "EDITED = 1", 0),
        ("readers/arrays/variables.py", '# A note.\n"""Another."""', 0),
        ("readers/arrays/variables.py", "EDITED = 1", 3),
    ],
)
def test_an_edit_of_the_engine_recomputes_only_what_ran_that_code(project, file, text, computed):
    copy = project.folder / "copy"
    shutil.copytree(Path(pipeline_engine.__file__).parent, copy / "pipeline_engine")
    path = os.pathsep.join([str(copy), str(Path(stages.__file__).parent.parent)])
    for _ in range(2):
        assert project.start("--jobs", 1, env=os.environ | {"PYTHONPATH": path}).wait() == 0
        with (copy / "pipeline_engine" / file).open("a") as source:
            source.write(f"\n{text}\n")
    assert project.record()["stages"]["gain"]["computed"] == computed
