"""Whole processes, by the clock: first runs, runs with nothing to do, memory and growth."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.timing import Command, Row, peak_megabytes, print_header, print_row, wall_seconds
from stages.simulation import simulate_ecg

PEERS = Path(__file__).resolve().parent / "peers"
PYTHON, OURS = sys.executable, Path(sys.executable).with_name("run-pipeline")
PIPELINE = """\
input: {path: records}
stages:
  - {use: wavelet_baseline, level: 8}
  - use: bandpass
  - use: normalize
outputs:
  clean: {format: npy}
"""


def write_record(stem: Path, digital: np.ndarray, fs: int, name: str | None = None) -> None:
    """WFDB format 16. With `name`, just a header for that record's samples."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    length, leads = digital.shape
    lines = [f"{name or stem.name}.dat 16 1000/mV 16 0 0 0 0 lead{n}" for n in range(leads)]
    Path(f"{stem}.hea").write_text("\n".join([f"{stem.name} {leads} {fs} {length}", *lines, ""]))
    if name is None:
        digital.tofile(f"{stem}.dat")


def simulate_records(folder: Path, count: int, seconds: float = 10) -> None:
    """No two are alike: each is one of a few hearts, with noise of its own."""
    rng = np.random.default_rng(0)
    hearts = [(simulate_ecg(seconds, seed=n).signal.T * 1000).astype("<i2") for n in range(16)]
    for number in range(count):
        heart = hearts[number % len(hearts)]
        noisy = np.ascontiguousarray(heart + rng.integers(-9, 9, heart.shape, np.int16))
        write_record(folder / f"{number:06}", noisy, 500)


def speed_rows(work: Path, rounds: int) -> Iterator[Row]:
    """`work/records` has the records."""
    (work / "p.yaml").write_text(PIPELINE)
    headers = sorted((work / "records").rglob("*.hea"))
    wall_seconds([OURS, "p.yaml", "--limit", 2, "--no-cache"], work)  # Compile first.
    script, cached, plain, four, one = first_runs(
        work,
        rounds,
        [PYTHON, PEERS / "script.py", "records"],
        [OURS, "p.yaml"],
        [OURS, "p.yaml", "--no-cache"],
        [PYTHON, PEERS / "floor.py", "records", 4],
        [PYTHON, PEERS / "floor.py", "records", 1],
    )
    title, peer = f"First run, {len(headers):,} records", "wfdb, PyWavelets, SciPy and joblib"
    yield Row(f"{title}, caching every stage", cached, peer, script, 4, "read, write 4 times", four)
    yield Row(f"{title}, `--no-cache`", plain, "the same", script, 6, "read, write once", one)

    half = headers[: (len(headers) + 1) // 2]
    _prepare_half(work, half)
    numpy = [PYTHON, "-c", "import numpy"]
    least = [PYTHON, "-c", "import numpy, yaml; from pydantic import BaseModel"]
    idle, each, last, snakemake, imports, of_numpy, help, validate, bare = _repeated_runs(
        work,
        2 * rounds,
        [OURS, "p.yaml", "--input", "half"],
        [PYTHON, PEERS / "script.py", "half", "each"],
        [PYTHON, PEERS / "script.py", "half", "last"],
        [PYTHON, "-m", "snakemake", "--snakefile", PEERS / "Snakefile", "--cores", "all"],
        least,
        numpy,
        [OURS, "--help"],
        [OURS, "validate", "p.yaml"],
        [PYTHON, "-c", ""],
    )
    title, floor = f"Nothing to do, {len(half):,} records", "import NumPy, pydantic, PyYAML"
    yield Row(title, idle, "joblib.Memory on each stage", each, 8, floor, imports)
    yield Row(title, idle, "joblib.Memory on the last stage alone", last, 8, floor, imports)
    yield Row(title, idle, "Snakemake", snakemake, 8, floor, imports)
    yield Row("`--help`", help, "`import numpy`", of_numpy, 0.25, "start Python", bare)
    yield Row("`validate`", validate, "`import numpy`", of_numpy, 0.25, floor, imports)
    tidy(work)


def print_memory_and_growth(work: Path, records: int) -> None:
    (work / "p.yaml").write_text(PIPELINE)
    print_header("Memory and growth", "Measured", "Target")
    ecg = (simulate_ecg().signal.T * 1000).astype("<i2", order="C")
    for number in range(5 * records):  # Without a cache they need not differ.
        write_record(work / "many" / str(number), ecg, 500, "0" if number else None)
    peak = peak_megabytes([OURS, "p.yaml", "--input", "many", "--no-cache"], work)
    print_row(
        f"{5 * records:,} records into one `npy`, largest process", f"{peak:.0f} MB", "500 MB"
    )

    piece = (simulate_ecg(864, 250, leads=3).signal.T * 1000).astype("<i2", order="C")
    for name, times in (("tenth", 10), ("day", 100)):
        write_record(work / name / "holter", np.tile(piece, (times, 1)), 250)
    tidy(work)
    peak = peak_megabytes([OURS, "p.yaml", "--input", "day"], work)
    allowed = 5 * 100 * piece.size * 4 / 1e6 + 300
    print_row("24 h, 3 leads, 250 Hz", f"{peak:,.0f} MB", f"{allowed:,.0f} MB")
    tenth, day = first_runs(work, 1, *([OURS, "p.yaml", "--input", n] for n in ("tenth", "day")))
    print_row("2.4 h, then 24 h", f"{tenth:.1f} s, {day:.1f} s: {day / tenth:.1f}×", "11×")

    counts, firsts, seconds = (records * 5 // 2, records * 25), [], []
    for count in counts:
        simulate_records(work / f"small{count}", count, seconds=0.4)
        command = [OURS, "p.yaml", "--input", f"small{count}", "--set", "wavelet_baseline.level=4"]
        firsts += first_runs(work, 1, command)
        seconds.append(wall_seconds(command, work))
    for title, (few, many) in (("first run", firsts), ("nothing to do", seconds)):
        title = f"{counts[0]:,}, then {counts[1]:,} small records, {title}"
        print_row(title, f"{few:.1f} s, {many:.1f} s: {many / few:.1f}×", "11×")
    print_row(
        f"{counts[1]:,} small records, main process", f"{peak_megabytes(command, work):.0f} MB", ""
    )


def first_runs(work: Path, rounds: int, *commands: Command) -> list[float]:
    def once(command: Command) -> float:
        tidy(work)
        os.sync()  # Or one run pays for writing out the files of the last.
        return wall_seconds(command, work)

    times = [[once(command) for command in commands] for _ in range(rounds)]
    return [median(each) for each in zip(*times, strict=True)]


def _repeated_runs(work: Path, rounds: int, *commands: Command) -> list[float]:
    for command in commands:
        wall_seconds(command, work)
    os.sync()
    times = [[wall_seconds(command, work) for command in commands] for _ in range(rounds)]
    return [median(each) for each in zip(*times, strict=True)]


def _prepare_half(work: Path, headers: list[Path]) -> None:
    tidy(work)
    (work / "half").mkdir()
    for header in headers:
        for file in (header, header.with_suffix(".dat")):
            shutil.copy(file, work / "half")
    for stage in "123":
        (work / "snake" / stage).mkdir(parents=True)
        for header in headers:
            (work / "snake" / stage / header.stem).touch()


def tidy(work: Path) -> None:
    for name in ("out", ".pipeline-cache", "floor", "joblib-cache"):
        shutil.rmtree(work / name, ignore_errors=True)
    (work / "script.npy").unlink(missing_ok=True)
