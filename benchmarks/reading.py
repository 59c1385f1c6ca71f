"""Reading, beside each format's own library: `python -m benchmarks.reading`.

The files are simulated. Times are the best of several in CPU time; memory is the peak that NumPy
and Python ask for, as a multiple of the signal's float32 size.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import wfdb

from benchmarks.timing import Call, best_seconds, peak_bytes, print_header, print_row
from pipeline_engine.inputs.single import plain_readers, read_file
from pipeline_engine.readers.read import read_recording
from pipeline_engine.readers.text import CsvReader

Case = tuple[str, Path, str, str, Call]
"""A title, the file, its format, the peer, and its way to read the file."""


def digital(samples: int, channels: int) -> np.ndarray:
    return np.random.default_rng(0).integers(-2000, 2000, (samples, channels), np.int16)


def wfdb_case(folder: Path, format: int, channels: int, samples: int) -> Case:
    name = f"r{format}_{samples}"
    wfdb.wrsamp(
        name,
        500,
        ["mV"] * channels,
        [f"lead{n}" for n in range(channels)],
        d_signal=digital(samples, channels),
        fmt=[str(format)] * channels,
        adc_gain=[1000.0] * channels,
        baseline=[0] * channels,
        write_dir=str(folder),
    )
    title, path = f"WFDB {format}, {channels} × {samples:,}", folder / f"{name}.hea"
    return title, path, "wfdb", "`wfdb.rdrecord`", lambda: wfdb.rdrecord(str(folder / name))


def edf_case(folder: Path, format: str) -> Case:
    file, signal, load = {
        "edf": (edfio.Edf, edfio.EdfSignal, edfio.read_edf),
        "bdf": (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf),
    }[format]
    path = folder / f"r.{format}"
    file([signal(row / 1000, 250) for row in digital(900_000, 3).T]).write(path)
    title = f"{format.upper()}, 3 × 900,000"
    return title, path, format, "edfio", lambda: [each.data for each in load(path).signals]


def text_case(folder: Path, megabytes: int, form: str) -> Case:
    rows = megabytes * 1_000_000 // (43 if form == "ISO dates" else 28)
    table = pd.DataFrame(digital(rows, 3) / 1000, columns=["I", "II", "III"])
    table.insert(0, "time", np.arange(rows) / 250)
    style = {"sep": ";", "decimal": ","} if form == "decimal commas" else {}
    dates = {"parse_dates": ["time"]} if form == "ISO dates" else {}
    if dates:
        table["time"] = pd.date_range("2024-01-01", periods=rows, freq="4ms")
    path = folder / "r.csv"
    table.to_csv(path, index=False, **style)
    title = f"CSV, {path.stat().st_size / 1e6:.0f} MB, {form}"
    peer = "`pandas.read_csv`, told the layout"
    return title, path, "csv", peer, lambda: pd.read_csv(path, **style, **dates)


def cases(folder: Path, megabytes: int) -> Iterator[Case]:
    yield wfdb_case(folder, 212, 12, 5000)
    yield wfdb_case(folder, 212, 2, 650_000)
    yield wfdb_case(folder, 24, 2, 650_000)
    yield edf_case(folder, "edf")
    yield edf_case(folder, "bdf")
    for form in ("plain", "decimal commas", "ISO dates"):
        yield text_case(folder, megabytes, form)


def print_case(title: str, path: Path, format: str, peer_name: str, peer: Call) -> None:

    def read() -> np.ndarray:
        return read_file(path, format=format).signal

    ours, theirs = best_seconds(read, peer)
    memory = ""
    if format != "csv":  # Tracing slows a text parser down many times.
        size = read().nbytes
        memory = f"{peak_bytes(read) / size:.1f} / {peak_bytes(peer) / size:.1f}"
    times = f"{ours * 1e3:,.1f}", f"{theirs * 1e3:,.1f}", f"{theirs / ours:.1f}×"
    print_row(title, peer_name, *times, memory)


def print_rows(folder: Path, count: int) -> None:
    """Beats as the rows of one table, beside the same beats as a file each."""
    beats = np.random.default_rng(0).random((count, 187))
    np.savetxt(table := str(folder / "beats.csv"), beats, "%.6f", ",")
    files = [str(folder / f"{n}.npy") for n in range(count)]
    for file, beat in zip(files, beats, strict=True):
        np.save(file, beat)
    by_row = CsvReader(format="csv", fs=125, rows=True)
    by_file = type(plain_readers()["npy"])(format="npy", fs=125)

    def rows() -> None:
        for member in by_row.members(table, []):
            read_recording(table, by_row, member=member.name)

    ours, theirs = best_seconds(rows, lambda: [read_recording(file, by_file) for file in files])
    times = f"{ours * 1e3:,.1f}", f"{theirs * 1e3:,.1f}", f"{theirs / ours:.1f}×"
    print_row(f"CSV, {count:,} rows of a beat", "Our reader, an NPY file for each", *times, "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=100, help="the size of the text files")
    megabytes = parser.parse_args().megabytes
    print_header("File", "Peer", "Ours, ms", "Peer, ms", "Speed", "Memory, ours / peer")
    with tempfile.TemporaryDirectory() as folder:
        for case in cases(Path(folder), megabytes):
            print_case(*case)
        print_rows(Path(folder), 20_000)


if __name__ == "__main__":
    main()
