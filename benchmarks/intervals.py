"""Score `intervals` after `delineate`: against LUDB's labels, and against carts' own figures.

    python -m benchmarks.intervals DATA [--folds FOLDS]

DATA holds `ludb/`, and may hold XML exports of carts in `devices/hospital/`. FOLDS has the
networks of `training.waves --fold`, so that no patient is scored by one that learned from them.
"""

import re
import warnings
from pathlib import Path

import numpy as np

from benchmarks.accuracy import FITTED, parse_options
from benchmarks.timing import print_header, print_row
from pipeline_engine import Events, Recording
from stages.features import intervals
from stages.features.waves.intervals import SPANS
from stages.features.waves.marks import P_ON, QRS_ON, Marks, middle
from stages.segmentation import Delineate
from stages.segmentation.network.network import shipped_network
from stages.segmentation.waves.delineate import WEIGHTS
from training.data import files, read, read_labelled
from training.waves.corpus import fold_of

CART_FIELDS = {
    "heart_rate": "VentricularRate|meanventrate",
    "pr_ms": "P[RQ]Interval|meanprint|MDC_ECG_TIME_PD_PR",
    "qrs_ms": "QRSDuration|meanqrsdur|MDC_ECG_TIME_PD_QRS",
    "qt_ms": "QTInterval|meanqtint|MDC_ECG_TIME_PD_QT",
    "p_axis": "PAxis|pfrontaxis|MDC_ECG_ANGLE_P_FRONT",
    "qrs_axis": "RAxis|qrsfrontaxis|MDC_ECG_ANGLE_QRS_FRONT",
    "t_axis": "TAxis|tfrontaxis|MDC_ECG_ANGLE_T_FRONT",
}


def measured(recording: Recording, weights: Path = WEIGHTS) -> dict[str, float]:
    waves = Delineate().marks(recording, shipped_network(weights))
    return intervals(recording.signal, recording.fs, waves, names=recording.channels)


def labelled(recording: Recording) -> list[float]:
    """From the second earliest onset to the second latest offset, as medians over the beats."""
    marks = Marks.of(Events.merged(recording.events.values()), recording.fs).samples
    signs = np.where(np.isin(np.arange(len(marks)), [P_ON, QRS_ON]), 1, -1)[:, None]
    bounds = np.sort(marks * signs[..., None])[..., 1] * signs
    return [middle(bounds[off] - bounds[on]) * 1000 / recording.fs for on, off in SPANS.values()]


def print_ludb(folder: Path, models: Path | None) -> None:
    groups: dict[str, list[tuple[list[float], list[float]]]] = {}
    for recording in map(read_labelled, files(folder)):
        fold = fold_of("ludb", recording.id)
        held_out = models / str(fold) / WEIGHTS.name if models and fold is not None else None
        found = measured(recording, held_out or WEIGHTS)
        name = "LUDB" + ("" if held_out or fold is None else FITTED)
        groups.setdefault(name, []).append(([found[span] for span in SPANS], labelled(recording)))
    print_header("Records", "Interval", "Labelled", "Measured", "Without label", "Bias", "SD")
    for name, pairs in groups.items():
        for span, (ours, true) in zip(SPANS, np.transpose(pairs), strict=True):
            has, errors = ~np.isnan(true), (ours - true)[~np.isnan(ours - true)]
            counts = has.sum(), len(errors), (~has & ~np.isnan(ours)).sum()
            print_row(name, span, *counts, f"{errors.mean():.1f}", f"{errors.std(ddof=1):.1f}")


def print_carts(folder: Path) -> None:
    print_header("Ours; the cart's", *CART_FIELDS)
    for path in sorted(folder.glob("*.xml")):
        # Dropping zeros reads UTF-16 too. Philips' figures for the whole ECG come last.
        text = path.read_bytes().replace(b"\0", b"").decode("latin-1")
        found, cells = measured(read(path)), []
        for name, tags in CART_FIELDS.items():
            element = re.findall(rf"<(?:{tags})(?: [^>]*)?>\s*(-?\d+)", text)[-1:]
            coded = re.findall(rf'"(?:{tags})"[^>]*>\s*<value[^>]*value="(-?\d+)', text)[:1]
            cells.append(f"{found[name]:.0f}; {''.join(element or coded)}")
        print_row(path.name, *cells)


def main() -> None:
    warnings.simplefilter("ignore")
    if not (options := parse_options(__doc__)).data:
        raise SystemExit("give the folder of the data sets.")
    print_ludb(options.data / "ludb", options.folds)
    print_carts(options.data / "devices" / "hospital")


if __name__ == "__main__":
    main()
