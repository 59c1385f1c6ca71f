"""Plugins as a stranger would write them."""

import os
import textwrap

import pytest

HEAD = """\
import sys
from pathlib import Path
from typing import Literal
from pipeline_engine import Stage
{imports}

class Mine(Stage):
    use: Literal["mine"]
    {field}

    def apply(self, recording, context):
        return {result}
"""


def plugin(project, result="recording", imports="", field="", **input):
    text = HEAD.format(result=result, imports=imports, field=field)
    (project.folder / "mine.py").write_text(text)
    project.write([{"use": "mine"}], {"t": {"format": "table"}}, input, plugins=["mine.py"])


@pytest.mark.parametrize(
    ("result", "mend"),
    [
        ("context.rng(recording) and recording", "`random = True`"),
        ("recording.replace(type=recording.metadata.get('age'))", "`reads_metadata = True`"),
        ("[recording.cut(0, 5), recording.cut(5, 9)]", '`gives = "windows"`'),
    ],
)
def test_what_is_not_declared_is_refused(project, result, mend):
    (project.folder / "ages.csv").write_text("record,age\na,1\nb,2\nc,3\n")
    plugin(project, result, metadata={"path": "ages.csv", "key": "record"})
    assert [mend in failure.message for failure in project.run().failed] == [True] * 3


def test_a_package_on_a_path_of_its_own_counts_as_its_code(project, monkeypatch):
    monkeypatch.syspath_prepend(project.folder / "unused")  # So that the path is restored.
    package = project.folder / "lib" / "theirs"
    package.mkdir(parents=True)
    (package / "sub.py").touch()
    imports = 'sys.path.insert(0, str(Path(__file__).parent / "lib"))\nimport theirs.sub'
    plugin(project, "recording.replace(type=theirs.LABEL)", imports)
    for label in ("one", "other"):
        (package / "__init__.py").write_text(f"LABEL = {label!r}")
        assert set(project.run().load("t")["type"]) == {label}


def test_a_set_is_the_same_in_every_process(project):
    plugin(project, field="names: set[str] = set('abcdefg')")
    for seed in "12":
        assert project.start("--jobs", 1, env=os.environ | {"PYTHONHASHSEED": seed}).wait() == 0
    assert project.record()["stages"]["mine"]["computed"] == 0


def test_a_stage_with_weights_can_be_extended(project):
    text = """
        from typing import Literal
        import stages.segmentation

        class Mine(stages.segmentation.DetectQrs):
            use: Literal["mine"]
        """
    plugin(project)
    (project.folder / "mine.py").write_text(textwrap.dedent(text))
    assert project.run().stages["mine"]["computed"] == 3
