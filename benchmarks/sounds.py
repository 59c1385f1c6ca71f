"""Score and time `segment_pcg` beside `segment_hsmm`.

    python -m benchmarks.sounds [DATA] [--folds FOLDS]

DATA holds `circor/` and `cinc2016/`. With the networks of `training.sounds --fold`, each recording
is scored by models that have not heard its patient.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import hsmm
from benchmarks.accuracy import FITTED, Scores, parse_options
from benchmarks.timing import best_seconds, print_header, print_row
from pipeline_engine import Events, Recording
from pipeline_engine.core.notes import listening
from stages.segmentation import HsmmModel, load_hsmm, segment_hsmm, segment_pcg
from stages.segmentation.hsmm.states import state_events
from stages.segmentation.network.network import Network
from stages.segmentation.sounds.segment_pcg import WEIGHTS
from stages.simulation import simulate_pcg
from stages.standardization import resample
from training.sounds.sources import FOLDS, labelled

Segmenter = Callable[[Recording], tuple[NDArray[np.int8], float]]
"""Gives the states, and their rate."""


def segmenters(network: Network | None, model: HsmmModel) -> dict[str, Segmenter]:
    def by_hsmm(recording: Recording) -> tuple[NDArray[np.int8], float]:
        signal = resample(recording.signal[0], recording.fs, hsmm.FS)
        return segment_hsmm(model, signal, hsmm.FS, recalc=True), hsmm.FS

    def by_network(recording: Recording) -> tuple[NDArray[np.int8], float]:
        return segment_pcg(recording.signal[0], recording.fs, network=network), recording.fs

    return {"`segment_pcg`": by_network, "`segment_hsmm`": by_hsmm}


def found_by(segment: Segmenter, recording: Recording) -> Events:
    states, fs = segment(recording)
    return state_events(states).moved(lambda at: at * recording.fs / fs, recording.length)


def print_accuracy(data: Path, models: Path | None) -> None:
    everything, scores = list(labelled(data)), Scores(kind="sounds")
    for fold in range(len(FOLDS)):
        if models:
            others = [hsmm.resampled(one) for _, its_fold, one in everything if its_fold != fold]
            network = Network.load(models / str(fold) / WEIGHTS.name)
            rivals, caveat = segmenters(network, hsmm.trained_on(others)), ""
        else:
            rivals, caveat = segmenters(None, load_hsmm()), FITTED
        for site, its_fold, recording in everything:
            if its_fold == fold:
                for name, segment in rivals.items():
                    with listening() as warnings:
                        found = found_by(segment, recording)
                    scores.add((site, name + caveat), found, recording, warned=int(bool(warnings)))
    counts = ("hits", "missed", "false", "recordings", "warned")
    print_header("Site", "Stage", "F1", *map(str.title, counts))
    for row in scores:
        print_row(*row, f"{scores[row]['f1']:.2f}", *(f"{scores[row][n]:,}" for n in counts))


def print_speed() -> None:
    minute, ten = simulate_pcg(60, 4000), simulate_pcg(600, 4000)
    noise = ten.replace(signal=np.random.default_rng(0).standard_normal(ten.signal.shape))
    rivals = segmenters(None, load_hsmm())
    print_header("At 4 kHz", *(f"{name}, ms" for name in rivals), "Ratio")
    for title, recording in (("1 minute", minute), ("10 minutes", ten), ("10 of noise", noise)):
        with listening():
            ours, peer = best_seconds(*(partial(rival, recording) for rival in rivals.values()))
        print_row(title, f"{ours * 1e3:.0f}", f"{peer * 1e3:.0f}", f"{ours / peer:.1f}")


def main() -> None:
    options = parse_options(__doc__)
    if options.data:
        print_accuracy(options.data, options.folds)
    print_speed()


if __name__ == "__main__":
    main()
