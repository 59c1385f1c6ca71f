"""`open_dataset` against a plain memory map and pandas: `python -m benchmarks.loading`.

The outputs are a run's, with their rows repeated under new record names to reach the size.
"""

import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from torch.utils.data import DataLoader, Dataset

from benchmarks.timing import best_seconds, print_header, print_row
from pipeline_engine import open_dataset, run
from pipeline_engine.util.digests import digest_of_file

BEATS, ROWS = 50_000, 1_000_000


class Mapped(Dataset):
    """What one would write by hand."""

    def __init__(self, folder: Path) -> None:
        self.x, self.y = np.load(folder / "x.npy", mmap_mode="r"), np.load(folder / "x.label.npy")

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, item: int) -> tuple[np.ndarray, np.ndarray]:
        return np.array(self.x[item]), self.y[item]


def beats(folder: Path, rows: int, samples: int, measures: int = 0) -> Path:
    pipeline = {
        "input": {
            "simulate": {"kind": "ecg", "count": 4, "leads": 1, "duration": 1800, "rate": 360},
            "split": {"train": 0.7, "test": 0.3},
        },
        "stages": [
            {"use": "window_events"},
            {"use": "standardize_windows", "target_samples": samples},
            {"use": "label", "classes": ["N", "V"]},
        ],
        "outputs": {"x": {"format": "npy"}},
    }
    manifest = run(pipeline, out=folder, no_cache=True, jobs=1, progress=False).manifest
    index, output = pd.read_csv(folder / "x.csv", dtype=str), manifest["outputs"]["x"]
    turn, row = np.divmod(np.arange(rows), len(index))
    index = index.iloc[row].assign(record=lambda table: table["record"] + turn.astype(str))
    for number in range(measures):
        index[f"measure_{number}"] = np.random.default_rng(number).random(rows)
    index.to_csv(folder / "x.csv", index=False)
    for file in ("x.npy", "x.label.npy"):
        np.save(folder / file, np.load(folder / file)[row])
    output["shape"][0] = rows
    output["files"] = {file: digest_of_file(folder / file) for file in output["files"]}
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


def epoch(data: Dataset) -> None:
    for _ in DataLoader(data, batch_size=256, shuffle=True):
        pass


def compare(work: str, ours: partial, name: str, peer: partial, target: str) -> None:
    own, other = best_seconds(ours, peer, budget_s=4)
    print_row(work, f"{own:.3f}", name, f"{other:.3f}", f"{other / own:.2f}×", target)


def main() -> None:
    print_header("Work", "CPU s", "Peer", "CPU s", "Speed", "Target")
    with tempfile.TemporaryDirectory() as scratch:
        folder = beats(Path(scratch, "beats"), BEATS, 256)
        ours, peer = open_dataset(folder, target="label"), Mapped(folder)
        work = f"An epoch of {BEATS:,} beats of 1 × 256"
        compare(work, partial(epoch, ours), "A memory map", partial(epoch, peer), "1×")
        for measures in (0, 4):
            folder = beats(Path(scratch, f"rows{measures}"), ROWS, 4, measures)
            read = partial(pd.read_csv, folder / "x.csv")
            work = f"Opening {ROWS:,} rows{f' with {measures} measures' * bool(measures)}"
            compare(work, partial(open_dataset, folder, split="train"), "pandas", read, "0.7×")
        labelled = partial(open_dataset, folder, split="train", target="label")
        compare("The same, with `target`", labelled, "pandas", read, "0.7×")


if __name__ == "__main__":
    main()
