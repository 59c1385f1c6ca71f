"""Score `detect_qrs` where a detector must hold back: fibrillation, pauses, animals, a lost lead.

    python -m benchmarks.hard_beats DATA [--folds FOLDS]

DATA holds `cudb/`, `mitdb/`, `animals/` and `noise/`. With the models of `training.qrs --fold`, a
patient is scored by the model that did not learn from them.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.accuracy import FITTED, Scores, parse_options
from benchmarks.timing import print_header, print_row
from pipeline_engine import Events, Recording
from stages.common.criteria import BEAT_TYPES
from stages.quality import score_events
from stages.segmentation import DetectQrs
from stages.segmentation.qrs.model import BeatModel, shipped_model
from training.data import electrode_noises, files, read
from training.qrs.sources import folds, in_flutter, is_stressed

TOLERANCES_MS = {"dog": 50, "rabbit": 30, "mouse": 15}
STRIP_SCORES = {(0, 0): 1.0, (1, 0): 0.7, (0, 1): 0.3}
"""CPSC 2019's, by the numbers of false and of missed beats in 10 s."""


def sure(events: Events) -> Events:
    return events[(events.type == "N") & (events.note == "")]


def labelled_beats(record: Recording) -> np.ndarray:
    return record.table().sample[np.isin(record.table().type, BEAT_TYPES)]


def print_arrests(data: Path, model_of: Callable[[int], BeatModel], caveat: str) -> None:
    scores, sums = Scores(), Counter[str]()
    for header, fold in folds(data / "cudb").items():
        record = read(header, "atr")
        events = DetectQrs().beats(record, model_of(fold))
        beats, fibrillating = sure(events).sample, in_flutter(record)
        scores.add(("sure",), sure(events), record)
        marked = np.zeros(record.length, bool)
        for start, end in zip(events.sample, events.end, strict=True):
            marked[start:end] = True
        sums.update(
            inside=fibrillating[beats].sum(),
            minutes=fibrillating.sum() / record.fs / 60,
            marked=(marked & fibrillating).sum() / record.fs / 60,
        )
        labels = labelled_beats(record)
        for start, end in pairwise(labels):
            if 3 <= (end - start) / record.fs <= 15 and not fibrillating[start:end].any():
                within = np.abs(beats - (start + end) / 2) < (end - start) / 2 - 0.15 * record.fs
                sums.update(pauses=1, filled=within.sum())
    print_row(
        f"CUDB{caveat}",
        "Sure beats a minute of fibrillation",
        f"{sums['inside'] / sums['minutes']:.1f}",
    )
    print_row(
        "", "Fibrillation marked `unreadable`, %", f"{100 * sums['marked'] / sums['minutes']:.1f}"
    )
    print_row("", "F1 of the sure beats outside it", f"{scores['sure',]['f1']:.2f}")
    print_row(
        "",
        f"Sure beats in {sums['pauses']} stretches of 3 to 15 s without a label",
        str(sums["filled"]),
    )


def print_lost_leads(data: Path, model_of: Callable[[int], BeatModel], caveat: str) -> None:
    scores = Scores()
    for header, fold in folds(data / "mitdb").items():
        record = read(header, "atr")
        signal, third = record.signal.copy(), record.length // 3
        signal[0, :third] = signal[1, third : 2 * third] = 0
        for name, one in (
            ("Both leads", record),
            ("Each flat for a third", record.replace(signal=signal)),
        ):
            scores.add((name,), DetectQrs(channel="all").beats(one, model_of(fold)), record)
    for row in scores:
        print_row(f"MIT-BIH{caveat}", f"`channel: all`. {row[0]}: F1", f"{scores[row]['f1']:.2f}")


def print_animals(data: Path) -> None:
    for header in files(data / "animals"):
        record, species = read(header, "atr"), header.stem.split("_")[0].lower()
        found = DetectQrs(species=species).beats(record, shipped_model())
        tolerance = TOLERANCES_MS[species]
        f1 = score_events(found, record.table(), record.fs, tolerance_ms=tolerance)["f1"]
        print_row(species.title(), f"F1 at {tolerance} ms", f"{f1:.2f}")


def noisy_strips(data: Path) -> Iterator[tuple[int, Recording]]:
    """Ten seconds a minute of MIT-BIH, by fold, under the `em` that no model learns from."""
    rng, em = np.random.default_rng(0), electrode_noises(data)[0]
    noise = em.signal[:, is_stressed(em.length, em.fs)]
    for header, fold in folds(data / "mitdb").items():
        record = read(header, "atr")
        length, flutter = round(10 * record.fs), in_flutter(record)
        for start in range(0, record.length - length, 6 * length):
            strip = record.cut(start, start + length).select([0])
            added = noise[rng.integers(2), rng.integers(noise.shape[1] - length) :][:length]
            gain = rng.uniform(0.05, 0.3) * np.ptp(strip.signal) / added.std()
            if not flutter[start : start + length].any():
                yield fold, strip.replace(signal=strip.signal + gain * added)


def strip_score(strip: Recording, model: BeatModel) -> float:
    found, edge = DetectQrs().beats(strip, model), strip.fs / 2
    both = found.sample[found.type == "N"], labelled_beats(strip)
    inner = (beats[(beats > edge) & (beats < strip.length - edge)] for beats in both)
    errors = score_events(*inner, strip.fs, tolerance_ms=75)
    return STRIP_SCORES.get((errors["false"], errors["missed"]), 0)


def print_strips(data: Path, model_of: Callable[[int], BeatModel], caveat: str) -> None:
    strips = [(strip, model_of(fold)) for fold, strip in noisy_strips(data)]
    judged = np.mean([strip_score(strip, model) for strip, model in strips])
    alone = np.mean([strip_score(strip, replace(model, judge=None)) for strip, model in strips])
    print_row(f"MIT-BIH with `em`{caveat}", "CPSC 2019's score", f"{judged:.3f}")
    print_row("", "The same, by the first network alone", f"{alone:.3f}")


def main() -> None:
    options = parse_options(__doc__)
    if not options.data:
        raise SystemExit("name the folder of the data sets.")
    warnings.simplefilter("ignore")

    @cache
    def model_of(fold: int) -> BeatModel:
        return BeatModel.load(options.folds / str(fold)) if options.folds else shipped_model()

    print_header("Data", "Measure", "Result")
    for print_rows in (print_arrests, print_lost_leads, print_strips):
        print_rows(options.data, model_of, "" if options.folds else FITTED)
    print_animals(options.data)


if __name__ == "__main__":
    main()
