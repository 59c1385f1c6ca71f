"""A stage on some channels, and branches that become one."""

import numpy as np
import pytest

from pipeline_engine import PipelineError
from pipeline_engine.config.load import load_pipelines

PLUGINS = ["toy_stages.py", "stages.standardization.join"]


def test_channels_confine_a_stage_and_join_stacks_branches(project):
    stages = [
        {"use": "marks"},
        {"use": "window_events", "before_ms": 50, "after_ms": 50},
        {"use": "gain", "channels": "CH1"},
        {"use": "centre", "fit": "all", "channels": [0]},
        {"use": "select_channels", "from": "window_events", "channels": [1]},
        {"use": "count", "events": "marks"},
        {"use": "join", "from": ["centre", "count"]},
    ]
    project.write(stages, plugins=PLUGINS)
    result = project.run()
    cut = np.stack([project.signal(id)[:, at - 5 : at + 5] for id in "abc" for at in (10, 50)])
    expected = np.stack([cut[:, 0] - cut[:, 0].mean(), 2 * cut[:, 1], cut[:, 1]], axis=1)
    assert np.allclose(result.load("x"), expected, atol=1e-6)
    window = result.value("join", "b")[1]
    assert window.channels == ("ch0", "centre.ch1", "count.ch1")
    assert (window.event, window.measures, len(window.table("marks"))) == (1, {"found": 1}, 1)


def test_branches_that_do_not_fit_are_named(project):
    stages = [{"use": "crop", "id": id, "from": "input", "duration_s": 1} for id in "ab"]
    stages[1]["start_s"] = 0.5
    project.write([*stages, {"use": "join", "from": ["a", "b"]}], plugins=PLUGINS)
    assert "agree in time, but `a` has 0 s and `b` has 0.5" in project.run().failed[0].message


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ({"use": "join"}, "needs several branches"),
        ({"use": "gain", "from": ["input", "w"]}, "takes one branch"),
        ({"use": "join", "from": ["input", "w"]}, "only one gives windows"),
        ({"use": "resample", "fs": 50, "channels": [0]}, "takes no `channels`"),
    ],
)
def test_what_cannot_work_is_refused(project, last, message):
    project.write([{"use": "window_sliding", "id": "w", "length_s": 1}, last], plugins=PLUGINS)
    with pytest.raises(PipelineError, match=message):
        load_pipelines(project.file)


def test_an_events_output_takes_several_tables(project):
    stages = [{"use": "marks"}, {"use": "marks", "id": "more", "at": [30]}]
    project.write(stages, {"e": {"format": "events", "events": ["marks", "more"]}})
    table = project.run().load("e")
    assert table[["sample", "table"]].values[:3].tolist() == [
        [10, "marks"],
        [30, "more"],
        [50, "marks"],
    ]
