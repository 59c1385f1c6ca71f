import json
import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
import soundfile

from pipeline_engine.config.templates import templates
from tests.project import COMMAND


def planned(project, *words):
    status, text = project.command("plan", project.file, *words)
    assert status == 0
    rows = [line.split(maxsplit=2) for line in text.splitlines()[2:4]]
    return {row[0]: int(row[1]) for row in rows}, text


def test_plan_says_what_a_run_computes_and_why(project):
    assert planned(project)[0] == {"gain": 3, "offset": 3}
    assert not project.cache.exists() and not project.out.exists()
    project.run()
    assert "Nothing to do" in planned(project)[1]
    counts, text = planned(project, "--set", "offset.by=4")
    assert counts == {"gain": 0, "offset": 3}
    assert "`by` was 1.0, and is 4.0" in text
    project.add("b", seed=1)
    counts, text = planned(project)
    assert "1 recording changed: b (b.npy)" in text and "follows `gain`" in text
    assert counts == project.computed() == {"gain": 1, "offset": 1}
    with (project.folder / "toy_stages.py").open("a") as plugin:
        plugin.write("EDITED = True\n")
    assert "the code of stage `gain` changed" in planned(project)[1]


def test_plan_knows_when_a_stage_is_fitted_anew(project):
    project.write([{"use": "gain"}, {"use": "centre", "fit": "all"}])
    project.run()
    assert "Nothing to do" in planned(project)[1]
    project.add("d")
    counts, text = planned(project)
    assert "fitted anew" in text
    assert counts == project.computed() == {"gain": 1, "centre": 4}


def test_verify_names_the_first_difference_and_changes_nothing(project):
    def first(*words):
        status, text = project.command("verify", project.file, "--jobs", 1, *words)
        assert status == 1
        return text.partition("First: ")[2].splitlines()[0]

    assert project.command("verify", project.file)[0] == 2
    project.run()
    before = project.contents(hidden=True)
    assert project.command("verify", project.file, "--jobs", 1)[0] == 0
    assert first("--set", "offset.by=2") == "stage `offset`: `by` was 1.0, and is 2.0"
    assert project.contents(hidden=True) == before
    (project.out / "x.npy").write_bytes(b"other")
    assert first() == "changed on disk since the run: x.npy"
    manifest = json.loads(before["manifest.json"])
    manifest["libraries"]["numpy"] = "1.0"
    (project.out / "manifest.json").write_text(json.dumps(manifest))
    assert first().startswith("the library numpy was 1.0")
    project.add("c", seed=1)
    assert first() == "1 recording changed: c (c.npy)"


def test_verify_does_not_trust_the_cache(project):
    project.write([{"use": "trouble"}])
    project.run()
    (project.folder / "trouble-b").write_text("fail")
    status, text = project.command("verify", project.file, "--jobs", 1)
    assert (status, "2 output files changed" in text) == (1, True)


@pytest.mark.parametrize("template", [None, *templates()])
def test_init_writes_a_valid_file_and_never_over_one(project, template):
    words = ["init", *([template] if template else [])]
    assert project.command(*words)[0] == 0
    assert project.command("validate", f"{template or 'pipeline'}.yaml")[0] == 0
    status, text = project.command(*words)
    assert (status, "exists already" in text) == (2, True)


def test_stages_lists_and_describes(project):
    assert "wavelet_baseline" in project.command("stages")[1]
    assert "low_hz: number > 0 | null; default 0.5" in project.command("stages", "bandpass")[1]
    assert "std" in project.command("stages", "jitter")[1]
    assert "by: number" in project.command("stages", "gain", "--plugin", "toy_stages.py")[1]
    assert '"gain"' in project.command("schema", "--plugin", "toy_stages.py")[1]


def test_inspect_shows_rates_gaps_annotations_and_faults(project):
    folder = project.folder / "sounds"
    folder.mkdir()
    samples = np.zeros(4000)
    samples[1000:2000] = np.nan
    soundfile.write(folder / "one.wav", samples, 2000, "FLOAT")
    (folder / "one.tsv").write_text("0\t0.1\t1\n0.1\t0.3\t2\n")
    (folder / "two.wav").write_text("not a sound")
    status, text = project.command("inspect", folder)
    assert status == 1
    for expected in ("2000 Hz", "2 s", "1 (0.5 s)", "S1 1, SYS 1", "record two: two.wav"):
        assert expected in text
    assert project.command("inspect", project.data, "--fs", 100)[0] == 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "usage"),
        (["absent.yaml"], "run-pipeline init"),
        (["valdate", "p.yaml"], "Did you mean `validate`"),
        (["p.yaml", "--jobs", "0"], "at least 1"),
        (["p.yaml", "--cache-size", "much"], "not a size"),
        (["p.yaml", "--set", "gain"], "ID.PARAM=VALUE"),
        (["p.yaml", "--input", "absent"], "there is no file or folder"),
        (["p.yaml", "--out", "p.yaml"], "another `--out`"),
        (["stages", "bandpas"], "Did you mean `bandpass`"),
        (["init", "absent"], "quickstart"),
    ],
)
def test_a_wrong_call_gets_status_2_and_its_mend(project, words, message):
    status, text = project.command(*words)
    assert (status, message in text, "Traceback" in text) == (2, True, False)


def test_the_bar_shows_only_on_a_terminal(project):
    terminal, its_end = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    process = subprocess.Popen([*COMMAND, "p.yaml"], stderr=its_end, env=environment)
    os.close(its_end)
    shown = b""
    with suppress(OSError):  # That is how a terminal ends.
        while chunk := os.read(terminal, 4096):
            shown += chunk
    assert (process.wait(), b"3/3" in shown) == (0, True)
    project.add("d")
    assert subprocess.run([*COMMAND, "p.yaml"], capture_output=True, check=True).stderr == b""


@pytest.mark.parametrize("words", [["validate", "p.yaml"], ["p.yaml"]])
def test_nothing_heavy_is_imported_to_validate_or_with_nothing_to_do(project, words):
    project.write([{"use": "wavelet_baseline", "level": 2}, {"use": "bandpass"}])
    project.run()
    script = f"import sys, pipeline_engine.cli as c; c.main({words}); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "stages.denoising.bandpass" in modules
    assert not {"scipy", "numba", "pandas", "pywt", "rich", "wfdb", "torch"} & set(modules)


def test_an_installed_package_adds_its_stages(project):
    site = project.folder / "lib" / "site-packages"
    (site / "theirs-1.0.dist-info").mkdir(parents=True)
    (site / "theirs-1.0.dist-info" / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (site / "theirs-1.0.dist-info" / "entry_points.txt").write_text(
        "[cardiopipe.stages]\nt = theirs\n"
    )
    (project.folder / "toy_stages.py").rename(site / "theirs.py")
    project.write([{"use": "gain"}], plugins=[])
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    for edit in ("", "EDITED = True\n"):
        with (site / "theirs.py").open("a") as module:
            module.write(edit)
        assert project.start("--jobs", 1, env=os.environ | {"PYTHONPATH": path}).wait() == 0
        assert project.record()["stages"]["gain"]["computed"] == 3
