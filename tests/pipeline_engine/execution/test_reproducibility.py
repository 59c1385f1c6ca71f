import json
import os

import numpy as np

OUTPUTS = {name: {"format": name} for name in ("npy", "npz", "table", "hdf5", "wfdb", "edf")}


def signals(project, **options):
    return {id: file["signal"] for id, file in project.run(**options).load("x").items()}


def test_any_jobs_and_any_cache_give_the_same_bytes(project):
    project.add(*"defghijk")
    stages = ["gain", "marks", "count", "swap", "centre", "noise"]
    project.write([{"use": use} for use in stages], OUTPUTS, {"split": {"train": 0.6, "test": 0.4}})
    project.run(out="cold", jobs=3)
    project.run(out="warm", jobs=1)
    environment = os.environ | {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo"}
    assert project.start("--out", "none", "--no-cache", "--jobs", 2, env=environment).wait() == 0
    assert len(project.contents("cold")) > 40
    assert project.contents("cold") == project.contents("warm") == project.contents("none")


def test_the_manifest_has_defaults_and_digests_but_no_absolute_path(project):
    (project.folder / "k.txt").write_text("2")
    stages = [{"use": "gain_from_file", "file": str(project.folder / "k.txt")}, {"use": "offset"}]
    project.write(stages, plugins=[str(project.folder / "toy_stages.py")], seed=5)
    project.run(input=project.data)
    text = (project.out / "manifest.json").read_text()
    assert str(project.folder) not in text
    manifest = json.loads(text)
    assert manifest["pipeline"]["stages"][1]["by"] == 1.0
    assert (manifest["version"], manifest["seed"], manifest["trial"]) == (1, 5, False)
    assert manifest["libraries"]["numpy"] == np.__version__
    assert list(manifest["inputs"]) == ["a", "b", "c"]
    assert list(manifest["outputs"]["x"]["files"]) == ["x.csv", "x.npy"]


def test_draws_follow_seed_id_and_rank_but_nothing_else(project):
    def draws(stages, **options):
        project.write(stages, {"x": {"format": "npz", "from": "noise"}})
        return signals(project, **options)

    noise = {"use": "noise"}
    plain = draws([noise])
    assert not np.array_equal(plain["a"], plain["b"])
    (project.data / "a.npy").unlink()
    assert np.array_equal(draws([{"use": "gain"}, noise])["b"], plain["b"])
    assert not np.array_equal(draws([noise], seed=1)["b"], plain["b"])
    assert not np.array_equal(draws([noise | {"id": "first"}, noise])["b"], plain["b"])


def test_the_seed_recomputes_only_random_stages(project):
    project.write([{"use": "gain"}, {"use": "noise"}])
    project.run()
    assert project.computed(seed=3) == {"gain": 0, "noise": 3}


def test_partners_stay_in_their_split_and_a_new_recording_changes_one_pair(project):
    def partners():
        by_signal = {(project.signal(p.stem) * 2).tobytes(): p.stem for p in project.data.iterdir()}
        return {id: by_signal[signal.tobytes()] for id, signal in signals(project).items()}

    project.add(*"defghijkl")
    outputs = {"x": {"format": "npz"}, "t": {"format": "table"}}
    project.write(
        [{"use": "gain"}, {"use": "swap"}], outputs, {"split": {"train": 0.5, "val": 0.5}}
    )
    before = partners()
    assert project.record()["stages"]["gain"]["computed"] == 12
    split = dict(project.run().load("t")[["record", "split"]].values)
    assert all(id != other and split[id] == split[other] for id, other in before.items())
    project.add("m")
    after = partners()
    assert sum(after[id] != before[id] for id in before) == 1
    assert project.record()["stages"]["swap"]["computed"] == 2


def test_an_edited_partner_is_followed(project):
    project.write([{"use": "swap"}], {"x": {"format": "npz"}})
    project.run()
    project.add("a", seed=1)
    assert any(np.array_equal(s, project.signal("a")) for s in signals(project).values())
    assert project.record()["stages"]["swap"]["computed"] == 2


def test_more_simulated_recordings_leave_the_first_as_they_were(project):
    def simulate(count):
        input = {"path": None, "simulate": {"kind": "ecg", "count": count, "duration": 1}}
        project.write([{"use": "gain"}], input=input | {"channels": ["v1"]})
        return project.computed()

    assert (simulate(2), simulate(3)) == ({"gain": 2}, {"gain": 1})
    assert np.load(project.out / "x.npy").shape == (3, 1, 500)
