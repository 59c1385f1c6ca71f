"""Whatever stages give, the page is written, and its drawings hold only real numbers."""

import os
import re

import numpy as np
import pytest

from tests.pipeline_engine.report.report_stages import MARKUP, ODDITIES

PLACES = {
    "recordings": [{"use": "loudness"}, {"use": "marks"}],
    "windows": [{"use": "marks"}, {"use": "window_events", "before_ms": 50, "after_ms": 50}],
}


def assert_sound(page):
    for drawing in page.body.iter("svg"):
        for element in drawing.iter():
            for name in element.attrib.keys() & {"d", "x", "y", "cx", "cy", "width", "height"}:
                assert re.fullmatch(r"([-. %MlVC]|\d{1,5}(?!\d))*", element.get(name))
    assert not re.search(r"<script|<link|<img|src=|url\(|href=\"[^#]", page.source)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("place", PLACES)
def test_odd_items(report, place):
    source = PLACES[place][-1]["use"]
    branches = [{"use": "odd", "how": how, "id": how, "from": source} for how in ODDITIES]
    outputs = {how: {"format": "table", "from": how} for how in ODDITIES}
    page = report([*PLACES[place], *branches], outputs)
    assert not page.result.failed
    assert all(page.panel(how) is not None for how in ODDITIES)
    assert page.styled("gap", page.panel("missing")) or place == "windows"
    assert_sound(page)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_odd_recordings(report, project):
    signals = {"a": np.zeros(3), "b": np.r_[np.full(900, np.nan), 1, np.nan], "c": np.full(9, 3e38)}
    for id, signal in signals.items():
        np.save(project.data / f"{id}.npy", signal.astype(np.float32))
    page = report([{"use": "offset"}])
    assert list(page.examples) == list(signals)
    assert page.styled("gap", page.examples["b"]) and not page.styled("gap", page.examples["a"])
    assert_sound(page)


def test_text_stays_text(report, project):
    id = "<b onclick=x>&amp;"
    project.add(id)
    os.rename(project.data / "c.npy", os.fsencode(project.data) + b"/\xff.npy")
    stages = [{"use": "odd", "how": "markup", "id": MARKUP}, {"use": "worded", "words": MARKUP}]
    page = report(stages)
    assert {id, "\ufffd"} <= page.examples.keys()
    assert MARKUP in page.tables("labels")[1]
    for section in ("pipeline", "signals", "methods"):
        assert MARKUP in page.text(section)
    assert_sound(page)


def test_a_long_pipeline_draws_its_first_stages(report):
    page = report([{"use": "offset", "id": f"s{n}"} for n in range(40)], limit=1)
    assert len(page.styled("step")) == 41
    assert "The first 24 of 40 stages are drawn." in page.text("signals")
    assert "a trial" in page.text("methods")
