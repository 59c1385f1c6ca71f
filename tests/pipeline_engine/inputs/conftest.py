import pytest

from pipeline_engine.cache.store import Cache
from pipeline_engine.config.load import load_pipelines
from pipeline_engine.runner.finding import plan_run
from pipeline_engine.runner.options import Options


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Writes files into the current folder. A name alone gives a file that holds that name."""
    monkeypatch.chdir(tmp_path)

    def put(*names, **more):
        for name, content in ({n: n for n in names if isinstance(n, str)} | more).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)

    return put


class Found:
    """What a run would know before it reads a signal."""

    def __init__(self, out=None, cache=None, given=None, **input):
        input = input if "sources" in input else {"path": "d"} | input
        file = {"input": input, "outputs": {"x": {"format": "table"}}}
        (pipeline,) = load_pipelines(file, input=given)
        self.plan, warnings = plan_run(pipeline, Cache(cache), Options(out=out))
        self.said = "\n".join(warnings)
        self.sources = {source.id: source for source in self.plan.sources}
        self.keys = dict(zip(self.sources, self.plan.keys("input"), strict=True))
        self.faults = {id: source.fault for id, source in self.sources.items() if source.fault}
        self.splits = {id: source.split for id, source in self.sources.items()}

    def column(self, name):
        return {id: s.metadata[name] for id, s in self.sources.items() if not s.fault}


@pytest.fixture
def find(put):
    return Found
