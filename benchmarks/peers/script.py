"""The benchmark's pipeline as one would write it by hand: `python script.py FOLDER [--memory]`."""

import sys
from pathlib import Path

import numpy as np
import pywt
import wfdb
from joblib import Memory, Parallel, delayed
from scipy.signal import butter, sosfiltfilt


def without_drift(record: str) -> np.ndarray:
    signal = wfdb.rdrecord(record).p_signal.T
    approximation, *details = pywt.wavedec(signal, "db6", level=8)
    return pywt.waverec([np.zeros_like(approximation), *details], "db6")[:, : signal.shape[1]]


def filtered(record: str) -> np.ndarray:
    return sosfiltfilt(SECTIONS, without_drift(record))


def normalized(record: str) -> np.ndarray:
    signal = filtered(record)
    return ((signal - signal.mean()) / signal.std()).astype(np.float32)


records = sorted(str(path.with_suffix("")) for path in Path(sys.argv[1]).rglob("*.hea"))
SECTIONS = butter(4, [0.5, 45], "bandpass", fs=wfdb.rdheader(records[0]).fs, output="sos")
if "--memory" in sys.argv:
    cached = Memory("joblib-cache", verbose=0).cache
    without_drift, filtered, normalized = map(cached, (without_drift, filtered, normalized))
    # With nothing to do, one process is the quickest; and the array stands already.
    signals = [normalized(record) for record in records]
else:
    np.save("script.npy", np.stack(Parallel(n_jobs=-1)(map(delayed(normalized), records))))
