"""Labelled beats as one would cut them by hand: `python beats.py FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pywt
import wfdb
from joblib import Parallel, delayed

BEATS = list("NLRBAaJSVrFejnE/fQ?")


def beats_of(record: str) -> tuple[np.ndarray, pd.DataFrame]:
    read, marks = wfdb.rdrecord(record, channels=[0]), wfdb.rdann(record, "atr")
    signal, fs = read.p_signal[:, 0], read.fs
    approximation, *details = pywt.wavedec(signal, "db6", level=8)
    signal = pywt.waverec([np.zeros_like(approximation), *details], "db6")[: len(signal)]

    length, starts = round(0.7 * fs), marks.sample - round(0.25 * fs)
    kept = np.isin(marks.symbol, BEATS) & (starts >= 0) & (starts + length <= len(signal))
    beats = signal[starts[kept, None] + np.arange(length)]
    beats = (beats - beats.mean(axis=1, keepdims=True)) / beats.std(axis=1, keepdims=True)

    positions = np.linspace(0, length - 1, 256)
    left = np.minimum(positions.astype(int), length - 2)
    stretched = beats[:, left] + (beats[:, left + 1] - beats[:, left]) * (positions - left)
    stretched -= stretched.min(axis=1, keepdims=True)
    stretched *= np.ptp(beats, axis=1, keepdims=True) / stretched.max(axis=1, keepdims=True)
    stretched += beats.min(axis=1, keepdims=True)
    index = {"record": Path(record).name, "start_s": starts[kept] / fs}
    types = np.array(marks.symbol)[kept]
    return stretched[:, None].astype(np.float32), pd.DataFrame(index | {"type": types})


records = sorted(str(path.with_suffix("")) for path in Path(sys.argv[1]).glob("*.hea"))
arrays, tables = zip(*Parallel(n_jobs=-1)(map(delayed(beats_of), records)), strict=True)
np.save("script.npy", np.concatenate(arrays))
pd.concat(tables).to_csv("script.csv", index=False)
