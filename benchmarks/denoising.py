"""What the denoising stages gain, what they cost a clean ECG, and how fast they are.

    python benchmarks/denoising.py [DATA]

DATA holds the PhysioNet folders `mitdb`, `noise` (the noise stress test's `em` and `ma`), `ludb`,
`ptbxl`, `circor` and so on. Without it, only the speed is measured, on a simulated ECG.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pywt
import soundfile
import wfdb
from scipy.ndimage import median_filter
from scipy.signal import butter, iirnotch, sosfiltfilt

from pipeline_engine.gaps import Floats
from stages.denoising import bandpass, median_baseline, notch, wavelet_baseline, wavelet_denoise
from stages.normalization import normalize
from stages.quality import quality
from stages.simulation import simulate_ecg

FS = 360
STRIP = 10 * FS
STRIPS_PER_RECORD = 4
NOISES = ("drift", "mains", "white", "ma", "em")
METHODS: dict[str, Callable[[Floats], Floats]] = {
    "`wavelet_baseline`": partial(wavelet_baseline, fs=FS),
    "`median_baseline`": partial(median_baseline, fs=FS),
    "`bandpass`": partial(bandpass, fs=FS),
    "`notch`": partial(notch, fs=FS),
    "SciPy's `iirnotch`, `sosfiltfilt`": partial(
        sosfiltfilt, np.hstack(iirnotch(50, 30, FS))[None]
    ),
    "`wavelet_denoise`": partial(wavelet_denoise, fs=FS),
    "`wavelet_denoise`, `universal`": partial(wavelet_denoise, fs=FS, threshold="universal"),
}


def clean_strips(folder: Path) -> Floats:
    """The quietest strips of each record's first lead, less their drift below 0.3 Hz."""
    strips = []
    for header in sorted(folder.glob("*.hea")):
        lead = wfdb.rdrecord(header.with_suffix(""), channels=[0]).p_signal[:, 0]
        lead = sosfiltfilt(butter(2, 0.3, "highpass", fs=FS, output="sos"), lead)
        pieces = lead[: len(lead) // STRIP * STRIP].reshape(-1, STRIP)
        faults = [sum(quality(piece, FS).values()) for piece in pieces]
        strips.extend(pieces[np.argsort(faults)[:STRIPS_PER_RECORD]])
    return np.array(strips)


def make_noise(kind: str, folder: Path, count: int, rng: np.random.Generator) -> Floats:
    def sines(low_hz: float, high_hz: float) -> Floats:
        cycles = rng.uniform(low_hz, high_hz, (count, 1)) * np.arange(STRIP) / FS
        return np.sin(2 * np.pi * (cycles + rng.random((count, 1))))

    if kind == "drift":
        return sines(0.05, 0.15) + sines(0.15, 0.35)
    if kind == "mains":
        return sines(49.95, 50.05)
    if kind == "white":
        return rng.standard_normal((count, STRIP))
    recorded = wfdb.rdrecord(folder / kind, channels=[0]).p_signal[:, 0]
    return recorded[rng.integers(len(recorded) - STRIP, size=(count, 1)) + np.arange(STRIP)]


def print_gains(data: Path) -> None:
    """Errors are standard deviations: an ECG has no true zero, so a constant is no error."""
    clean, rng = clean_strips(data / "mitdb"), np.random.default_rng(0)
    size = clean.std(axis=1, keepdims=True)
    noises = [make_noise(kind, data / "noise", len(clean), rng) for kind in NOISES]
    print(f"Gain in dB from a ratio of 0 dB; medians of {len(clean)} strips of 10 s\n")
    print_header("Stage", *NOISES, "Clean ECG changed", "Its range changed")
    for name, method in METHODS.items():
        gains = []
        for noise in noises:
            noisy = clean + noise * size / noise.std(axis=1, keepdims=True)
            gains.append(np.median(20 * np.log10(size.T / (method(noisy) - clean).std(axis=1))))
        kept = method(clean)
        change = np.median((kept - clean).std(axis=1) / size.T)
        height = np.median(np.ptp(kept, axis=1) / np.ptp(clean, axis=1) - 1)
        print_row(name, *(f"{gain:.1f}" for gain in gains), f"{change:.1%}", f"{height:+.1%}")


def print_quality(data: Path) -> None:
    print("\nQuality of minutes 5 to 7, or of the whole of a shorter recording; medians\n")
    names = ("drift", "mains", "noise", "background")
    print_header("Recordings", "Count", *names, "Most `flat`", "Most `clipped`")
    for folder in ("mitdb", "nstdb", "noise", "ludb", "ptbxl", "circor", "cinc2016"):
        measures = [quality(*excerpt(path)) for path in recordings(data / folder)]
        if measures:
            medians = [np.median([m[name] for m in measures]) for name in names]
            most = [max(m[name] for m in measures) for name in ("flat", "clipped")]
            print_row(f"`{folder}`", len(measures), *(f"{x:.3f}" for x in medians + most))


def print_usable_share(folder: Path) -> None:
    """CirCor has labels only where the heart sounds could be made out."""
    noise, labelled = [], []
    for path in recordings(folder):
        signal, fs = excerpt(path)
        start, end, state = np.loadtxt(path.with_suffix(".tsv"), ndmin=2).T
        noise.append(quality(signal, fs)["noise"])
        labelled.append((end - start)[state > 0].sum() * fs / len(signal))
    quarters = np.array_split(np.take(labelled, np.argsort(noise)), 4)
    shares = ", ".join(f"{quarter.mean():.0%}" for quarter in quarters)
    print(f"\nLabelled share of CirCor, by quarters of rising `noise`: {shares}")


def recordings(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.wav")) or sorted(folder.rglob("*.hea"))


def excerpt(path: Path) -> tuple[Floats, float]:
    if path.suffix == ".wav":
        return soundfile.read(path)
    record = wfdb.rdrecord(path.with_suffix(""))
    start, stop = round(300 * record.fs), round(420 * record.fs)
    return (record.p_signal[start:stop] if record.sig_len > stop else record.p_signal).T, record.fs


def print_speed() -> None:
    ecg = simulate_ecg().signal
    sections = butter(4, [0.5, 45], "bandpass", fs=500, output="sos")

    def by_pywavelets(signal: Floats) -> Floats:
        approximation, *details = pywt.wavedec(signal, "db6", level=8)
        return pywt.waverec([np.zeros_like(approximation), *details], "db6")

    def by_medians(signal: Floats) -> list[Floats]:
        return [lead - median_filter(median_filter(lead, 101), 301) for lead in signal]

    pairs: dict[str, tuple[Callable[..., object], Callable[..., object]]] = {
        "`wavelet_baseline`, level 8": (partial(wavelet_baseline, level=8), by_pywavelets),
        "`bandpass`": (partial(bandpass, fs=500), partial(sosfiltfilt, sections)),
        "`median_baseline`": (partial(median_baseline, fs=500), by_medians),
        "`normalize`": (normalize, lambda signal: (signal - signal.mean()) / signal.std()),
    }
    print("\nMilliseconds of CPU for 12 × 5,000 in float32, best of 200 in turn\n")
    print_header("Function", "Ours", "Peer", "Ratio")
    for name, pair in pairs.items():
        ours, peer = np.min([[milliseconds(f, ecg) for f in pair] for _ in range(200)], axis=0)
        print_row(name, f"{ours:.3f}", f"{peer:.3f}", f"{peer / ours:.1f}×")


def milliseconds(function: Callable[..., object], signal: Floats) -> float:
    start = time.process_time()
    function(signal)
    return 1000 * (time.process_time() - start)


def print_header(*names: str) -> None:
    print_row(*names)
    print("|---" * len(names) + "|")


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, help="the folder of the data sets")
    if folder := parser.parse_args().data:
        print_gains(folder)
        print_quality(folder)
        print_usable_share(folder / "circor")
    print_speed()
