"""Leads with their readers' verdicts, and the logistic regression that is fitted to them."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from pipeline_engine import Floats
from stages.quality import quality
from stages.quality.legibility import frame_signs
from training.data import files, read

FOLDS = 5
MOST_FLAT = 0.5
"""A flatter lead needs no model, and would only flatter a score."""


@dataclass(frozen=True)
class Lead:
    data_set: str
    fold: int
    """That of its recording."""
    signal: Floats
    fs: float
    rejected: bool
    signs: Floats


def judged_leads(data: Path) -> Iterator[Lead]:
    """Those of CinC 2011 and CinC 2017 that are not flat."""
    for name in ("cinc2011", "cinc2017"):
        (table,) = files(data / name, "labels.csv")
        for number, row in enumerate(csv.DictReader(table.read_text("utf-8").splitlines())):
            record = read(data / name / f"{row['record']}.hea")
            for channel, lead in zip(record.channels, record.signal, strict=True):
                if quality(lead, record.fs, kind="pcg")["flat"] < MOST_FLAT:
                    rejected = row["class"] == "~" if "class" in row else row[channel] == "1"
                    signs = frame_signs(lead, record.fs)[0].mean(axis=0)
                    yield Lead(name, number % FOLDS, lead, record.fs, rejected, signs)


def fit(leads: Sequence[Lead]) -> Floats:
    """The bias, and a weight for each sign. Each data set counts the same, whatever its size."""
    signs = np.array([[1, *lead.signs] for lead in leads])
    sides = np.array([1 if lead.rejected else -1 for lead in leads])
    sizes = Counter(lead.data_set for lead in leads)
    shares = np.array([1 / sizes[lead.data_set] for lead in leads])

    def loss(weights: Floats) -> float:
        errors = np.logaddexp(0, -sides * (signs @ weights))
        return float(np.average(errors, weights=shares) + 1e-3 * np.square(weights[1:]).sum())

    return np.round(minimize(loss, np.zeros(signs.shape[1])).x, 3)
