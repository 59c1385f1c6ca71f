"""The benchmark's pipeline as one would write it by hand: `python script.py FOLDER [CACHE]`.

CACHE is `each` for joblib.Memory around each stage, or `last` for one around all three. Both go by
a record's name, and so would miss an edit of it.
"""

import sys
from pathlib import Path

import numpy as np
import pywt
import wfdb
from joblib import Memory, Parallel, delayed
from scipy.signal import butter, sosfiltfilt


def read(record: str) -> np.ndarray:
    return wfdb.rdrecord(record).p_signal.T


def without_drift(signal: np.ndarray) -> np.ndarray:
    approximation, *details = pywt.wavedec(signal, "db6", level=8)
    return pywt.waverec([np.zeros_like(approximation), *details], "db6")[:, : signal.shape[1]]


def filtered(signal: np.ndarray) -> np.ndarray:
    return sosfiltfilt(SECTIONS, signal)


def normalized(signal: np.ndarray) -> np.ndarray:
    return ((signal - signal.mean()) / signal.std()).astype(np.float32)


def first_stage(record: str) -> np.ndarray:
    return without_drift(read(record))


def all_stages(record: str) -> np.ndarray:
    return normalized(filtered(first_stage(record)))


records = sorted(str(path.with_suffix("")) for path in Path(sys.argv[1]).rglob("*.hea"))
SECTIONS = butter(4, [0.5, 45], "bandpass", fs=wfdb.rdheader(records[0]).fs, output="sos")
if sys.argv[2:]:
    cached = Memory("joblib-cache", verbose=0).cache
    if sys.argv[2] == "each":
        first_stage, filtered, normalized = map(cached, (first_stage, filtered, normalized))
    else:
        all_stages = cached(all_stages)
    # The array stands already, so it is not written again.
    signals = [all_stages(record) for record in records]
else:
    np.save("script.npy", np.stack(Parallel(n_jobs=-1)(map(delayed(all_stages), records))))
