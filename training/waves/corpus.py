"""Which public records the network learns from. All others are free to test it on."""

from collections.abc import Iterator
from pathlib import Path

FOLDS = 3
LEARNED = {
    "ludb": sorted(str(number) for number in range(1, 200, 2)),
    "qtdb": [
        *(f"sel{n}" for n in (100, 116, 14172, 16420, 16795, 223, 30, 308, 34, 39, 44, 49)),
        *(f"sel{n}" for n in (808, 847, 883)),
        *(f"sele0{n}" for n in (110, 121, 133, 210, 409, 606)),
    ],
    # None of these patients is in the QT Database, so its scores stay those of strangers.
    "mitdb": [
        *(str(n) for n in (101, 106, 108, 109, 112, 115, 118, 119, 122, 124)),
        *(str(n) for n in (201, 203, 205, 208, 209, 215, 220)),
    ],
    "noise": ["em", "ma"],
}


def fold_of(data_set: str, name: str) -> int | None:
    """The fold that holds a record with wave marks out; None if no model learns its marks."""
    if data_set in ("ludb", "qtdb") and name in LEARNED[data_set]:
        return LEARNED[data_set].index(name) % FOLDS
    return None


def records(data: Path, data_set: str, fold: int | None = None) -> Iterator[Path]:
    """Their paths, without extension, but for those that `fold` holds out."""
    for name in LEARNED[data_set]:
        header = data / data_set / f"{name}.hea"
        if not header.exists():
            raise SystemExit(f"{header} is missing. training/README.md lists the data.")
        if fold is None or fold != fold_of(data_set, name):
            yield header.with_suffix("")
