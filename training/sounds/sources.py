"""The public recordings, by where they were made, and the folds that validation leaves out."""

from collections.abc import Iterator
from pathlib import Path

from pipeline_engine.readers.options import ReadOptions
from pipeline_engine.readers.read import read_recording
from pipeline_engine.recording import Recording

SITES = {"CirCor": "circor/*.wav", "CinC a": "cinc2016/a*.wav", "CinC e": "cinc2016/e*.wav"}
FOLDS = ("CinC a", "CinC e")
"""Each fold leaves out one adult site as a whole, and half of CirCor's children."""


def labelled(data: Path) -> Iterator[tuple[str, int, Recording]]:
    """Each labelled recording, after its site and the fold that leaves it out."""
    for site, pattern in SITES.items():
        paths = [path for path in sorted(data.glob(pattern)) if path.with_suffix(".tsv").exists()]
        if not paths:
            raise SystemExit(f"there is no {data / pattern} with its labels in a .tsv file.")
        for path in paths:
            labels = {"tsv": str(path.with_suffix(".tsv"))}
            recording = read_recording(str(path), "wav", ReadOptions(), labels)
            fold = FOLDS.index(site) if site in FOLDS else int(path.stem.split("_")[0]) % len(FOLDS)
            if len(set(recording.table().type)) == 4:  # Some are marked as noise throughout.
                yield site, fold, recording.replace(id=path.stem)


def electrode_noises(data: Path) -> list[Recording]:
    """The records of muscle noise and electrode motion of the Noise Stress Test Database."""
    paths = (data / "noise" / f"{name}.hea" for name in ("em", "ma"))
    return [read_recording(str(path), "wfdb", ReadOptions()) for path in paths]
