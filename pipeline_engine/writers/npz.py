"""`NAME/ID.npz`: one recording, or all its windows and views."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline_engine.core.recording import Recording
from pipeline_engine.pipeline.graph import Flow
from pipeline_engine.writers.stacking import check_agreement, layouts


def write(items: Sequence[Recording], stem: Path, flow: Flow) -> list[Path]:
    first, *others = layouts(items)
    for other in others:  # Rates may differ, since each is stored.
        check_agreement(first, other, replace(flow, standardized=True), ("one item", "another"))
    rates = [item.fs for item in items]
    path = Path(f"{stem}.npz")
    np.savez(
        path,
        signal=items[0].signal if flow.whole else np.stack([item.signal for item in items]),
        fs=np.array(rates if len(set(rates)) > 1 else rates[0]),
        channels=np.array(first.channels, str),
        units=np.array(first.units, str),
    )
    return [path]
