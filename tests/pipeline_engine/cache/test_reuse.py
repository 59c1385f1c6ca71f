"""What is computed again, and what never is."""

import os
import shutil
import time

import numpy as np
import pytest

from pipeline_engine.cache.store import VERSION
from pipeline_engine.inputs import fingerprints
from pipeline_engine.plugins import code

ALL, NONE = {"gain": 3, "offset": 3}, {"gain": 0, "offset": 0}


def test_a_changed_parameter_recomputes_what_follows_and_going_back_nothing(project):
    assert project.computed() == ALL
    first = project.contents()
    assert np.array_equal(np.load(project.out / "x.npy")[1], project.signal("b") * 2 + 1)
    assert project.computed() == NONE
    assert project.record()["stages"]["gain"] == {"computed": 0, "cached": 3, "seconds": 0}
    assert project.computed(set={"offset.by": 5}) == {"gain": 0, "offset": 3}
    assert project.computed(set={"gain.by": 5}) == ALL
    assert project.computed() == NONE
    assert project.contents() == first


def test_a_new_or_edited_recording_is_all_that_is_computed(project):
    project.run()
    project.add("d")
    assert project.computed() == {"gain": 1, "offset": 1}
    before = os.stat(project.data / "a.npy")
    project.add("a", seed=1)
    os.utime(project.data / "a.npy", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert project.computed() == {"gain": 1, "offset": 1}
    assert np.array_equal(np.load(project.out / "x.npy")[0], project.signal("a") * 2 + 1)


def test_touching_moving_and_renaming_recompute_nothing(project):
    project.run()
    first = project.contents()
    (project.data / "a.npy").touch()
    moved = shutil.move(project.data, project.folder / "elsewhere")
    assert project.computed(input=moved) == NONE
    assert project.contents() == first
    (moved / "c.npy").rename(moved / "z.npy")
    project.write([{"by": 2, "id": "louder", "use": "gain"}, {"use": "offset", "by": 1.0}])
    assert project.computed(input=moved) == {"louder": 0, "offset": 0}
    assert (project.out / "x.csv").read_text().splitlines()[-1].startswith("z,")


def test_a_renamed_stage_keeps_its_events_and_warnings(project):
    def stages(finder, loud):
        return [{"use": "gain", "id": loud, "by": 200}, {"use": "marks", "id": finder}]

    project.write(stages("one", "two"), {"e": {"format": "events"}})
    project.run()
    project.write(stages("two", "one"), {"e": {"format": "events"}})
    result = project.run()
    assert [counts["computed"] for counts in result.stages.values()] == [0, 0]
    assert list(result.value("two", "a").events) == ["two"]
    assert [(w.record, w.stage) for w in result.warnings] == [(id, "one") for id in "abc"]


def test_a_stage_that_reads_the_id_does_not_share_results_between_copies(project):
    shutil.copy(project.data / "a.npy", project.data / "b.npy")
    project.write([{"use": "named"}], {"t": {"format": "table"}}, plugins=["toy_helped.py"])
    assert project.run().load("t")["type"].tolist() == ["a", "b", "c"]


def test_an_edited_helper_recomputes_just_what_it_affects(project):
    stages = [{"use": "gain"}, {"use": "helped"}, {"use": "offset"}]
    project.write(stages, plugins=["toy_stages.py", "toy_helped.py"])
    project.run()
    helper = project.folder / "toy_helper.py"
    helper.write_text(helper.read_text().replace("+", "-"))
    assert project.computed() == {"gain": 0, "helped": 3, "offset": 3}
    assert np.array_equal(np.load(project.out / "x.npy")[0], project.signal("a") * 2 - 1 + 1)


def test_a_file_that_a_parameter_names_counts_by_its_content(project):
    for name, text, computed in (("k.txt", "3", 3), ("k.txt", "4", 3), ("other.txt", "4", 0)):
        (project.folder / name).write_text(text)
        project.write([{"use": "gain_from_file", "file": name}])
        assert project.computed() == {"gain_from_file": computed}


def test_another_version_of_a_library_changes_the_keys(project, monkeypatch):
    project.run()
    installed = code._installed()
    monkeypatch.setattr(code, "_installed", lambda: installed | {"numpy": "99"})
    _, text = project.command("plan", project.file)
    assert "the library numpy was" in text
    assert text.count(" 3 ") == 3


def test_a_file_is_hashed_again_only_if_its_stamp_changed(project, monkeypatch):
    time.sleep(0.05)  # A file that has only just been written is not trusted to keep still.
    project.run()
    hashed, digest = [], fingerprints.digest_of_file
    monkeypatch.setattr(fingerprints, "digest_of_file", lambda p: hashed.append(p) or digest(p))
    (project.data / "b.npy").touch()
    assert project.computed() == NONE
    assert hashed == [str(project.data / "b.npy")]


def test_a_stage_that_only_adds_events_does_not_store_the_signal(project):
    project.add("a", "b", "c", length=50_000)
    project.write([{"use": "gain"}, {"use": "marks"}])
    project.run()
    assert sum(entry.stat().st_size > 100_000 for entry in project.entries()) == 3
    first = project.contents()
    shutil.rmtree(project.out)
    assert project.computed() == {"gain": 0, "marks": 0}
    assert project.contents() == first


def test_cache_false_keeps_a_stage_out(project):
    project.write([{"use": "gain", "cache": False}, {"use": "offset"}])
    project.run()
    assert project.computed(set={"offset.by": 3}) == ALL
    assert project.run().stages["gain"] == {"computed": 0, "cached": 0, "seconds": 0}
    project.write([{"use": "gain", "cache": False}])
    assert project.computed() == project.computed() == {"gain": 3}


def test_copies_of_a_recording_count_as_computed_with_it(project):
    shutil.copy(project.data / "a.npy", project.data / "b.npy")
    assert project.computed() == ALL


def test_a_default_that_is_written_out_recomputes_nothing(project):
    project.write([{"use": "window_sliding", "length_s": 1}, {"use": "standardize_windows"}])
    project.run()
    assert not any(project.computed(set={"standardize_windows.target_samples": 500}).values())


def test_only_what_outputs_need_is_computed(project):
    project.write([{"use": "gain"}, {"use": "offset"}], {"x": {"format": "npy", "from": "gain"}})
    result = project.run()
    assert result.stages["offset"] == {"computed": 0, "cached": 0, "seconds": 0}
    assert np.array_equal(result.value("offset", "c").signal, project.signal("c") * 2 + 1)


def test_no_cache_leaves_none(project):
    assert project.computed(no_cache=True) == project.computed(no_cache=True) == ALL
    assert not project.cache.exists()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1] + bytes([data[-1] ^ 1]),
        lambda data: b"",
    ],
    ids=["cut short", "one bit", "empty"],
)
def test_damaged_entries_are_recomputed(project, damage):
    project.run()
    first = project.contents()
    for entry in project.entries():
        entry.write_bytes(damage(entry.read_bytes()))
    assert project.computed() == ALL
    assert project.contents() == first


