import codecs
import re
import textwrap

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeline_engine import PipelineError
from pipeline_engine.config.load import load_pipelines

GOOD = """\
name: naïve
input:
  simulate: ecg
stages:
  - use: bandpass
    low_hz: 1e-1
  - use: window_events
    types: [N]
outputs:
  x: {format: npy}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, **options):
        path = tmp_path / "p.yaml"
        path.write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).encode())
        return load_pipelines(path, **options)[0]

    return load


def faults(load, text, **options):
    with pytest.raises(PipelineError) as caught:
        load(text, **options)
    return [line.partition("p.yaml:")[2] or line for line in str(caught.value).splitlines()]


def test_every_fault_is_reported_at_once_with_its_place(project):
    project.file.write_text(
        textwrap.dedent("""\
        sede: 3
        input: {path: data, fs: -1}
        stages:
          - use: normalize
            per_chanel: true
          - use: bandpas
          - use: notch
            hz: 50
            hz: 60
          - use: notch
            from: nowhere
          - use: standardize_windows
            from: input
          - {use: window_events, from: input}
          - {id: one, use: despike, from: two}
          - {id: two, use: despike}
        outputs:
          x: {format: numpy}
        """)
    )
    status, text = project.command(project.file.name)
    assert status == 2
    expected = [
        "1:1: .*`sede`. Did you mean `seed`",
        "2:25: .*`fs` is `-1`, but must be greater than 0",
        "5:5: stage `normalize` has no parameter `per_chanel`. Did you mean `per_channel`",
        "6:10: unknown stage `bandpas`. Did you mean `bandpass`",
        "9:5: duplicate key `hz`",
        "10:5: duplicate id",
        "11:11: .*names no stage `nowhere`",
        "12:5: .*needs windows",
        "14:5: .*needs events",
        "1[56]:.*cycle",
        "18:15: .*Did you mean `npy`",
    ]
    for line, pattern in zip(text.splitlines(), expected, strict=True):
        assert re.match(f"p.yaml:{pattern}", line)
    assert not project.out.exists()


def test_yamls_traps_do_not_bite(load):
    pipeline = load("""
        name: no
        input: {path: on, exclude: [00010, 1.10, 100], channels: ["1", 1, N]}
        stages: [{use: bandpass, low_hz: 1e-3, id: 7}]
        outputs: {yes: {format: npy, from: 7}}
        """)
    assert (pipeline.name, pipeline.input.path) == ("no", ["on"])
    assert pipeline.input.exclude == ["00010", "1.10", "100"]
    assert pipeline.input.channels == ["1", 1, "N"]
    assert pipeline.nodes["7"].stage.low_hz == 0.001
    assert list(pipeline.outputs) == ["yes"]


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + GOOD.encode(),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-be"),
        GOOD.encode("cp1252"),
        GOOD.replace("\n", "\r\n").encode(),
        GOOD.replace("\n", "\r").encode(),
        f"---\n\n{GOOD}\n\n".encode(),
    ],
    ids=["BOM", "UTF-16", "UTF-16 unmarked", "Windows-1252", "CRLF", "CR", "document mark"],
)
def test_a_file_as_editors_save_it(load, saved):
    assert load(saved) == load(GOOD)


def _laughs():
    levels = (f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(9))
    return "\n".join(["a0: &a0 x", *levels])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "a pipeline is a mapping"),
        (GOOD.replace("  simulate", "\tsimulate"), "no tabs"),
        (GOOD + "version: 2", "Upgrade"),
        (GOOD.replace("1e-1", "0,5"), "decimal point"),
        (GOOD.replace("1e-1", "true"), "must be a number"),
        (GOOD.replace("1e-1", "!!python/object/apply:os.getcwd []"), "not allowed"),
        (GOOD.replace("  x:", "  ../x:"), "file's name"),
        (GOOD + "  X: {format: table}", "writes X.csv too"),
        (GOOD + "plugins: [absent.py]", "there is no file"),
        (GOOD + "sweep: {bandpas.order: [1]}", "Did you mean `bandpass`"),
        (GOOD + "sweep: {bandpass.order: [1, 0]}", "`order` is `0`"),
        (GOOD.replace("types: [N]", "events: atr"), "no event table `atr`"),
        (GOOD.replace("{format: npy}", "{format: model}"), "learns nothing"),
        (GOOD + "#" * 1_000_000, "1 MB"),
        ("a: " + "[" * 10_000 + "]" * 10_000, "nested over 50"),
        (_laughs(), "over 100,000 values"),
        (GOOD.replace("stages:\n", "stages:\n" + "  - use: notch\n" * 1000), "at most 1,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_names_its_cause(load, text, message):
    assert any(message in fault for fault in faults(load, text))


def test_set_changes_a_parameter_and_is_checked_too(load):
    pipeline = load(GOOD, set=["bandpass.high_hz=null", "input.simulate.count=2"], seed=4)
    assert pipeline.nodes["bandpass"].stage.high_hz is None
    assert (pipeline.simulator.count, pipeline.seed) == (2, 4)
    [fault] = faults(load, GOOD, set=["bandpass.hihg_hz=3"])
    assert fault.startswith("--set bandpass.hihg_hz=3: ") and "Did you mean `high_hz`" in fault


def test_a_plugin_that_fails_names_its_line(load, tmp_path):
    (tmp_path / "broken.py").write_text("x = 1\n1 / 0\n")
    [fault] = faults(load, GOOD + "plugins: [broken.py]")
    assert "line 2 with ZeroDivisionError" in fault


@settings(max_examples=300, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([match.span() for match in re.finditer(r"[\w-]+|\W", GOOD)]),
    st.sampled_from(["", "[]", "{}", "null", "[[1]]", "{a: b}", "-1", "1e999", "*a", "? ", "\0"])
    | st.text(max_size=4),
)
def test_a_damaged_file_gives_a_pipeline_or_our_own_error(load, span, inserted):
    try:
        assert load((GOOD[: span[0]] + inserted + GOOD[span[1] :]).encode()).outputs
    except PipelineError as error:
        assert re.search(r"p\.yaml:\d+:\d+: ", str(error))
