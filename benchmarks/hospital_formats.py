"""Reading each hospital format beside ecgdatakit, and rows of one array beside as many files.

    python -m benchmarks.hospital_formats FOLDER [--rows 20000]

FOLDER holds hospital files. All times are CPU time, the workers' included.
"""

import argparse
import resource
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import h5py
import numpy as np

from benchmarks.timing import best_seconds, peak_megabytes, print_header, print_row
from pipeline_engine import read


def formats(folder: Path) -> None:
    from ecgdatakit import FileParser

    print_header("File", "Ours, ms", "ecgdatakit, ms", "Times as fast")
    for path in sorted(folder.iterdir()):
        calls = [partial(read, path), partial(FileParser().parse, str(path))]
        try:
            calls[1]()
        except Exception:
            calls.pop()
        ours, *peer = best_seconds(*calls, budget_s=1)
        theirs = (f"{peer[0] * 1e3:.1f}", f"{peer[0] / ours:.1f}") if peer else ("fails", "")
        print_row(path.name, f"{ours * 1e3:.1f}", *theirs)


def rows(count: int, folder: Path) -> None:
    stack = np.random.default_rng(0).standard_normal((count, 4, 500), np.float32)
    (folder / "files").mkdir()
    for row, signal in enumerate(stack):
        np.save(folder / "files" / f"{row:06}.npy", signal)
    np.save(folder / "rows.npy", stack)
    with h5py.File(folder / "rows.h5", "w") as file:
        file["signal"] = stack
    print_header(f"{count:,} recordings of 4 × 500", "CPU s", "Times as fast as files", "Peak MB")
    seconds = []
    for name in ("files", "rows.npy", "rows.h5"):
        (folder / "p.yaml").write_text(
            f"input: {{path: {name}, fs: 100, rows: {name != 'files'}}}\n"
            "stages: [{use: crop, duration_s: 4}]\noutputs: {x: {format: npy}}\n"
        )
        command = [sys.executable, "-m", "pipeline_engine", "p.yaml", "--no-cache", "--jobs", 1]
        before = _children_seconds()
        peak = peak_megabytes([*command, "--out", f"out-{name}"], folder)
        seconds.append(_children_seconds() - before)
        print_row(name, f"{seconds[-1]:.1f}", f"{seconds[0] / seconds[-1]:.2f}", f"{peak:.0f}")


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int, default=20_000, help="0 leaves that part out")
    arguments = parser.parse_args()
    with warnings.catch_warnings(action="ignore"):
        formats(arguments.folder)
    if arguments.rows:
        with tempfile.TemporaryDirectory() as folder:
            rows(arguments.rows, Path(folder))


if __name__ == "__main__":
    main()
