"""The folders show the design: imports run one way, and stages use only what anyone may."""

import ast
from pathlib import Path

import pytest

import pipeline_engine
import stages
from pipeline_engine.plugins.registry import Registry

ENGINE, STAGES = Path(pipeline_engine.__file__).parent, Path(stages.__file__).parent
ORDER = [
    *("util", "core", "cache", "formats", "plugins", "pipeline", "readers", "inputs", "writers"),
    *("config", "planning", "execution", "outputs", "report", "runner", "cli"),
]


def imports_of(path):
    """Each as a module and a name, also those inside functions and for type checkers."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((node.module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)


def test_every_folder_has_its_place():
    folders = {path.parent.name for path in ENGINE.glob("*/__init__.py")}
    assert folders == set(ORDER)
    assert {path.name for path in ENGINE.glob("*.py")} == {
        "__init__.py",
        "__main__.py",
        "testing.py",
    }


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_those_above_it(folder):
    allowed = {*ORDER[: ORDER.index(folder) + 1], "_HOMES"}
    for path in (ENGINE / folder).rglob("*.py"):
        for module, name in imports_of(path):
            top, *below = [*module.split("."), name]
            assert top != "stages", path
            assert top != "pipeline_engine" or below[0] in allowed, f"{path} imports {module}"


def test_stages_use_only_public_names():
    used = [
        (path, module, name)
        for path in STAGES.rglob("*.py")
        for module, name in imports_of(path)
        if module.startswith("pipeline_engine")
    ]
    assert used
    for path, module, name in used:
        assert module == "pipeline_engine" and name in pipeline_engine.__all__, f"{path}: {name}"


def test_a_stage_is_in_the_file_of_its_name():
    for name, stage in Registry.installed().stages.items():
        assert stage.__module__.rpartition(".")[2] == name


def test_every_public_name_is_there():
    for name in pipeline_engine.__all__:
        assert getattr(pipeline_engine, name) is not None
