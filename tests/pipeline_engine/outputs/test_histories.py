"""After any history of edits, interruptions and pruning, the outputs are those of a fresh run."""

import itertools
import os
import shutil
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from pipeline_engine.execution.pools import LocalPool
from tests.forking import quick_workers  # noqa: F401
from tests.project import Project

pytestmark = pytest.mark.usefixtures("quick_workers")

IDS = ["a", "b", "c", "d", "deep/e"]
OPTIONAL = ("label", "centre", "swap", "window_sliding")
OUTPUTS = {"x": "npy", "each": "npz", "rows": "table", "text": "csv"}
ids, amounts = st.sampled_from(IDS), st.integers(1, 3)  # Few, so that settings come back.


class Killed(BaseException):
    pass


class History(RuleBasedStateMachine):
    """Every edit keeps the file's size and time, so that only its content can tell."""

    def __init__(self, project, checked):
        super().__init__()
        self.project, self.checked = project, checked
        self.values = {"gain.by": 1, "offset.by": 1, "seed": 1}
        self.outputs, self.optional = {"x", "each"}, {"centre"}
        self.labels = dict.fromkeys(IDS, 1)
        self.sources = {
            name: (project.folder / name).read_text() for name in ("toy_helped.py", "toy_helper.py")
        }
        self.edit_the_table("a", 1)
        self.edit_a_named_file(1)

    def save(self, name, text):
        path = self.project.folder / name
        before = path.stat() if path.exists() else None
        path.write_text(text)
        if before and os.name != "nt":
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    def run(self, **options):
        stages = [{"use": use} for use in ("gain", "helped")]
        stages += [{"use": "gain_from_file", "file": "by.txt"}]
        stages += [
            {"use": use}
            | {"centre": {"fit": "all"}, "window_sliding": {"length_s": 1}}.get(use, {})
            for use in OPTIONAL
            if use in self.optional
        ]
        self.project.write(
            [*stages, {"use": "offset"}],
            {name: {"format": OUTPUTS[name]} for name in sorted(self.outputs)},
            {"metadata": {"path": "table.csv", "key": "file"}},
            plugins=["toy_stages.py", "toy_helped.py"],
        )
        return self.project.run(set=self.values, progress=False, **options)

    @rule(name=st.sampled_from(["gain.by", "offset.by", "seed"]), value=amounts)
    def set_a_parameter(self, name, value):
        self.values[name] = value

    @rule(stage=st.sampled_from(OPTIONAL))
    def add_or_remove_a_stage(self, stage):
        self.optional ^= {stage}

    @rule(outputs=st.sets(st.sampled_from(list(OUTPUTS)), min_size=1))
    def choose_outputs(self, outputs):
        self.outputs = outputs

    @rule(amount=amounts)
    def edit_the_plugin(self, amount):
        self.save("toy_helped.py", self.sources["toy_helped.py"].replace("l, 1)", f"l, {amount})"))

    @rule(sign=st.sampled_from("+-*"))
    def edit_the_helper(self, sign):
        self.save("toy_helper.py", self.sources["toy_helper.py"].replace("+", sign))

    @rule(amount=amounts)
    def edit_a_named_file(self, amount):
        self.save("by.txt", str(amount))

    @rule(id=ids, label=amounts)
    def edit_the_table(self, id, label):
        self.labels[id] = label
        self.save(
            "table.csv", "file,label\n" + "".join(f"{i},L{n}\n" for i, n in self.labels.items())
        )

    @rule(id=ids, seed=amounts)
    def add_or_change_a_recording(self, id, seed):
        self.project.add(id, seed=seed)

    @rule(id=st.sampled_from(IDS[2:]), damage=st.booleans())
    def remove_or_damage_a_recording(self, id, damage):
        path = self.project.data / f"{id}.npy"
        if path.exists():
            path.write_bytes(path.read_bytes()[:300]) if damage else path.unlink()

    @rule(which=st.integers(0, 9))
    def delete_an_output(self, which):
        if files := sorted(self.project.contents().keys() - {"manifest.json"}):
            (self.project.out / files[which % len(files)]).unlink()

    @rule(size=st.sampled_from(["0B", "5kB", "30kB"]))
    def prune(self, size):
        assert self.project.command("cache", "prune", "--cache-size", size)[0] == 0

    @rule(after=st.integers(0, 6), by=amounts)
    def press_ctrl_c(self, after, by):
        self.stopped(by, LocalPool, "ask", after, KeyboardInterrupt)

    @rule(after=st.integers(0, 14), by=amounts)
    def kill_while_files_move_in(self, after, by):
        self.stopped(by, os, "rename", after, Killed)

    def stopped(self, by, owner, name, after, error):
        calls, real = itertools.count(), getattr(owner, name)

        def act(*arguments):
            if next(calls) >= after:
                raise error
            return real(*arguments)

        self.values["offset.by"] = by
        with pytest.MonkeyPatch.context() as patch, suppress(error):
            patch.setattr(owner, name, act)
            self.run()

    @rule(cache=st.booleans())
    def run_and_compare(self, cache):
        self.compare(no_cache=not cache)

    def compare(self, **options):
        result, fresh = self.run(**options), self.run(out="fresh", no_cache=True)
        assert result.written and result.failed == fresh.failed
        assert self.project.contents(hidden=True) == self.project.contents("fresh")
        shutil.rmtree("fresh")
        self.checked.append(sum(counts["cached"] for counts in result.stages.values()))

    def teardown(self):
        self.compare()


def test_each_kind_of_step_by_itself(project):
    """In a drawn history, one edit may hide another by having everything computed again."""
    history = History(project, [])
    history.run()
    for step, *arguments in [
        (history.edit_the_table, "b", 2),
        (history.edit_the_helper, "-"),
        (history.edit_the_plugin, 2),
        (history.edit_a_named_file, 2),
        (history.add_or_change_a_recording, "a", 1),
        (history.remove_or_damage_a_recording, "c", False),
        (history.delete_an_output, 0),
    ]:
        step(*arguments)
        history.compare()
    history.kill_while_files_move_in(10, 2)
    assert not (project.out / "manifest.json").exists()
    history.set_a_parameter("offset.by", 1)
    history.compare()


def test_any_history_ends_in_the_outputs_of_a_fresh_run(project, monkeypatch, capfd):
    numbers, checked = itertools.count(), []

    def history():
        folder = project.folder / str(next(numbers))
        folder.mkdir()
        monkeypatch.chdir(folder)
        machine = History(Project(folder, capfd), checked)
        machine.run()
        return machine

    quick = settings(
        max_examples=int(os.environ.get("CARDIOPIPE_HISTORIES", 8)),
        stateful_step_count=25,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(history, settings=quick)
    assert sum(map(bool, checked)) >= 5, "too few runs took anything from the cache"
