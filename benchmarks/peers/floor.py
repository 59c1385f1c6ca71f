"""No work but reading each record and writing it four times as float32, on all cores."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np


def copy(number: int, path: Path) -> None:
    signal = np.fromfile(path, np.int16).astype(np.float32)
    for each in range(int(sys.argv[2])):
        Path("floor", f"{number}-{each}").write_bytes(signal.data)


os.mkdir("floor")
paths = sorted(Path(sys.argv[1]).rglob("*.dat"))
with ThreadPoolExecutor(os.cpu_count()) as threads:
    list(threads.map(copy, range(len(paths)), paths))
