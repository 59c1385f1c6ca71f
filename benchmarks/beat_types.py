"""Score `classify_beats`, and `hrv` after it, from the raw signals of MIT-BIH.

    python -m benchmarks.beat_types DATA

DATA holds `mitdb/` and `noise/`. A model is fitted for each fold of patients, which needs PyTorch
and takes two minutes, and each patient is scored by the model that did not see them.
"""

import warnings
from collections import Counter

import numpy as np

from benchmarks.accuracy import parse_options
from benchmarks.timing import print_header, print_row
from pipeline_engine import Context, Events, Recording
from stages.common.criteria import rhythm_changes
from stages.features import hrv
from stages.features.beat_types.classify_beats import beat_types, typed
from stages.features.beats import beats_of
from stages.segmentation import DetectQrs
from training.beats.examples import FOLDS, examples, fold_of, nearest_types, patients
from training.beats.fit import fit

CLASSES = {"V": list("VE"), "S": list("AaJS")}
UNSCORED = list("FQ!")
"""Fusion beats, beats that the labellers could not tell, and flutter waves."""
SINUS = {"(N", "(SBR", "(B", "(T", "(PREX"}
WINDOW_S = 300


def tally(labelled: Recording, found: Events) -> Counter[str]:
    """Labelled beats that were not detected count as missed, and false detections as false."""
    labels, fs = labelled.table("atr"), labelled.fs
    beats = found[np.isin(found.type, list("NSVQ"))]
    truth, sums = nearest_types(beats.sample, labels, fs), Counter[str]()
    for name, types in CLASSES.items():
        called = truth[beats.type == name]
        sums[f"{name} hits"] = int(np.isin(called, types).sum())
        sums[f"{name} called"] = int((~np.isin(called, UNSCORED)).sum())
        sums[f"{name} called, strictly"] = len(called)
        sums[f"{name} true"] = int(np.isin(labels.type, types).sum())
    rhythms, length = rhythm_changes(labels), round(WINDOW_S * fs)
    for start in range(0, labelled.length - length + 1, length):
        first, stop = rhythms.sample.searchsorted([start, start + length])
        if set(rhythms.note[max(0, first - 1) : stop]) <= SINUS:
            true = hrv(labels.cut(start, start + length), fs, list("NLR"))["rmssd"]
            error = abs(hrv(found.cut(start, start + length), fs)["rmssd"] - true)
            sums.update(windows=int(true == true), good=int(error <= max(5, true / 10)))
    return sums


def print_scores(name: str, sums: Counter[str]) -> None:
    def f1(kind: str, called: str = "called") -> str:
        total = sums[f"{kind} {called}"] + sums[f"{kind} true"]
        return f"{200 * sums[f'{kind} hits'] / total:.1f}" if total else ""

    within = f"{sums['good']} of {sums['windows']}"
    print_row(name, sums["V true"], f1("V"), f1("V", "called, strictly"), f1("S"), within)


def main() -> None:
    warnings.simplefilter("ignore")
    if not (data := parse_options(__doc__, folds=False).data):
        raise SystemExit("give the folder of the data sets.")
    made = list(examples(data, 0))
    networks = [
        fit(np.random.default_rng(0), [each for each in made if fold_of(each.patient) != fold])
        for fold in range(FOLDS)
    ]
    print_header("Record", "V beats", "F1 of V", "With F, Q and flutter", "F1 of S", "RMSSD right")
    total, untyped = Counter[str](), Counter[str]()
    for position, patient in enumerate(patients(data)):
        recording = DetectQrs().apply(patient.recording, Context("found"))
        beats = beats_of(recording, "found")
        types = beat_types(recording, beats, networks[fold_of(position)])
        print_scores(recording.id, sums := tally(recording, typed(beats, types)))
        total.update(sums)
        untyped.update(tally(recording, beats.table))
    print_scores("All", total)
    print_scores("All, with every beat as `N`", untyped)


if __name__ == "__main__":
    main()
