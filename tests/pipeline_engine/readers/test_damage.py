"""Whatever happens to a file, reading it gives a recording or an error of our own."""

import gzip
import os

import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from pipeline_engine.core.events import Events
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.single import plain_readers
from pipeline_engine.readers.read import naming, read_recording
from pipeline_engine.readers.text import CsvReader
from pipeline_engine.writers import csv, edf, wav, wfdb
from tests.pipeline_engine.readers.support import read_warned
from tests.pipeline_engine.readers.test_text_exports import BLOCK, labchart, workbook
from tests.support import make_recording

ROUNDS = int(os.environ.get("CARDIOPIPE_DAMAGE_ROUNDS", "40"))
SIGNAL = np.random.default_rng(0).integers(-99, 99, (2, 40)) / 100
FILES = """r.hea m.hea r.hea+atr r.edf d.edf r.wav r.wav+tsv r.flac r.npy r.npz r.mat r.h5
    z.mat r.csv r.txt s.hea r.aiff r.ogg r.mp3 r.xlsx z.csv chart.txt bard.txt rows.csv
    parts.csv"""
"""With `+`, it is the annotation file that gets damaged."""
WORDS = [b"", b"0", b"-1", b"9" * 12, b"1e999", b"nan", b"\n", b",", b'"', b" ", b"\0", b":", b"~"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    events = Events.of([3, 9], ["S1", "S2"], end=[5, 12], note=["a", ""], channel=["", "ch1"])
    with listening():
        for writer in (csv, edf, wav, wfdb):
            writer.write(make_recording(SIGNAL, 20, events={"atr": events}), folder / "r")
    (folder / "d.edf").write_bytes((folder / "r.edf").read_bytes().replace(b"EDF+C", b"EDF+D"))
    (folder / "m.hea").write_text("m/3 2 20 90\nr 40\n~ 10\nr 40\n")
    rows = (f"2020-01-01T12:00:00.{n:03};{n};{n % 7},5;N" for n in range(30))
    (folder / "r.txt").write_text("\n".join(["Rate: 1000 Hz", "time;n;II [mV];label", *rows]))
    soundfile.write(folder / "r.flac", SIGNAL.T, 20)
    for name in ("r.aiff", "r.ogg", "r.mp3"):
        soundfile.write(folder / name, SIGNAL.T, 8000)
    (folder / "s.hea").write_text("s 2 20 40\n" + "r.wav 16+44 1\n" * 2 + "#<age>: 5 <sex>: F\n")
    (folder / "z.csv").write_bytes(gzip.compress((folder / "r.csv").read_bytes(), mtime=0))
    workbook(
        folder / "r.xlsx", ecg=[("time", "II"), *((n / 100, v) for n, v in enumerate(SIGNAL[0]))]
    )
    (folder / "chart.txt").write_text("\n".join(2 * labchart(BLOCK | {3: "\t#* a"})))
    bard = "[Header]\nChannels exported: 1\nSample Rate: 1000Hz\nChannel #: 1\nLabel: I\nRange: 5mv"
    (folder / "bard.txt").write_text(f"{bard}\nSample rate: 1000Hz\n[Data]\n" + "5\n-3\n" * 15)
    (folder / "rows.csv").write_text("\n".join(",".join(map(str, row)) for row in SIGNAL))
    rows = (f"10,5,{n / 250},{n % 7},{n}" + "\n!" * (n == 9) for n in range(120))
    (folder / "parts.csv").write_text("\n".join(["hour,min,sec,a,b", *rows]))
    np.save(folder / "r.npy", SIGNAL)
    np.savez(folder / "r.npz", signal=SIGNAL, fs=20)
    savemat(folder / "r.mat", {"ecg": {"data": SIGNAL[:1], "fs": 20, "unit": "mV"}})
    savemat(folder / "z.mat", {"signal": SIGNAL, "fs": 20}, do_compression=True)
    with h5py.File(folder / "r.h5", "w") as file:
        file["signal"] = SIGNAL
    return folder


def damaged(content, random):
    at = random.integers(len(content))
    word = WORDS[random.integers(len(WORDS))]
    return [
        content[:at],
        content[:at] + random.bytes(1) + content[at + 1 :],
        content[:at] + word + content[at + len(word) :],
        content[:at] + word + content[at + random.integers(9) :],
        content[:at] + content[random.integers(len(content)) :],
    ][random.integers(5)]


def read_fully(path, tables):
    """With all that discovery would ask of it."""
    with listening(), naming(str(path)):
        for reader in plain_readers().values():
            if reader.format in ("wfdb", "bard", "xlsx") and path.suffix in reader.extensions:
                reader.recognizes(str(path))
                reader.companions(str(path))
                reader.header_fields(str(path))
        if path.name == "rows.csv":
            reader = CsvReader(format="csv", fs=20, rows={"columns": {"label": -1}})
            last = reader.members(str(path), ["label"])[-1]
            return read_recording(str(path), reader, member=last.name)
    options = {"fs": 20} if path.name in ("r.npy", "r.h5") else {}
    return read_warned(path, *tables, **options)[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", FILES.split())
def test_a_damaged_file_gives_a_value_or_our_own_error(folder, files):
    name, *tables = files.split("+")
    target = folder / (f"r.{tables[0]}" if tables else name)
    whole = target.read_bytes()
    assert read_fully(folder / name, tables).length >= 30
    random = np.random.default_rng(0)
    refusals = []
    try:
        for round in range(ROUNDS):
            content = damaged(whole, random)
            target.write_bytes(damaged(content, random) if content and round % 2 else content)
            try:
                read_fully(folder / name, tables)
            except ValueError as error:
                refusals.append(str(error))
    finally:
        target.write_bytes(whole)
    assert refusals
    # Ours name the file, and are a sentence on the cause followed by one on the mend.
    assert [
        message
        for message in refusals
        if not (message.startswith(target.name) and message.endswith((".", "?")))
    ] == []
