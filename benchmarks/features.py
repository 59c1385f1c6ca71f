"""Time `spectrogram` beside librosa, and `hrv` beside NeuroKit2, in CPU time.

python -m benchmarks.features
"""

import warnings
from functools import partial

import librosa
import neurokit2
import numpy as np

from benchmarks.timing import best_seconds, peak_bytes, print_header, print_row
from stages.features import hrv, spectrogram

FS = 360


def beats_of(hours: float) -> np.ndarray:
    count, rng = int(hours * 4500), np.random.default_rng(0)
    n = np.arange(count)
    rr = 0.8 + 0.1 * np.sin(n / 3000) + 0.03 * np.sin(n * 1.3) + rng.normal(0, 0.02, count)
    return np.rint(np.cumsum(rr) * FS).astype(np.int64)


def librosa_mel(sound: np.ndarray) -> np.ndarray:
    frames = {"n_fft": 128, "win_length": 100, "hop_length": 40, "center": False}
    bands = librosa.feature.melspectrogram(
        y=sound, sr=4000, n_mels=64, htk=True, norm=None, **frames
    )
    return np.log(bands + 1e-10)


def neurokit_hrv(beats: np.ndarray) -> None:
    """Only the measures that we give: `neurokit2.hrv` adds dozens, and takes far longer."""
    nn = np.diff(beats) * 1000 / FS
    neurokit2.hrv_time(beats, FS)
    neurokit2.hrv_frequency(beats, FS, interpolation_rate=4)
    neurokit2.entropy_sample(nn, tolerance=0.2 * nn.std(ddof=1))
    for boxes in (np.arange(4, 12), np.arange(12, (len(nn) + 1) // 10 + 1)):
        neurokit2.fractal_dfa(nn, scale=boxes)


def main() -> None:
    warnings.simplefilter("ignore")
    sound, day = np.random.default_rng(0).normal(size=240_000).astype(np.float32), beats_of(24)
    windows = np.split(day, day.searchsorted(np.arange(300, 86_400, 300) * FS))
    print_header("Work", "ms", "Peer", "Its ms", "Times as fast")
    for work, peer, *calls in (
        (
            "`spectrogram`: 64 mel bands of a minute at 4 kHz",
            "librosa",
            lambda: spectrogram(sound, 4000, n_fft=128, mel=64),
            lambda: librosa_mel(sound),
        ),
        (
            "`hrv` for each five minutes of a day",
            "NeuroKit2",
            lambda: [hrv(beats, FS) for beats in windows],
            lambda: [neurokit_hrv(beats) for beats in windows],
        ),
    ):
        ours, theirs = best_seconds(*calls)
        print_row(work, f"{ours * 1e3:.1f}", peer, f"{theirs * 1e3:.1f}", f"{theirs / ours:.1f}")

    print_header("`hrv` of one item, hours", "ms", "MB")
    for hours in (2.4, 24, 240):
        call = partial(hrv, beats_of(hours), FS)
        [seconds] = best_seconds(call, budget_s=0.5)
        print_row(hours, f"{seconds * 1e3:.0f}", f"{peak_bytes(call) / 1e6:.1f}")


if __name__ == "__main__":
    main()
