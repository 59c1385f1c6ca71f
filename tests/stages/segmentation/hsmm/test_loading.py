import json
from functools import reduce
from operator import getitem

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline_engine import PipelineError, run
from pipeline_engine.core.notes import listening
from stages.segmentation import load_hsmm, segment_hsmm
from stages.segmentation.hsmm.loading import model_from
from stages.simulation import simulate_pcg

SIGNAL = simulate_pcg(3, 1000).signal[0]


def ours():
    return load_hsmm().model_dump(mode="json")


def pypcgs():
    config = {"sig_fs": 1000, "f_fs": 50, "preproc_bp": [25, 400], "min_hr": 30, "max_hr": 120}
    names = ("lr_s1", "lr_sys", "lr_s2", "lr_dia")
    return {
        "config": config | {"mean_s1": 122, "mean_s2": 99, "std_s1": 22, "std_s2": 22},
        "durations": np.full((4, 20), 0.05).tolist(),
        "transition": np.roll(np.eye(4), 1, axis=1).tolist(),
        "emissions": {
            name: {"params": {}, "attrs": {"coef_": [[row, 1, 2, 3]], "intercept_": [0.5]}}
            for row, name in enumerate(names)
        },
    }


def changed(content, place, value):
    reduce(getitem, place[:-1], content)[place[-1]] = value
    return content


def places(content, at=()):
    if isinstance(content, dict | list):
        for key in content if isinstance(content, dict) else range(min(2, len(content))):
            yield (*at, key)
            yield from places(content[key], (*at, key))


def test_a_saved_model_loads_as_it_was(tmp_path):
    load_hsmm().save(tmp_path / "model.json")
    assert load_hsmm(tmp_path / "model.json") == load_hsmm()
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_pypcgs_scores_are_turned_round(tmp_path, encoding):
    (tmp_path / "model.json").write_text(json.dumps(pypcgs()), encoding)
    model = load_hsmm(tmp_path / "model.json")
    assert model.weights[2] == ((-2,), (-1,), (-2,), (-3,))
    assert model.intercepts == (-0.5,) * 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (json.dumps(ours()).encode()[:900], "cut short, after 900 bytes"),
        (json.dumps(pypcgs()).encode()[:-1], "cut short"),
        (b'{"fs": 1000,,}', "broken at line 1, column 13"),
        (b"\x80\x04\x95pickle", "not JSON"),
        (b"[" * 100_000, "not JSON"),
        (b"[1, 2]", "no heart-sound model"),
        (b'{"format": "cardiopipe-normalize"}', "its format is 'cardiopipe-normalize'"),
        (b'{"config": {}}', r"`config\.sig_fs` is missing"),
    ],
    ids=range(9),
)
def test_an_unreadable_file_is_named_with_the_cause(tmp_path, content, message):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(ValueError, match=f"model.json: .*{message}"):
        load_hsmm(tmp_path / "model.json")


@pytest.mark.parametrize(
    ("make", "place", "value", "message"),
    [
        (ours, ["version"], 2, "has version 2, but this cardiopipe reads version 1"),
        (
            ours,
            ["weights", 1],
            [[0.0] * 7] * 3,
            r"`weights\[1\]` has the wrong shape.* 3 and not 4",
        ),
        (ours, ["weights", 1, 2], [0.0], r"`weights` need one odd length, not \[1, 7\]"),
        (ours, ["intercepts", 0], float("nan"), r"`intercepts\[0\]`: it must be a finite"),
        (ours, ["band_hz", 1], 600, "no band from 25 to 600 Hz at 1000 Hz"),
        (ours, ["durations", 3], [0.0] * 100, "no chance above 0"),
        (pypcgs, ["durations"], [[1.0]] * 3, "`durations` has the wrong shape.* 3 and not 4"),
        (pypcgs, ["durations", 0], [1.0], r"one length, not \[1, 20, 20, 20\]"),
        (pypcgs, ["durations", 0, 0], -1, r"`durations\[0\]\[0\]`: it must be greater"),
        (pypcgs, ["transition"], np.eye(4).tolist(), "from each state to the next"),
        (pypcgs, ["emissions", "lr_s2", "attrs", "coef_"], [[1, 2]], "lr_s2.* 2 and not 4"),
        (pypcgs, ["emissions", "lr_s2"], None, "lr_s2` has the wrong shape"),
    ],
)
def test_a_misshapen_model_is_told_where(make, place, value, message):
    with pytest.raises(ValueError, match=message):
        model_from(changed(make(), place, value))


@given(st.data())
def test_any_damage_gives_states_or_a_line_of_ours(data):
    content = data.draw(st.sampled_from([ours, pypcgs]))()
    place = data.draw(st.sampled_from(list(places(content))))
    value = data.draw(st.sampled_from([None, "x", [], {}, [[]], -1, 0, 1, 30, 500, 1e300]))
    try:
        model = model_from(changed(content, place, value))
    except ValueError as error:
        assert type(error) is ValueError
        assert "\n" not in str(error)
    else:
        with listening():
            assert segment_hsmm(model, SIGNAL, model.fs, recalc=True).shape == SIGNAL.shape


def test_validation_finds_a_cut_file(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(ours())[:500])
    (tmp_path / "p.yaml").write_text(
        "input: {simulate: pcg}\nstages:\n  - use: segment_hsmm\n    model: model.json\n"
        "outputs: {states: {format: events}}\n"
    )
    with pytest.raises(PipelineError, match=r"p\.yaml:4:\d+: .*cut short"):
        run(tmp_path / "p.yaml", out=tmp_path / "out", no_cache=True)
