"""Score and time `delineate` beside NeuroKit2, on LUDB and the QT Database.

python -m benchmarks.waves DATA [--folds FOLDER]
"""

import argparse
import time
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import neurokit2 as nk
import numpy as np

from pipeline_engine import Events, Recording
from pipeline_engine.readers.options import ReadOptions
from pipeline_engine.readers.read import read_recording
from stages.quality import ScoreEvents
from stages.segmentation import Delineate, delineate
from stages.segmentation.network.network import shipped_network
from stages.segmentation.waves.delineate import WEIGHTS
from stages.simulation import simulate_ecg
from training.waves.corpus import fold_of

SCORER = ScoreEvents(reference="labels", kind="waves")
BOUNDARIES = [f"{wave}_{side}" for wave in ("P", "QRS", "T") for side in ("on", "off")]


def labelled(folder: Path) -> Iterator[Recording]:
    """Each record, with the tables that hold its wave marks."""
    for header in sorted(folder.glob("*.hea")):
        leads = read_recording(str(header), "wfdb", ReadOptions()).channels
        files = {name: header.with_suffix(f".{name}") for name in (*leads, "q1c")}
        if tables := {name: str(file) for name, file in files.items() if file.exists()}:
            yield read_recording(str(header), "wfdb", ReadOptions(), tables).replace(id=header.stem)


def neurokit(lead: np.ndarray, fs: float) -> dict[str, list[float]]:
    """From the raw lead, with its most accurate method."""
    clean = nk.ecg_clean(lead, int(fs))
    return nk.ecg_delineate(clean, sampling_rate=int(fs), method="prominence")[1]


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


def accuracy(folder: Path, folds: Path | None) -> None:
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    for recording in labelled(folder):
        fold = fold_of(folder.name, recording.id)
        held_out = folds / f"{fold}.npz" if folds and fold is not None else None
        network = shipped_network(held_out or WEIGHTS)
        caveat = "" if held_out or fold is None else " (fitted on these: no accuracy)"
        for name, found in {
            f"delineate{caveat}": Delineate().marks(recording, network),
            f"`together: false`{caveat}": Delineate(together=False).marks(recording, network),
            "NeuroKit2": neurokit_marks(recording),
        }.items():
            sums[name].update(
                SCORER.sums(found, recording.events, recording.fs, recording.channels)
            )
    for name, total in sums.items():
        scores = SCORER.pool(total)
        cells = (
            f"{scores.get(f'{point}f1', np.nan):.1f}; {scores.get(f'{point}sd_ms', np.nan):.1f}"
            for point in ("", *(f"{boundary}_" for boundary in BOUNDARIES))
        )
        print(f"| {folder.name} | {name} | {' | '.join(cells)} |", flush=True)


def compare(work: Mapping[str, Callable[[], object]], rounds: int) -> None:
    """The least CPU time of each, and its ratio to the first's."""
    least = dict.fromkeys(work, np.inf)
    for _ in range(rounds):
        for name, call in work.items():
            start = time.process_time()
            call()
            least[name] = min(least[name], time.process_time() - start)
    first = next(iter(least.values()))
    for name, seconds in least.items():
        print(f"| {name} | {1000 * seconds:.1f} ms | {seconds / first:.2f} |")


def speed() -> None:
    print("\n| Work | CPU time | Ratio |\n|---|---|---|")
    lead = simulate_ecg(heart_rate=70).signal[1]
    clean = nk.ecg_clean(lead, 500)
    beats = nk.ecg_peaks(clean, 500)[1]
    only_waves = partial(nk.ecg_delineate, clean, beats, 500, method="prominence")
    compare(
        {
            "`delineate`, one lead of 10 s": partial(delineate, lead, 500),
            "NeuroKit2, from the raw lead": partial(neurokit, lead, 500),
            "NeuroKit2, given the cleaned lead and its beats": only_waves,
        },
        rounds=100,
    )
    hour = simulate_ecg(3600, 250, leads=1).signal
    noise = np.random.default_rng(0).standard_normal(hour.shape, np.float32)
    compare(
        {
            "`delineate`, an hour of ECG": partial(delineate, hour, 250),
            "`delineate`, an hour of noise": partial(delineate, noise, 250),
        },
        rounds=3,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?", help="the folder with ludb/ and qtdb/")
    parser.add_argument(
        "--folds", type=Path, help="0.npz, 1.npz and 2.npz from `training.waves --fold`"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.data:
        print(f"| F1; SD in ms | | Mean | {' | '.join(BOUNDARIES)} |\n{'|---' * 9}|")
        for name in ("ludb", "qtdb"):
            accuracy(args.data / name, args.folds)
    speed()


if __name__ == "__main__":
    main()
