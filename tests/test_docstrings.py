"""Every public function says what it takes and gives, and has an example that is right."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import numpy as np
import pytest

import stages
from stages.simulation import simulate_ecg, simulate_pcg

FAMILIES = [f"stages.{found.name}" for found in pkgutil.iter_modules(stages.__path__)]
MODULES = map(import_module, ["pipeline_engine", "pipeline_engine.testing", *FAMILIES])
PUBLIC = {name: getattr(m, name) for m in MODULES for name in getattr(m, "__all__", ())}
FUNCTIONS = [name for name, value in PUBLIC.items() if inspect.isfunction(value)]


@pytest.fixture(scope="module")
def given():
    """What an example may take for granted, beside `np` and the public names."""
    recording, heart = simulate_ecg(leads=2), simulate_pcg(rate=1000)
    waves = recording.table()
    return {
        "recording": recording,
        "ecg": recording.signal,
        "other": simulate_ecg(leads=2, seed=1).signal,
        "muscle": np.random.default_rng(0).normal(size=10_000),
        "beats": np.unique(waves.sample[waves.type == "N"]),
        "sound": heart.signal[0],
        "states": heart.table(),
    }


def section(function, title):
    found = re.search(rf"^{title}:\n((?: .*\n?)+)", inspect.getdoc(function), re.MULTILINE)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_is_described_in_full(name, given):
    function = PUBLIC[name]
    signature = inspect.signature(function)
    described = re.findall(r"^    (\w[\w, ]*):", section(function, "Args"), re.MULTILINE)
    assert set(re.findall(r"\w+", " ".join(described))) == set(signature.parameters)
    assert section(function, "Returns") or signature.return_annotation is None
    example = section(function, "Example")
    assert ">>>" in example and f"{name}(" in example
    test = doctest.DocTestParser().get_doctest(example, {"np": np} | PUBLIC | given, name, None, 0)
    assert not doctest.DocTestRunner().run(test).failed
