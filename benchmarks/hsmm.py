"""The speed of `segment_hsmm`, and its accuracy on patients that it was not trained on.

python benchmarks/hsmm.py DATA

DATA holds `circor/` and `cinc2016/` (.wav with .tsv labels), and `fetal/` (pyPCG's example
recording and its model).
"""

import argparse
import time
import tracemalloc
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy.signal import butter, sosfiltfilt

from pipeline_engine import Events, Recording, run
from pipeline_engine.notes import listening
from stages.quality import score_events
from stages.segmentation import load_hsmm, segment_hsmm, train_hsmm
from stages.segmentation.hsmm.states import state_events
from stages.simulation import simulate_pcg

FOLDS, FS = 5, 1000
DATA_SETS = ("circor", "cinc2016")


def best_seconds(call: Callable[[], object], rounds: int) -> float:
    seconds = []
    for _ in range(rounds):
        start = time.process_time()
        call()
        seconds.append(time.process_time() - start)
    return min(seconds)


def print_speed(folder: Path) -> None:
    leads = np.random.default_rng(0).standard_normal((12, 5000))
    sections = butter(4, (0.5, 45), "bandpass", fs=500, output="sos")
    peer = best_seconds(partial(sosfiltfilt, sections, leads), 100)
    fetal = load_hsmm(folder / "pre_trained_fpcg.json"), *soundfile.read(folder / "example.wav")
    work = {"fetal, 60 s": (*fetal, False), "fetal, 60 s, recalc": (*fetal, True)}
    for minutes in (6, 60):
        signal = simulate_pcg(60 * minutes, FS).signal[0]
        work[f"simulated, {minutes} min, recalc"] = (load_hsmm(), signal, FS, True)
    print("| Work | ms | `sosfiltfilt` calls, 12 × 5,000 | Peak MB |\n|---|---|---|---|")
    for name, arguments in work.items():
        seconds = best_seconds(partial(segment_hsmm, *arguments), 4)
        tracemalloc.start()
        segment_hsmm(*arguments)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {name} | {seconds * 1e3:.0f} | {seconds / peer:.0f} | {peak / 1e6:.0f} |")


def resampled(data: Path) -> Iterator[tuple[str, Recording]]:
    """Each recording at FS, with the name of its data set."""
    for name in DATA_SETS:
        pipeline = {
            "input": {"path": str((data / name).resolve()), "annotations": ["tsv"]},
            "stages": [{"use": "resample", "fs": FS}],
            "outputs": {"index": {"format": "table"}},
        }
        with TemporaryDirectory() as scratch:
            result = run(pipeline, out=f"{scratch}/out", cache=f"{scratch}/cache", progress=False)
            yield from ((name, result.value("resample", id)) for id in result.recordings)


def cross_validated(data: Path) -> Iterator[tuple[str, Recording, bool, Events, bool]]:
    """Data set, recording, `recalc`, the states from the other folds' model, and if it warned."""
    everything = [(name, one) for name, one in resampled(data) if len(one.table("tsv"))]
    patients = [recording.id.split("_")[0] for _, recording in everything]
    folds = np.unique(patients, return_inverse=True)[1] % FOLDS
    for fold in range(FOLDS):
        others = [everything[i][1] for i in np.flatnonzero(folds != fold)]
        model = train_hsmm([r.signal[0] for r in others], [r.table("tsv") for r in others], FS)
        for name, recording in (everything[i] for i in np.flatnonzero(folds == fold)):
            for recalc in (True, False):
                with listening() as warnings:
                    states = segment_hsmm(model, recording.signal[0], FS, recalc)
                yield name, recording, recalc, state_events(states), bool(warnings)


def print_accuracy(data: Path) -> None:
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for name, recording, recalc, found, warned in cross_validated(data):
        scores = score_events(found, recording.table("tsv"), FS, "sounds")
        counts = {key: scores[key] for key in ("hits", "missed", "false")}
        rows = [name] + [f"{name}, with a warning"] * warned if recalc else [f"{name}, no recalc"]
        for row in rows:
            totals[row].update(counts, recordings=1)
    print("\n| Data | Recordings | F1 of S1 and S2 at 60 ms |\n|---|---|---|")
    for row, total in sorted(totals.items()):
        f1 = 200 * total["hits"] / (2 * total["hits"] + total["missed"] + total["false"])
        print(f"| {row} | {total['recordings']} | {f1:.1f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print_speed(data / "fetal")
    print_accuracy(data)


if __name__ == "__main__":
    main()
