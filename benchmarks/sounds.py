"""Accuracy and speed of `segment_pcg` beside `segment_hsmm`, on CirCor and CinC 2016.

python -m benchmarks.sounds DATA [--folds FOLD_0.npz FOLD_1.npz]

With the networks of `python -m training.sounds DATA --fold N --out FOLD_N.npz`, each recording is
scored by models that have not seen it. Without them the shipped models are used, and on the
recordings that those were fitted on, the scores are no measure of accuracy.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pipeline_engine import Recording
from pipeline_engine.notes import listening
from stages.quality import score_events
from stages.segmentation import HsmmModel, load_hsmm, segment_hsmm, segment_pcg, train_hsmm
from stages.segmentation.hsmm.states import state_events
from stages.segmentation.network.network import Network
from stages.simulation import simulate_pcg
from stages.standardization import resample
from training.sounds.sources import FOLDS, labelled

HSMM_FS = 1000
Segmenter = Callable[[Recording], tuple[NDArray[np.int8], float]]
"""Gives the states, and their rate."""


def segmenters(network: Network | None, model: HsmmModel) -> dict[str, Segmenter]:
    def by_hsmm(recording: Recording) -> tuple[NDArray[np.int8], float]:
        signal = resample(recording.signal[0], recording.fs, HSMM_FS)
        return segment_hsmm(model, signal, HSMM_FS, recalc=True), HSMM_FS

    def by_network(recording: Recording) -> tuple[NDArray[np.int8], float]:
        return segment_pcg(recording.signal[0], recording.fs, network=network), recording.fs

    return {"segment_pcg": by_network, "segment_hsmm": by_hsmm}


def hsmm_of(recordings: list[Recording]) -> HsmmModel:
    signals = [resample(one.signal[0], one.fs, HSMM_FS) for one in recordings]
    labels = [
        one.table().moved(lambda samples, fs=one.fs: samples * HSMM_FS / fs, len(signal))
        for one, signal in zip(recordings, signals, strict=True)
    ]
    return train_hsmm(signals, labels, HSMM_FS)


def counts(segment: Segmenter, recording: Recording) -> dict[str, float]:
    with listening() as warnings:
        states, fs = segment(recording)
    found = state_events(states).moved(lambda at: at * recording.fs / fs, recording.length)
    scores = score_events(found, recording.table(), recording.fs, kind="sounds")
    return {"recordings": 1, "warned": bool(warnings)} | {
        key: scores[key] for key in ("hits", "missed", "false")
    }


def print_accuracy(data: Path, folds: list[Path] | None) -> None:
    recordings = list(labelled(data))
    totals: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for fold in range(len(FOLDS)):
        if folds:
            others = [recording for _, its_fold, recording in recordings if its_fold != fold]
            rivals = segmenters(Network.load(folds[fold]), hsmm_of(others))
        else:
            rivals = segmenters(None, load_hsmm())
        for site, its_fold, recording in recordings:
            if its_fold == fold:
                for name, segment in rivals.items():
                    totals[site, name].update(counts(segment, recording))

    print("Left out of training:" if folds else "The shipped models; see --help:")
    print(f"{'site':8}{'stage':14}{'F1':>7}{'hits':>7}{'missed':>7}{'false':>7}  warned")
    for (site, name), total in sorted(totals.items()):
        hits, missed, false = total["hits"], total["missed"], total["false"]
        f1 = 200 * hits / (2 * hits + missed + false)
        warned = f"{total['warned']:d} of {total['recordings']}"
        print(f"{site:8}{name:14}{f1:7.2f}{hits:7}{missed:7}{false:7}  {warned}")


def print_speed() -> None:
    minute, ten = simulate_pcg(60, 4000), simulate_pcg(600, 4000)
    noise = ten.replace(signal=np.random.default_rng(0).standard_normal(ten.signal.shape))
    rivals = segmenters(None, load_hsmm())
    print(f"\n{'CPU ms, best of 3, at 4 kHz':28}" + "".join(f"{name:>14}" for name in rivals))
    for title, recording in (("1 minute", minute), ("10 minutes", ten), ("10 of noise", noise)):
        seconds = np.empty((3, len(rivals)))
        for each_round in seconds:
            for column, segment in enumerate(rivals.values()):
                start = time.process_time()
                with listening():
                    segment(recording)
                each_round[column] = time.process_time() - start
        ours, peer = 1000 * seconds.min(axis=0)
        print(f"{title:28}{ours:14.0f}{peer:14.0f}   ratio {ours / peer:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder with circor/ and cinc2016/")
    parser.add_argument("--folds", type=Path, nargs=len(FOLDS), help="the network of each fold")
    options = parser.parse_args()
    print_accuracy(options.data, options.folds)
    print_speed()


if __name__ == "__main__":
    main()
