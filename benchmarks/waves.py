"""Score `delineate` beside NeuroKit2, and time it on a long lead.

    python -m benchmarks.waves [DATA] [--folds FOLDS]

DATA holds `ludb/`, `qtdb/` and `cinc2017/`. With the networks of `training.waves --fold`, a
patient whom the shipped network learned from is scored by the network that did not.
"""

import csv
import warnings
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np

from benchmarks.accuracy import FITTED, Scores, parse_options
from benchmarks.timing import best_seconds, print_header, print_row, print_times
from pipeline_engine import Events, Recording
from stages.quality.comparisons import BOUNDARIES
from stages.segmentation import Delineate, delineate
from stages.segmentation.network.network import shipped_network
from stages.segmentation.waves.delineate import WEIGHTS
from stages.simulation import simulate_ecg
from training.data import files, read, read_labelled
from training.waves.corpus import fold_of


def neurokit(lead: np.ndarray, fs: float) -> dict[str, list[float]]:
    """From the raw lead, with its most accurate method."""
    clean = neurokit2.ecg_clean(lead, int(fs))
    return neurokit2.ecg_delineate(clean, sampling_rate=int(fs), method="prominence")[1]


def neurokit_marks(recording: Recording) -> Events:
    tables = []
    scored = 1 if "q1c" in recording.events else len(recording.channels)
    for name, lead in zip(recording.channels[:scored], recording.signal, strict=False):
        try:
            found = neurokit(lead, recording.fs)
        except (ValueError, IndexError):  # All waves of that lead count as missed.
            continue
        for number, wave in enumerate("PRT"):
            for bracket, side in (("(", "Onsets"), (")", "Offsets")):
                places = np.array(found[f"ECG_{wave}_{side}"], float)
                tables.append(
                    Events.of(places[np.isfinite(places)], bracket, number=number, channel=name)
                )
    return Events.merged(tables)


def print_accuracy(folder: Path, models: Path | None) -> None:
    scores = Scores(kind="waves")
    for recording in map(read_labelled, files(folder)):
        fold = fold_of(folder.name, recording.id)
        held_out = models / str(fold) / WEIGHTS.name if models and fold is not None else None
        network = shipped_network(held_out or WEIGHTS)
        caveat = "" if held_out or fold is None else FITTED
        for name, found in {
            f"`delineate`{caveat}": Delineate().marks(recording, network),
            f"`together: false`{caveat}": Delineate(together=False).marks(recording, network),
            "NeuroKit2": neurokit_marks(recording),
        }.items():
            scores.add((folder.name, name), found, recording)
    for row in scores:
        pooled = scores[row]
        cells = (
            f"{pooled.get(f'{point}f1', np.nan):.1f}; {pooled.get(f'{point}sd_ms', np.nan):.1f}"
            for point in ("", *(f"{boundary}_" for boundary in BOUNDARIES))
        )
        print_row(*row, *cells)


def print_p_waves(folder: Path) -> None:
    """No network learns from these recordings."""
    rhythms = dict(csv.reader((folder / "labels.csv").read_text("utf-8").splitlines()))
    print_header("CinC 2017", "Beats", "With a P wave, %")
    for name, rhythm in (("Fibrillation", "A"), ("Normal", "N")):
        records = (read(header) for header in files(folder) if rhythms[header.stem] == rhythm)
        types = np.concatenate([delineate(one.signal, one.fs).type for one in records])
        beats = (types == "N").sum()
        print_row(name, f"{beats:,}", f"{100 * (types == 'p').sum() / beats:.1f}")


def print_speed() -> None:
    hour = simulate_ecg(3600, 250, leads=1).signal
    noise = np.random.default_rng(0).standard_normal(hour.shape, np.float32)
    work = {
        "`delineate`, 12 leads of 10 s": partial(delineate, simulate_ecg(10, 500).signal, 500),
        "`delineate`, an hour of ECG": partial(delineate, hour, 250),
        "`delineate`, an hour of noise": partial(delineate, noise, 250),
    }
    print_times(work, best_seconds(*work.values(), budget_s=6))


def main() -> None:
    options = parse_options(__doc__)
    warnings.simplefilter("ignore")
    if options.data:
        print_header("Data", "F1; SD in ms", "Mean", *BOUNDARIES)
        for name in ("ludb", "qtdb"):
            print_accuracy(options.data / name, options.folds)
        print_p_waves(options.data / "cinc2017")
    print_speed()


if __name__ == "__main__":
    main()
