"""Beats, their views, a day's recording and the waves of resting ECGs, as whole processes.

    python -m benchmarks.training_sets FOLDER [OTHER]

FOLDER has half-hour WFDB records of two leads with `.atr` files, such as MIT-BIH's. OTHER is the
`run-pipeline` of an earlier release, to be timed on all but the beats.
"""

import re
import shutil
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from benchmarks.speed_of_runs import OURS, PEERS, PYTHON, first_runs, tidy, write_record
from benchmarks.timing import peak_megabytes, print_header, print_row, wall_seconds
from pipeline_engine.inputs.single import read_file
from stages.simulation import simulate_ecg

BEATS = """\
input: {path: records, annotations: [atr], channels: [0]}
outputs: {beats: {format: npy}}
stages:
  - use: wavelet_baseline
  - use: window_events
  - use: normalize
  - {use: standardize_windows, target_samples: 256}
"""
VIEWS = BEATS + "  - {use: augment, views: 2, transforms: [{use: scaling}, {use: jitter}]}\n"
DAY = """\
input: {path: day}
outputs: {beats: {format: npy}}
stages:
  - use: detect_qrs
  - use: wavelet_baseline
  - use: bandpass
  - use: window_events
  - use: normalize
"""
WAVES = """\
input: {path: resting}
outputs: {waves: {format: events}}
stages:
  - use: delineate
"""
RESTING = 1000


def prepare(folder: Path, work: Path, count: int = 100) -> None:
    """Copies that differ in one sample, so that none is found in the cache; and a day of them."""
    headers = sorted(folder.glob("*.hea"))
    (work / "records").mkdir()
    for number, header in enumerate(islice(cycle(headers), count)):
        name = f"{header.stem}_{number}"
        copy = work / "records" / name
        copy.with_suffix(".hea").write_text(
            re.sub(rf"(?m)^{header.stem}", name, header.read_text())
        )
        shutil.copyfile(header.with_suffix(".atr"), copy.with_suffix(".atr"))
        samples = bytearray(header.with_suffix(".dat").read_bytes())
        samples[3 * number + 3] ^= 1
        copy.with_suffix(".dat").write_bytes(samples)
    halves = [read_file(header).signal.T * 1000 for header in islice(cycle(headers), 48)]
    write_record(work / "day" / "holter", np.concatenate(halves).astype("<i2", order="C"), 360)
    for name, text in (("beats", BEATS), ("views", VIEWS), ("day", DAY)):
        (work / f"{name}.yaml").write_text(text)


def main(folder: str, other: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        prepare(Path(folder), work)
        for program in filter(None, (OURS, other)):  # Compile first.
            wall_seconds([program, "views.yaml", "--limit", 1, "--no-cache"], work)
            wall_seconds([program, "day.yaml", "--input", "records", "--limit", 1], work)
        print_header("Work", "Ours", "Peer", "Its time", "Speed", "Target")
        _beats_and_views(work, other)
        if other:
            _day(work, other)
            _waves(work, other)


def _beats_and_views(work: Path, other: str | None) -> None:
    script, plain, cached = first_runs(
        work,
        5,
        [PYTHON, PEERS / "beats.py", "records"],
        [OURS, "beats.yaml", "--no-cache"],
        [OURS, "beats.yaml"],
    )
    ours = np.load(work / "out/beats/beats.npy")
    wall_seconds([PYTHON, PEERS / "beats.py", "records"], work)
    if not np.allclose(ours, np.load(work / "script.npy"), atol=1e-3):
        raise SystemExit("The script gives other beats.")
    title, peer = f"{len(ours):,} beats", "wfdb, PyWavelets, NumPy and joblib"
    _print(f"{title}, caching every stage", cached, peer, script, 2)
    _print(f"{title}, `--no-cache`", plain, "the same", script, 2.5)
    if other:
        runs = ([OURS, "views.yaml"], [other, "views.yaml"], [other, "beats.yaml"])
        views, their_views, their_beats = first_runs(work, 1, *runs)
        added = views - cached, "the other release", their_views - their_beats
        _print("What two views of each beat add", *added, 4)


def _day(work: Path, other: str) -> None:
    ours, theirs = first_runs(work, 3, [OURS, "day.yaml"], [other, "day.yaml"])
    peaks = []
    for program in (OURS, other):
        tidy(work)
        peaks.append(f"{peak_megabytes([program, 'day.yaml'], work):,.0f} MB")
    _print(f"A day of two leads ({peaks[0]})", ours, f"the other release ({peaks[1]})", theirs, 4)


def _waves(work: Path, other: str) -> None:
    for seed in range(RESTING):
        microvolts = simulate_ecg(seed=seed).signal.T * 1000
        write_record(work / "resting" / f"ecg{seed}", microvolts.astype("<i2", order="C"), 500)
    (work / "waves.yaml").write_text(WAVES)
    for program in (OURS, other):  # Compile first.
        wall_seconds([program, "waves.yaml", "--limit", 1, "--no-cache"], work)
    ours, theirs = first_runs(work, 3, [OURS, "waves.yaml"], [other, "waves.yaml"])
    _print(f"`delineate`, {RESTING:,} twelve-lead ECGs", ours, "the other release", theirs, 2)


def _print(work: str, ours: float, peer: str, theirs: float, target: float) -> None:
    missed = " (missed)" * (theirs / ours < target)
    speed = f"**{theirs / ours:.2f}×**"
    print_row(work, f"{ours:.2f} s", peer, f"{theirs:.2f} s", speed, f"{target}×{missed}")


if __name__ == "__main__":
    main(*sys.argv[1:])
