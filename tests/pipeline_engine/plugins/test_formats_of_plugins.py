"""A plugin adds a reader and a writer, each with options of its own."""

import json

import pytest

from pipeline_engine import PipelineError


def write(project, pages, gain=2):
    (project.data / "all.book").write_text(json.dumps(pages))
    outputs = {"x": {"format": "sums", "digits": 2}}
    input = {"format": "book", "gain": gain}
    project.write([{"use": "offset"}], outputs, input, plugins=["toy_stages.py", "toy_labels.py"])


def test_each_member_of_a_file_is_a_recording_with_its_own_key(project):
    write(project, {"p": [1, 2], "q": [3, 4]})
    assert project.run().recordings == ["all/p", "all/q"]
    assert (project.out / "x/all/q.sum").read_text() == "16.00"
    write(project, {"p": [1, 2], "q": [3, 5]})
    assert project.computed() == {"offset": 1}
    write(project, {"p": [1, 2], "q": [3, 5]}, gain=3)
    assert project.computed() == {"offset": 2}
    assert (project.out / "x/all/q.sum").read_text() == "26.00"


def test_their_options_are_checked(project):
    write(project, {"p": [1]}, gain="loud")
    with pytest.raises(PipelineError, match=r"p\.yaml:\d+:\d+: `input`: `gain` is `loud`"):
        project.run()
    project.write([], {"x": {"format": "npy", "digits": 2}}, {"gain": 2})
    with pytest.raises(PipelineError, match=r"no key `gain`(.|\n)*no key `digits`"):
        project.run()


def test_an_option_of_another_format_recomputes_nothing(project):
    project.run()
    project.write([{"use": "gain"}, {"use": "offset"}], input={"decimal": ","})
    assert project.computed() == {"gain": 0, "offset": 0}
