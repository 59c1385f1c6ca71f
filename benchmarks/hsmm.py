"""Score `segment_hsmm` on patients that it was not trained on, and time it.

    python -m benchmarks.hsmm [DATA]

DATA holds `circor/`, `cinc2016/`, and `fetal/` with pyPCG's example recording and its model.
"""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfiltfilt

from benchmarks.accuracy import Scores, parse_options
from benchmarks.timing import best_seconds, peak_bytes, print_header, print_row
from pipeline_engine import Context, Recording
from pipeline_engine.core.notes import listening
from stages.segmentation import HsmmModel, load_hsmm, segment_hsmm, train_hsmm
from stages.segmentation.hsmm.states import state_events
from stages.simulation import simulate_pcg
from stages.standardization import Resample
from training.data import read
from training.sounds.sources import labelled, patient

FOLDS, FS = 5, 1000


def resampled(recording: Recording) -> Recording:
    return Resample(fs=FS).apply(recording, Context())


def trained_on(recordings: Sequence[Recording]) -> HsmmModel:
    """They are at FS."""
    return train_hsmm([r.signal[0] for r in recordings], [r.table() for r in recordings], FS)


def print_accuracy(data: Path) -> None:
    learned = ((site, one) for site, _, one in labelled(data) if site != "CinC f")
    everything = [(site.split()[0], resampled(one)) for site, one in learned]
    patients = [patient(recording) for _, recording in everything]
    folds = np.unique(patients, return_inverse=True)[1] % FOLDS
    scores = Scores(kind="sounds")
    for fold in range(FOLDS):
        model = trained_on([everything[i][1] for i in np.flatnonzero(folds != fold)])
        for data_set, recording in (everything[i] for i in np.flatnonzero(folds == fold)):
            segment = partial(segment_hsmm, model, recording.signal[0], FS)
            with listening():
                scores.add((data_set, "no `recalc`"), state_events(segment(False)), recording)
            with listening() as warnings:
                found = state_events(segment(True))
            scores.add((data_set, "`recalc`"), found, recording)
            if warnings:
                scores.add((data_set, "`recalc`, with a warning"), found, recording)
    print_header("Data", "Method", "Recordings", "F1 of S1 and S2 at 60 ms")
    for row in scores:
        print_row(*row, scores[row]["recordings"], f"{scores[row]['f1']:.1f}")


def print_speed(data: Path | None) -> None:
    work = {}
    if data:
        model = load_hsmm(data / "fetal" / "pre_trained_fpcg.json")
        fetal = read(data / "fetal" / "example.wav")
        for name, recalc in (("Fetal, 60 s, no `recalc`", False), ("Fetal, 60 s", True)):
            work[name] = partial(segment_hsmm, model, fetal.signal[0], fetal.fs, recalc)
    for minutes in (6, 60):
        signal = simulate_pcg(60 * minutes, FS).signal[0]
        work[f"Simulated, {minutes} min"] = partial(segment_hsmm, load_hsmm(), signal, FS, True)
    leads = np.random.default_rng(0).standard_normal((12, 5000))
    by_scipy = partial(sosfiltfilt, butter(4, (0.5, 45), "bandpass", fs=500, output="sos"), leads)
    (peer,) = best_seconds(by_scipy, budget_s=0.2)
    print_header("Work", "ms", "`sosfiltfilt` calls, 12 × 5,000", "Peak MB")
    for name, seconds in zip(work, best_seconds(*work.values(), budget_s=4), strict=True):
        cells = seconds * 1e3, seconds / peer, peak_bytes(work[name]) / 1e6
        print_row(name, *(f"{cell:.0f}" for cell in cells))


def main() -> None:
    data = parse_options(__doc__, folds=False).data
    if data:
        print_accuracy(data)
    print_speed(data)


if __name__ == "__main__":
    main()
