"""`python -m benchmarks.serving`: a loaded pipeline, beside the same stages as functions."""

import tempfile

import numpy as np

from benchmarks.timing import best_seconds, print_header, print_row
from pipeline_engine import load_pipeline, run
from stages.denoising import bandpass, wavelet_baseline
from stages.normalization import normalize
from stages.simulation import simulate_ecg

PIPELINE = {
    "input": {"simulate": {"kind": "ecg", "count": 1}},
    "stages": [{"use": "wavelet_baseline", "level": 8}, {"use": "bandpass"}, {"use": "normalize"}],
    "outputs": {"prepare": {"format": "pipeline"}},
}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        result = run(PIPELINE, out=folder, no_cache=True, jobs=1, progress=False)
        prepare = load_pipeline(result.outputs["prepare"])
    ecg = simulate_ecg()

    def loaded() -> np.ndarray:
        return prepare(ecg.signal, ecg.fs, ecg.channels, "mV")[0]

    def functions() -> np.ndarray:
        return normalize(bandpass(wavelet_baseline(ecg.signal, ecg.fs, level=8), ecg.fs))

    assert np.array_equal(loaded(), functions())
    ours, peer = best_seconds(loaded, functions, budget_s=4)
    print_header("Work", "CPU ms", "The functions", "Speed", "Target")
    print_row("12 × 5,000", f"{ours * 1e3:.2f}", f"{peer * 1e3:.2f}", f"{peer / ours:.2f}×", "0.7×")


if __name__ == "__main__":
    main()
