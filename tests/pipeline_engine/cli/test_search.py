"""Stages are found by the words of the field."""

import pytest

from pipeline_engine.plugins.registry import Registry
from pipeline_engine.plugins.search import fitting

STAGES = Registry.installed().stages


@pytest.mark.parametrize(
    ("word", "stage"),
    [
        ("powerline", "notch"),
        ("power-line", "notch"),
        ("baseline wander", "median_baseline"),
        ("R peaks", "detect_qrs"),
        ("high-pass", "bandpass"),
        ("highpass", "bandpass"),
        ("z-score", "normalize"),
        ("normalisation", "normalize"),
        ("QTc", "intervals"),
        ("MFCC", "spectrogram"),
        ("resampling", "resample"),
    ],
)
def test_the_stage_is_among_the_first_found(word, stage):
    assert stage in fitting(word, STAGES)[:3]


def test_the_command_lists_what_fits(project):
    status, out = project.command("stages", "baseline wander")
    assert status == 0 and "median_baseline" in out and "baseline_wander (a transform)" in out
    assert "resample" not in out


def test_the_name_of_a_transform_leads_to_the_stages_too(project):
    assert "too: notch" in project.command("stages", "powerline")[1]


def test_an_unknown_use_suggests_what_fits(project):
    project.write([{"use": "highpass"}])
    assert "Did you mean `bandpass`" in project.command("validate", str(project.file))[1]
