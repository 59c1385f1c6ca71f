"""Augmentation in a whole run."""

import numpy as np
import pytest
import soundfile

from pipeline_engine import open_dataset, run
from pipeline_engine.util.errors import PipelineError

SIMULATED = {"simulate": {"kind": "ecg", "count": 8, "duration": 4, "leads": 2}}


@pytest.fixture
def outputs(tmp_path):
    """What went into the stage `augment` with these parameters, and what came out."""

    def make(input=SIMULATED, **parameters):
        pipeline = {
            "input": input,
            "stages": [{"use": "augment", **parameters}],
            "outputs": {"raw": {"from": "input", "format": "npy"}, "views": {"format": "npy"}},
        }
        result = run(pipeline, out=tmp_path / "out", cache=tmp_path / "cache", jobs=1)
        assert not result.failed
        raw = {row["record"]: (x, row) for x, row in open_dataset(tmp_path / "out", "raw")}
        return raw, list(open_dataset(tmp_path / "out", "views"))

    return make


def test_one_split_is_mixed_within_itself_as_the_index_says(outputs):
    split = {"split": {"train": 0.6, "test": 0.4}}
    mixup = {"use": "mixup", "p": 1, "alpha": 2}
    raw, views = outputs(SIMULATED | split, transforms=[mixup], views=2, split="train")
    assert {row["split"] for _, row in views} == {"train", "test"}
    for signal, row in views:
        own = raw[row["record"]][0]
        if row["split"] == "test":
            assert row["view"] == 0
            assert np.array_equal(signal, own)
        else:
            (other, about), share = raw[row["partner"]], float(row["partner_share"])
            assert about["split"] == "train"
            assert row["partner"] != row["record"]
            np.testing.assert_allclose(signal, (1 - share) * own + share * other, atol=1e-5)


def test_noise_comes_from_its_file_and_follows_an_edit(outputs, tmp_path):
    path = tmp_path / "noise.wav"
    noise = {"use": "recorded_noise", "path": str(path), "snr_db": 10}
    for hz in (20, 35):
        soundfile.write(path, 0.5 * np.sin(2 * np.pi * hz * np.arange(9000) / 1000), 1000)
        raw, views = outputs(transforms=[{"use": "one_of", "transforms": [noise]}])
        for signal, row in views:
            own = raw[row["record"]][0]
            assert own.var(axis=1) / (signal - own).var(axis=1) == pytest.approx(10, rel=1e-3)
            assert list(np.abs(np.fft.rfft(signal - own)).argmax(axis=1)) == [4 * hz] * 2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"transforms": [], "clamp": True}, "`clamp` is `[Tt]rue`"),
        ({"transforms": [{"use": "cutmix", "share": True}]}, "share` is `[Tt]rue`"),
        ({"transforms": [{"use": "recorded_noise", "path": "absent"}]}, "no file"),
        (
            {"transforms": [{"use": "one_of", "transforms": [{"use": "mixup", "alpah": 1}]}]},
            "Did you mean `alpha`",
        ),
    ],
)
def test_faults_are_found_before_the_run(outputs, parameters, message):
    with pytest.raises(PipelineError, match=message):
        outputs(**parameters)
