"""The methods paragraph, and what each stage says for it."""

import pytest

from pipeline_engine.core.stage import Stage
from pipeline_engine.plugins.registry import Registry

STAGES = Registry.installed().stages
RHYTHM = {"onset_criteria": {"type": "("}, "offset_criteria": {"type": ")"}, "rhythm_type": "any"}
REQUIRED = {
    "augment": {"transforms": []},
    "blank": {"events": "noise"},
    "resample": {"fs": 250},
    "score_events": {"reference": "atr"},
    "select_channels": {"channels": ["I", 2]},
    "window_rhythm": RHYTHM,
    "window_sliding": {"length_s": 60},
    "label": {"classes": ["N", "V"]},
    "select": {"keep": {"fs": {"min": 1}}},
    "mask": {"events": "truth", "classes": ["P", "QRS", "T"]},
    "balance": {"column": "type"},
}
ONE_OF = {"use": "one_of", "transforms": [{"use": "jitter", "std": 0.5}]}


def words(name, **parameters):
    return STAGES[name](**REQUIRED.get(name, {}) | parameters).methods()


@pytest.mark.parametrize(
    "name", [n for n, s in STAGES.items() if s.__module__.startswith("stages.")]
)
def test_every_built_in_stage_words_its_own_step(name):
    assert STAGES[name].methods is not Stage.methods
    text = words(name)
    assert text[0].isupper() and text.endswith(".") and "None" not in text and "  " not in text


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("augment", {"transforms": [ONE_OF], "clamp": 3}, "std = 0.5)), and clamped to [-3, 3]"),
        ("bandpass", {"low_hz": 25, "high_hz": 400}, "band-pass filtered from 25 to 400 Hz"),
        ("bandpass", {"high_hz": None}, "high-pass filtered at 0.5 Hz"),
        ("bandpass", {"low_hz": None}, "low-pass filtered at 45 Hz"),
        ("crop", {"duration_s": 8, "pad": "zeros"}, "to 8 s, starting at 0 s; shorter ones"),
        ("median_baseline", {}, "over 200 ms and then 600 ms"),
        ("normalize", {"method": "ROBUST"}, "a median of 0 and an interquartile range of 1"),
        ("notch", {"hz": 60, "harmonics": 3}, "at 60 Hz and its multiples up to 180 Hz"),
        ("quality", {"max": {"flat": 0, "noise": 0.5}}, "`flat` above 0 or `noise` above 0.5"),
        ("score_events", {"kind": "sounds"}, "within 60 ms"),
        ("segment_hsmm", {"model": "/models/own.json"}, "the model in `own.json`"),
        ("standardize_windows", {"target_ms": 800}, "to 800 ms"),
        ("standardize_windows", {"target_ms": 800, "target_samples": 64}, "to 64 samples"),
        ("wavelet_denoise", {"threshold": "universal"}, "Donoho and Johnstone"),
        ("window_events", {"types": "S1", "channel": 0}, "each event of type S1 in channel 0"),
    ],
)
def test_the_words_follow_the_parameters(name, parameters, expected):
    assert expected in words(name, **parameters)


def test_quality_ranks_by_all_but_drift():
    expected = ("missing", "flat", "clipped", "mains", "noise", "background", "unusable")
    assert STAGES["quality"].worse_when_higher == expected


def test_the_paragraph_tells_of_splits_branches_fits_and_exclusions(report, project):
    (project.folder / "table.csv").write_text("record,fold\na,1\nb,1\nc,2")
    input = {
        "metadata": {"path": "table.csv", "key": "record"},
        "split": {"column": "fold", "train": [1], "test": [2]},
    }
    stages = [
        {"use": "marks"},
        {"use": "gain", "id": "unused"},
        {"use": "loudness", "from": "input"},
        {"use": "normalize", "fit": "train"},
        {"use": "window_events", "events": "marks", "before_ms": 200},
    ]
    page = report(stages, input=input)
    told, _, software = page.styled("methods")[0].text.partition(" All steps were run with ")
    assert told.split(". ") == [
        "We processed 3 recordings",
        "Recordings were assigned by “fold” to the training (n = 2) and test (n = 1) sets",
        "The step “marks” was applied with at = [10, 50] (step “marks”)",
        "A separate branch started from the raw recordings",
        "The step “loudness” (“Measure how loud it is”) was applied with most = 50.0",
        "Signals were normalized to a mean of 0 and a standard deviation of 1, over all channels "
        "together",
        "This step was fitted on the training set only",
        "Windows were cut from 200 ms before to 450 ms after each beat",
        "The events for this came from step “marks”",
        "At this step, 3 windows were excluded (reason: reaches beyond the recording)",
        "The result comprised 3 windows from 3 recordings.",
    ]
    assert f"numpy {page.result.manifest['libraries']['numpy']}" in software
    assert "seed" not in software


def test_a_slip_in_a_plugins_wording_is_shown_and_costs_no_output(report):
    page = report([{"use": "worded"}, {"use": "marks"}], {"x": {"format": "events"}})
    assert "was applied. [Its “methods” failed: AttributeError" in page.text("methods")
    assert f"comprised {len(page.result.load('x'))} events in 3 recordings" in page.text("methods")
