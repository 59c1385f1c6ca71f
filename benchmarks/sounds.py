"""Score `segment_pcg`, and time it beside `segment_hsmm`.

    python -m benchmarks.sounds [DATA] [--folds FOLDS]

DATA holds `circor/`, `cinc2016/` and `cinc2016f/`. With the networks of `training.sounds --fold`,
each recording is scored by those that have not heard its patient, or nobody of its site.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks import hsmm
from benchmarks.accuracy import FITTED, Scores, parse_options
from benchmarks.timing import best_seconds, print_header, print_row
from pipeline_engine import Events, Recording
from pipeline_engine.core.notes import listening
from stages.quality import score_events
from stages.segmentation import HsmmModel, load_hsmm, segment_hsmm, segment_pcg
from stages.segmentation.hsmm.states import state_events
from stages.segmentation.network.network import Network, shipped_network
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


def is_swapped(found: Events, recording: Recording) -> bool:
    """Whether a quarter of the sounds would be right if S1 and S2 were exchanged."""
    types = np.select([found.type == "S1", found.type == "S2"], ["S2", "S1"], "DIA").astype(object)
    scores = score_events(replace(found, type=types), recording.table(), recording.fs, "sounds")
    return scores.get("f1", 0) > 25


def print_accuracy(data: Path, models: Path | None) -> None:
    scores, swaps = Scores(kind="sounds"), Counter[tuple[bool, bool]]()
    for site, folds, recording in labelled(data):
        for fold in folds if models else [None]:
            network = shipped_network(models / str(fold) / WEIGHTS.name if models else WEIGHTS)
            with listening() as warnings:
                found = found_by(segmenters(network, load_hsmm())["`segment_pcg`"], recording)
                swaps[is_swapped(found, recording), bool(warnings)] += 1
            left_out = "the whole site" if models and FOLDS[fold] == site else "the patient"
            scores.add((site, left_out if models else FITTED.strip()), found, recording)
    counts = ("hits", "missed", "false", "recordings")
    print_header("Site", "Left out", "F1", *map(str.title, counts))
    for row in scores:
        print_row(*row, f"{scores[row]['f1']:.2f}", *(f"{scores[row][n]:,}" for n in counts))
    print_header("S1 and S2", "With a warning", "Without")
    for name, swapped in (("Swapped", True), ("Not swapped", False)):
        print_row(name, str(swaps[swapped, True]), str(swaps[swapped, False]))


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
