"""Single calls beside their peers, in CPU time on one core."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import neurokit2
import numpy as np
import pywt
import sleepecg
import wfdb
from scipy.ndimage import median_filter
from scipy.signal import butter, sosfiltfilt

from benchmarks.timing import Call, Row, best_seconds
from pipeline_engine.inputs.single import read_file
from stages.augmentation import contrastive_views
from stages.denoising import bandpass, median_baseline, wavelet_baseline
from stages.segmentation import delineate, detect_qrs, load_hsmm, segment_hsmm
from stages.simulation import simulate_ecg, simulate_pcg

SEEDS = 300
# Neither installs from the package index, so each stands here as a multiple of another call.
SSRL_ECG_IN_DRAWS = 4.7
PYPCG_IN_FILTER_CALLS = 6900


def row(work: str, ours: Call, name: str, peer: Call, target: float, signal: np.ndarray) -> Row:
    """The floor is one pass over the signal, into a new array."""
    mine, theirs, floor = best_seconds(ours, peer, partial(np.negative, signal))
    return Row(work, mine, name, theirs, target, "one pass", floor)


def rows(header: Path) -> Iterator[Row]:
    read = partial(read_file, header, format="wfdb")
    ecg, fs = read().signal, read().fs
    size = f"{ecg.shape[0]} × {ecg.shape[1]:,}"
    ours, peer, floor = best_seconds(
        read,
        partial(wfdb.rdrecord, str(header.with_suffix(""))),
        lambda: (header.read_bytes(), np.fromfile(header.with_suffix(".dat"), "<i2").astype("f4")),
    )
    yield Row(f"Reading {size}", ours, "`wfdb.rdrecord`", peer, 8, "read and convert", floor)

    def by_pywavelets() -> np.ndarray:
        approximation, *details = pywt.wavedec(ecg, "db6", level=8)
        return pywt.waverec([np.zeros_like(approximation), *details], "db6")

    def by_medians() -> list[np.ndarray]:
        short, long = round(0.2 * fs) | 1, round(0.6 * fs) | 1
        return [lead - median_filter(median_filter(lead, short), long) for lead in ecg]

    by_scipy = partial(sosfiltfilt, butter(4, [0.5, 45], "bandpass", fs=fs, output="sos"), ecg)
    yield row(f"`bandpass`, {size}", partial(bandpass, ecg, fs), "`sosfiltfilt`", by_scipy, 3, ecg)
    call = partial(wavelet_baseline, ecg, level=8)
    yield row(f"`wavelet_baseline`, {size}", call, "`wavedec`, `waverec`", by_pywavelets, 2.5, ecg)
    call = partial(median_baseline, ecg, fs)
    yield row(f"`median_baseline`, {size}", call, "SciPy's `median_filter`", by_medians, 1.5, ecg)

    rng, partner = np.random.default_rng(0), ecg[:, ::-1].copy()
    views, draws, copies = best_seconds(
        lambda: all(len(contrastive_views(ecg, fs, seed=s, partner=partner)) for s in range(SEEDS)),
        lambda: all(len(rng.standard_normal(ecg.shape, np.float32)) for _ in range(SEEDS)),
        lambda: all(len(np.negative(ecg)) for _ in range(2 * SEEDS)),
        budget_s=4,
    )
    name, peer = f"SSRL-ECG, as {SSRL_ECG_IN_DRAWS} Gaussian draws", SSRL_ECG_IN_DRAWS * draws
    yield Row(
        "Two `contrastive_views`",
        views / SEEDS,
        name,
        peer / SEEDS,
        3,
        "two passes",
        copies / SEEDS,
    )

    sounds = simulate_pcg(60, 1000).signal[0]
    call, name = partial(segment_hsmm, load_hsmm(), sounds, 1000), "pyPCG, as 6,900 `sosfiltfilt`"
    found = row("`segment_hsmm`, 60 s", call, name, by_scipy, 100, sounds)
    yield found._replace(peer=PYPCG_IN_FILTER_CALLS * found.peer)

    holter = simulate_ecg(1800, 360, leads=2).signal[1]
    call, by_sleepecg = (
        partial(detect_qrs, holter, 360),
        partial(sleepecg.detect_heartbeats, holter, 360),
    )
    yield row("`detect_qrs`, 30 min", call, "SleepECG", by_sleepecg, 1, holter)

    lead = simulate_ecg(heart_rate=70).signal[1]

    def by_neurokit() -> object:
        clean = neurokit2.ecg_clean(lead, 500)
        beats = neurokit2.ecg_peaks(clean, 500)[1]
        return neurokit2.ecg_delineate(clean, beats, 500, method="prominence")

    clean = neurokit2.ecg_clean(lead, 500)
    given = clean, neurokit2.ecg_peaks(clean, 500)[1], 500
    waves_alone = partial(neurokit2.ecg_delineate, *given, method="prominence")
    work, call = "`delineate`, one lead of 10 s", partial(delineate, lead, 500)
    yield row(work, call, "NeuroKit2's `prominence`, from the raw lead", by_neurokit, 1, lead)
    yield row(work, call, "the same, given its beats", waves_alone, 1, lead)
