"""The public recordings, by where they were made, and the folds that validation leaves out."""

from collections.abc import Iterator
from pathlib import Path

from pipeline_engine.core.recording import Recording
from training.data import files, read

SITES = {
    "CirCor": "circor/*.tsv",
    "CinC a": "cinc2016/a*.tsv",
    "CinC e": "cinc2016/e*.tsv",
    "CinC f": "cinc2016f/f*.tsv",
}
FOLDS = ("CinC e", "CinC a", "CinC f")
"""Each fold leaves out one adult site as a whole. The first two also leave out half of the
patients of the others."""


def labelled(data: Path) -> Iterator[tuple[str, set[int], Recording]]:
    """Each labelled recording, after its site and the folds that leave it out."""
    for site, pattern in SITES.items():
        for labels in files(data, pattern):
            recording = read(labels.with_suffix(".wav"), "tsv")
            folds = {int(patient(recording).lstrip("aef")) % 2}
            folds |= {fold for fold, whole in enumerate(FOLDS) if whole == site}
            if len(set(recording.table().type)) == 4:  # Some are marked as noise throughout.
                yield site, folds, recording


def patient(recording: Recording) -> str:
    """CinC 2016 does not say, so there each recording counts as one."""
    return recording.id.split("_")[0]