def test_a_cache_that_cannot_be_written_costs_a_warning(project):
    (project.folder / "blocked").write_text("a file, so nothing can be made below it")
    status, text = project.command(project.file, "--cache", "blocked/cache", "--jobs", 1)
    assert status == 0
    assert text.count("cannot be written") == 1
    assert np.load(project.out / "x.npy").shape == (3, 2, 200)


def test_the_cap_drops_what_was_used_longest_ago_but_nothing_in_use(project):
    project.add("a", "b", "c", length=10_000)
    project.write([{"use": "gain"}])
    for by in (1, 2, 1):
        project.run(set={"gain.by": by}, out=f"out{by}")
        time.sleep(0.02)
    project.run(set={"gain.by": 3}, cache_size="520kB")  # Room for two settings.
    assert project.computed(set={"gain.by": 1}) == {"gain": 0}
    assert project.computed(set={"gain.by": 2}, cache_size=0) == {"gain": 3}
    assert project.computed(set={"gain.by": 2}, out="again") == {"gain": 0}
    assert project.computed(set={"gain.by": 1}) == {"gain": 3}


def test_prune_and_clear_touch_only_the_caches_own_files(project):
    project.run(cache=".")
    mine = [project.folder / f"v{VERSION}" / "notes.txt", project.data / "a.npy", project.file]
    mine[0].write_text("mine")
    assert "Removed 0 entries" in project.command("cache", "prune", "--cache", ".")[1]
    assert "holds 9 entries" in project.command("cache", "info", "--cache", ".")[1]
    assert "holds 0 entries" in project.command("cache", "clear", "--cache", ".")[1]
    assert all(path.exists() for path in mine)
    assert project.computed(cache=".") == ALL


def test_a_header_that_names_another_file_is_followed(project):
    def header(name):
        (project.data / "r.hea").write_text(f"r 1 100 50\n{name} 16 1/mV 16 0 0 0 0 I\n")
        time.sleep(0.05)
        return project.run().load("x")[0, 0, 0]

    project.write([], input={"format": "wfdb"})
    for value, name in enumerate(("one.dat", "two.dat")):
        np.full(50, value, "<i2").tofile(project.data / name)
    assert (header("one.dat"), header("two.dat")) == (0, 1)
    np.full(50, 7, "<i2").tofile(project.data / "two.dat")
    assert project.run().load("x")[0, 0, 0] == 7
