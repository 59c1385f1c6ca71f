"""Read the public recordings, for training and for the benchmarks."""

from pathlib import Path

from pipeline_engine.core.recording import Recording
from pipeline_engine.inputs.single import read_file


def files(folder: Path, pattern: str = "*.hea") -> list[Path]:
    found = sorted(folder.glob(pattern))
    if not found:
        raise SystemExit(f"there is no {folder / pattern}. training/README.md lists the data.")
    return found


def read(path: Path, *extensions: str) -> Recording:
    """A WFDB header or a WAV file, with a table for each of these annotation files."""
    tables = {name: str(path.with_suffix(f".{name}")) for name in extensions}
    recording = read_file(str(path), tables)
    return recording.replace(id=path.stem)


def read_labelled(header: Path) -> Recording:
    """An ECG with its finest labels: the QT Database's, one table a lead, or else the beats."""
    for names in (["q1c"], [name.lower() for name in read(header).channels]):
        if header.with_suffix(f".{names[0]}").exists():
            return read(header, *names)
    return read(header, "atr")


def electrode_noises(data: Path) -> list[Recording]:
    """The records of electrode motion and muscle noise of the Noise Stress Test Database."""
    return [read(data / "noise" / f"{name}.hea") for name in ("em", "ma")]
