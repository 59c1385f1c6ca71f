"""However a user's code and files are written, loaded or edited, no result is stale."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HEAD = """\
import functools, importlib, operator
from pathlib import Path
from typing import Literal
import numpy as np
from pydantic import BaseModel
from pipeline_engine import FileRef, Stage
HERE = Path(__file__).parent
"""
STAGE = """
class Own(Stage):
    use: Literal["own"]
    {fields}
    def apply(self, r, context):
        return r.replace(signal=r.signal * 0 + {value})
"""


def plugin(project, value, top="", fields="pass", **parameters):
    (project.folder / "own.py").write_text(HEAD + top + STAGE.format(fields=fields, value=value))
    project.write(
        [{"use": "own", **parameters}, {"use": "offset", "by": 0}],
        plugins=["own.py", "toy_stages.py"],
    )


def values(project, **options):
    return project.run(**options).load("x")[:, 0, 0].tolist()


@pytest.mark.parametrize(
    ("file", "value", "more"),
    [
        ("by.txt", "float(open(HERE / 'by.txt').read())", {}),
        ("by.txt", "BY", {"top": "BY = np.loadtxt(HERE / 'by.txt')"}),
        (
            "by.txt",
            "once()",
            {"top": "once = functools.cache(lambda: np.loadtxt(HERE / 'by.txt'))"},
        ),
        ("by.py", "importlib.import_module('b' + 'y').BY", {}),
        (
            "by.txt",
            "float(context.path(self.files['a'][0]).read_text())",
            {"fields": "files: dict[str, tuple[FileRef, ...]] | None", "files": {"a": ["by.txt"]}},
        ),
    ],
    ids=["opened", "at import", "once a process", "computed import", "nested parameter"],
)
def test_a_file_counts_however_it_was_read(project, file, value, more):
    plugin(project, value, **more)
    for by, computed in ((2, 3), (30, 3), (2, 0)):
        (project.folder / file).write_text("BY = " * file.endswith("py") + str(by))
        result = project.run()
        assert result.load("x")[:, 0, 0].tolist() == [by] * 3
        assert result.stages["own"]["computed"] == computed


def test_a_recordings_own_file_recomputes_it_alone_also_when_it_appears(project):
    plugin(project, "context.path(operator.attrgetter('id')(r) + '.flag').exists()")
    assert values(project) == [0, 0, 0]
    (project.folder / "b.flag").touch()
    assert project.computed() == {"own": 1, "offset": 1}
    assert values(project) == [0, 1, 0]


def test_the_seed_the_name_and_the_order_of_a_mapping_count(project):
    value = "getattr(context, 'seed') + 10 * len(context.name) + 100 * next(iter(self.by.values()))"
    plugin(project, value, fields="by: dict[str, int]", by={"a": 1, "b": 2})
    assert values(project, seed=1) == [131] * 3
    assert values(project, seed=2) == [132] * 3
    assert values(project, seed=2, set={"own.by": {"b": 2, "a": 1}}) == [232] * 3
    assert values(project, seed=2, set={"own.id": "other"}) == [152] * 3


def test_a_file_that_changes_during_the_run_poisons_no_cache(project):
    edit = "(HERE / 'armed').exists() and (HERE / 'by.txt').write_text('5')"
    plugin(
        project,
        f"[np.loadtxt(context.path(self.file)), {edit}][0]",
        fields="file: FileRef",
        file="by.txt",
    )
    (project.folder / "by.txt").write_text("2")
    (project.folder / "armed").touch()
    assert "by.txt changed during the run" in project.run().failed[0].message
    (project.folder / "armed").unlink()
    (project.folder / "by.txt").write_text("2")
    assert values(project) == [2] * 3


NOTEBOOK = """
import importlib, sys
from typing import Literal
import numpy as np
from pipeline_engine import SignalStage, run

def cell(text):
    exec(compile(text, f"<cell {np.random.random()}>", "exec"), globals())

def show(use, **more):
    pipeline = {"input": {"path": "data/a.npy", "fs": 100}, "stages": [{"use": use}]} | more
    result = run(pipeline | {"outputs": {"x": {"format": "npy"}}}, jobs=1)
    print(result.load("x")[0, 0, 0], result.stages[use]["computed"])

MINE = '''
class Mine(SignalStage):
    use: Literal["mine"]
    def transform(self, signal, fs):
        return np.full_like(signal, level())
'''
cell("TABLE = np.array([2.0])\\ndef level(): return TABLE[0]")
cell(MINE)
show("mine")
cell("# Run again.\\n" + MINE)
show("mine", plugins=[Mine])
TABLE[0] = 3
show("mine", plugins=["__main__"])
cell("def level(): return TABLE[0] + 1")
show("mine")

LEARNS = '''
from typing import Literal
from pipeline_engine import FitSplit, Stage
class Learns(Stage):
    use: Literal["learns"]
    fit: FitSplit = "all"
    def summarize(self, items, context): return {}
    def learn(self, summaries): return %d
    def apply(self, r, context): return r.replace(signal=r.signal * 0 + context.learned)
'''
sys.path.append("library")
open("library/learning.py", "w").write(LEARNS % 5)
import learning
open("library/learning.py", "w").write(LEARNS % 60)
show("learns", plugins=["learning"])
"""


def test_in_a_notebook_the_key_is_of_the_cells_and_modules_as_they_are_now(project):
    (project.folder / "library").mkdir()
    done = subprocess.run(
        [sys.executable, "-"], input=NOTEBOOK, capture_output=True, text=True, check=False
    )
    assert done.stdout.splitlines() == ["2.0 1", "2.0 0", "3.0 1", "4.0 1", "60.0 1"], done.stderr


def test_a_users_own_stages_py_is_named_as_the_cause(project):
    (project.folder / "stages.py").touch()
    script = "from pipeline_engine import run; run('p.yaml')"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert "stages.py hides the installed package `stages`" in done.stderr


def test_an_emptied_file_of_compiled_kernels_is_made_again(tmp_path):
    (tmp_path / "k.py").write_text(
        "from pipeline_engine import kernel\n@kernel()\ndef f(x): return x + 1\n"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "saved")}
    for ending in ("nbi", "nbc", "none"):
        subprocess.run(
            [sys.executable, "-c", "import k; assert k.f(1) == 2"],
            cwd=tmp_path,
            env=environment,
            check=True,
        )
        saved = list(Path(tmp_path / "saved").rglob("*.nb?"))
        assert len(saved) == 2 and all(file.stat().st_size for file in saved)
        for file in saved:
            if file.suffix == f".{ending}":
                file.write_bytes(b"")
