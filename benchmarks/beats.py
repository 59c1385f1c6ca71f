"""Score `detect_qrs` beside SleepECG, NeuroKit2 and wfdb's XQRS, and time it on long leads.

    python -m benchmarks.beats [DATA] [--folds FOLDS]

DATA holds `mitdb/`, `nstdb/`, `ludb/` and `qtdb/`. With the models of `training.qrs --fold`, a
patient whom the shipped model learned from is scored by the model that did not.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
from numpy.typing import ArrayLike
from wfdb.processing import xqrs_detect

from benchmarks.accuracy import FITTED, Scores, parse_options
from benchmarks.timing import best_seconds, print_header, print_row, print_times
from pipeline_engine import Events, Recording
from pipeline_engine.core.gaps import Floats
from stages.segmentation import detect_qrs
from stages.segmentation.qrs.beats import find_beats
from stages.segmentation.qrs.model import BeatModel
from stages.simulation import simulate_ecg
from training.data import read, read_labelled
from training.qrs.sources import folds

Detector = Callable[[Floats, int], ArrayLike]

PEERS: dict[str, Detector] = {
    "SleepECG": sleepecg.detect_heartbeats,
    "NeuroKit2": lambda x, fs: neurokit2.ecg_peaks(neurokit2.ecg_clean(x, fs), fs)[1][
        "ECG_R_Peaks"
    ],
    "XQRS": partial(xqrs_detect, verbose=False),
}
LEARNED_FROM = ("mitdb", "ludb")
QTDB_FROM_MITDB = ("sel1??", "sel2??")


def labelled_leads(header: Path) -> Iterator[Recording]:
    """The first lead with its labels; of LUDB, every lead."""
    record = read_labelled(header)
    for row, (name, table) in enumerate(record.events.items()):
        yield record.select([row]).replace(events={name: table})


def found_by(detector: Detector, lead: Recording) -> Events:
    try:
        beats = np.asarray(detector(lead.signal[0].astype(float), round(lead.fs)))
    except (ValueError, IndexError):  # All beats of that lead count as missed.
        return Events.of()
    labels = lead.table()
    if "atr" not in lead.events and len(labels):  # The first and last beats are not labelled.
        beats = beats[(beats >= labels.sample[0]) & (beats <= labels.sample[-1])]
    return Events.of(beats, "N")


def ours(data_set: str, fold: int, models: Path | None) -> dict[str, Detector]:
    if data_set not in LEARNED_FROM:
        return {"`detect_qrs`": detect_qrs}
    if not models:
        return {f"`detect_qrs`{FITTED}": detect_qrs}
    model = BeatModel.load(models / str(fold))
    return {"`detect_qrs`, held out": lambda lead, fs: find_beats(lead, fs, model).samples}


def print_accuracy(folder: Path, models: Path | None) -> None:
    loose, tight = Scores(tolerance_ms=150), Scores(tolerance_ms=50)
    for header, fold in folds(folder).items():
        if any(header.match(f"{name}.hea") for name in QTDB_FROM_MITDB):
            continue
        detectors = ours(folder.name, fold, models) | PEERS
        for lead in labelled_leads(header):
            for name, detector in detectors.items():
                found = found_by(detector, lead)
                for scores in (loose, tight):
                    scores.add((folder.name, name), found, lead)
    for row in loose:
        counts = (f"{loose[row][name]:,}" for name in ("hits", "missed", "false"))
        print_row(*row, f"{loose[row]['f1']:.2f}", f"{tight[row]['f1']:.2f}", *counts)


def print_speed(half_hour: Recording) -> None:
    ecg, fs = half_hour.signal[0].astype(float), round(half_hour.fs)
    noise = np.random.default_rng(0).standard_normal(8 * len(ecg))
    work = {
        "`detect_qrs`, 4 h": partial(detect_qrs, np.tile(ecg, 8), fs),
        "`detect_qrs`, 4 h of white noise": partial(detect_qrs, noise, fs),
    } | {f"{name}, 30 min": partial(PEERS[name], ecg, fs) for name in ("NeuroKit2", "XQRS")}
    print_times(work, best_seconds(*work.values(), budget_s=8))


def main() -> None:
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    if options.data:
        print_header("Data", "Detector", "F1, 150 ms", "F1, 50 ms", "Hits", "Missed", "False")
        for name in ("mitdb", "nstdb", "ludb", "qtdb"):
            print_accuracy(options.data / name, options.folds)
    print_speed(
        read(options.data / "mitdb" / "100.hea") if options.data else simulate_ecg(1800, 360, 1)
    )


if __name__ == "__main__":
    main()
