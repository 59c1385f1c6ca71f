"""The training of `classify_beats` learns, and repeats itself."""

import numpy as np
import pytest

from stages.features.beat_types.evidence import evidence
from stages.features.shapes import Shapes
from tests.stages.features.hearts import FS, ecg

pytest.importorskip("torch")

from training.beats.changes import N, S, Strip, V, with_other_rhythm
from training.beats.examples import Example
from training.beats.fit import fit


def test_it_learns_made_up_ectopic_beats_and_a_seed_fixes_the_weights(tmp_path):
    plain, rng, examples = ecg("N" * 100), np.random.default_rng(0), []
    strip = Strip(plain.signal, FS, plain.table().sample, np.full(100, N))
    for number in range(12):
        signal, _, samples, labels = with_other_rhythm(rng, strip)
        shapes, rr = Shapes.of(signal, FS, samples), np.diff(samples, prepend=np.nan) / FS
        examples.append(Example(number, evidence(shapes, rr, labels == N), labels))
    for name in ("one", "two"):
        network = fit(np.random.default_rng(0), examples[:8], steps=40)
        network.save(tmp_path / name)
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()
    found = np.concatenate([network(each.features.T).argmax(axis=0) for each in examples[8:]])
    true = np.concatenate([each.labels for each in examples[8:]])
    assert all(np.mean(found[true == kind] == kind) > 0.6 for kind in (N, S, V))
