"""Score and time `detect_qrs` beside SleepECG, NeuroKit2 and wfdb's XQRS.

    python -m benchmarks.beats [DATA] [--folds FOLDER]

DATA holds `mitdb/`, `nstdb/`, `ludb/` and `qtdb/`; without it, only speed is measured. FOLDER holds
the models `0/` and `1/` of `python -m training.qrs DATA --fold N --output FOLDER/N`. With it, a
patient whom the shipped model learned from is scored by the model that did not.
"""

import argparse
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
import sleepecg
from numpy.typing import ArrayLike
from wfdb.processing import xqrs_detect

from pipeline_engine import Events
from pipeline_engine.gaps import Floats
from stages.quality import ScoreEvents
from stages.segmentation import detect_qrs
from stages.segmentation.qrs.beats import find_beats
from stages.segmentation.qrs.model import BeatModel
from stages.simulation import simulate_ecg
from training.qrs.sources import folds, read

Detector = Callable[[Floats, int], ArrayLike]

PEERS: dict[str, Detector] = {
    "SleepECG": sleepecg.detect_heartbeats,
    "NeuroKit2": lambda x, fs: neurokit2.ecg_peaks(neurokit2.ecg_clean(x, fs), fs)[1][
        "ECG_R_Peaks"
    ],
    "XQRS": partial(xqrs_detect, verbose=False),
}
SCORERS = [ScoreEvents(reference="labels", tolerance_ms=ms) for ms in (150, 50)]
LEARNED_FROM = ("mitdb", "ludb")
QTDB_FROM_MITDB = ("sel1??", "sel2??")


def labelled_leads(header: Path) -> Iterator[tuple[Floats, int, dict[str, Events]]]:
    """The first lead with its labels by name; of LUDB, every lead."""
    whole = [name for name in ("atr", "q1c") if header.with_suffix(f".{name}").exists()]
    names = whole[-1:] or [name.lower() for name in read(header).channels]
    record = read(header, *names)
    for lead, name in zip(record.signal, names, strict=False):
        yield lead.astype(float), round(record.fs), {name: record.table(name)}


def found_by(detector: Detector, lead: Floats, fs: int, labels: dict[str, Events]) -> Events:
    try:
        beats = np.asarray(detector(lead, fs))
    except (ValueError, IndexError):  # All beats of that lead count as missed.
        return Events.of()
    ((name, table),) = labels.items()
    if name != "atr" and len(table):  # The first and last beats are not labelled.
        beats = beats[(beats >= table.sample[0]) & (beats <= table.sample[-1])]
    return Events.of(beats, "N")


def ours(data_set: str, fold: int, models: Path | None) -> dict[str, Detector]:
    if data_set not in LEARNED_FROM:
        return {"`detect_qrs`": detect_qrs}
    if not models:
        return {"`detect_qrs` (fitted on these: no accuracy)": detect_qrs}
    model = BeatModel.load(models / str(fold))
    return {"`detect_qrs`, held out": lambda lead, fs: find_beats(lead, fs, model.scores).samples}


def print_accuracy(folder: Path, models: Path | None) -> None:
    sums: dict[str, list[Counter[str]]] = defaultdict(lambda: [Counter() for _ in SCORERS])
    for header, fold in folds(folder).items():
        if any(header.match(f"{name}.hea") for name in QTDB_FROM_MITDB):
            continue
        detectors = ours(folder.name, fold, models) | PEERS
        for lead, fs, labels in labelled_leads(header):
            for name, detector in detectors.items():
                found = found_by(detector, lead, fs, labels)
                for total, scorer in zip(sums[name], SCORERS, strict=True):
                    total.update(scorer.sums(found, labels, fs, ()))
    for name, totals in sums.items():
        loose, tight = map(SCORERS[0].pool, totals)
        print(
            f"| {folder.name} | {name} | {loose['f1']:.2f} | {tight['f1']:.2f} "
            f"| {loose['hits']:,} | {loose['missed']:,} | {loose['false']:,} |",
            flush=True,
        )


def print_speed(ecg: Floats, fs: int) -> None:
    """Each call's least CPU time. They take turns, so that a busy moment slows all alike."""
    noise = np.random.default_rng(0).standard_normal(8 * len(ecg))
    work = {f"{name}, 30 min": partial(peer, ecg, fs) for name, peer in PEERS.items()} | {
        "`detect_qrs`, 30 min": partial(detect_qrs, ecg, fs),
        "`detect_qrs`, 4 h": partial(detect_qrs, np.tile(ecg, 8), fs),
        "`detect_qrs`, 4 h of white noise": partial(detect_qrs, noise, fs),
    }
    seconds: dict[str, list[float]] = defaultdict(list)
    for _ in range(20):
        for name, call in work.items():
            if sum(seconds[name]) < 3:
                start = time.process_time()
                call()
                seconds[name].append(time.process_time() - start)
    print("| Work | ms | Ratio to SleepECG |\n|---|---|---|")
    for name, taken in seconds.items():
        ratio = min(taken) / min(seconds["SleepECG, 30 min"])
        print(f"| {name} | {1000 * min(taken):,.1f} | {ratio:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="the folder with the data sets")
    parser.add_argument("--folds", type=Path, help="the folder with the held-out models")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.data:
        print(
            f"| Data | Detector | F1, 150 ms | F1, 50 ms | Hits | Missed | False |\n{'|---' * 7}|"
        )
        for name in ("mitdb", "nstdb", "ludb", "qtdb"):
            print_accuracy(options.data / name, options.folds)
        print()
    record = (
        read(options.data / "mitdb" / "100.hea") if options.data else simulate_ecg(1800, 360, 1)
    )
    print_speed(record.signal[0].astype(float), round(record.fs))


if __name__ == "__main__":
    main()
