"""What the denoising stages gain and cost a clean ECG, and what `quality` says of public data.

    python -m benchmarks.denoising [DATA]

DATA holds `mitdb/`, `noise/` and `circor/`, and may hold `nstdb/`, `ludb/`, `ptbxl/`, `cinc2016/`.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import butter, iirnotch, sosfiltfilt

from benchmarks.accuracy import parse_options
from benchmarks.timing import best_seconds, print_header, print_row, print_times
from pipeline_engine.core.gaps import Floats
from stages.denoising import bandpass, median_baseline, notch, wavelet_baseline, wavelet_denoise
from stages.normalization import normalize
from stages.quality import quality
from stages.simulation import simulate_ecg
from training.data import files, read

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
    for header in files(folder):
        lead = sosfiltfilt(butter(2, 0.3, "highpass", fs=FS, output="sos"), read(header).signal[0])
        pieces = lead[: len(lead) // STRIP * STRIP].reshape(-1, STRIP)
        measured = (quality(piece, FS).items() for piece in pieces)
        faults = [sum(value for name, value in own if name != "unusable") for own in measured]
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
    recorded = read(folder / f"{kind}.hea").signal[0]
    return recorded[rng.integers(len(recorded) - STRIP, size=(count, 1)) + np.arange(STRIP)]


def print_gains(data: Path) -> None:
    """Errors are standard deviations: an ECG has no true zero, so a constant is no error."""
    clean, rng = clean_strips(data / "mitdb"), np.random.default_rng(0)
    size = clean.std(axis=1, keepdims=True)
    noises = [make_noise(kind, data / "noise", len(clean), rng) for kind in NOISES]
    print(f"Gain in dB from a ratio of 0 dB; medians of {len(clean)} strips of 10 s")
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
    print("\nQuality of minutes 5 to 7, or of the whole of a shorter recording; medians")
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
    for path in files(folder, "*.wav"):
        recording = read(path, "tsv")
        states = recording.table()
        noise.append(quality(recording.signal, recording.fs)["noise"])
        labelled.append((states.end - states.sample).sum() / recording.length)
    quarters = np.array_split(np.take(labelled, np.argsort(noise)), 4)
    shares = ", ".join(f"{quarter.mean():.0%}" for quarter in quarters)
    print(f"\nLabelled share of CirCor, by quarters of rising `noise`: {shares}")


def recordings(folder: Path) -> list[Path]:
    return sorted(folder.rglob("*.wav")) or sorted(folder.rglob("*.hea"))


def excerpt(path: Path) -> tuple[Floats, float]:
    record = read(path)
    start, stop = round(300 * record.fs), round(420 * record.fs)
    return record.signal[:, start:stop] if record.length > stop else record.signal, record.fs


def print_speed() -> None:
    ecg = simulate_ecg().signal
    work = {
        "`normalize`, 12 × 5,000": partial(normalize, ecg),
        "NumPy's `mean` and `std`": lambda: (ecg - ecg.mean()) / ecg.std(),
    }
    print_times(work, best_seconds(*work.values()))


def main() -> None:
    if data := parse_options(__doc__, folds=False).data:
        print_gains(data)
        print_quality(data)
        print_usable_share(data / "circor")
    print_speed()


if __name__ == "__main__":
    main()
