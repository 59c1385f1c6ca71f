"""Labels have keys of their own, and stay with their items."""

import h5py
import numpy as np
import pandas as pd
import pytest

PLUGINS = ["toy_stages.py", "toy_labels.py"]
TABLE = {"metadata": {"path": "kinds.csv", "key": "record"}}


def kinds(project, **of):
    lines = [f"{id},{kind}" for id, kind in of.items()]
    (project.folder / "kinds.csv").write_text("\n".join(["record,kind", *lines]))


def write(project, *below, classes=("x", "y"), outputs=None):
    stages = [{"use": "offset"}, {"use": "one_hot", "classes": list(classes)}, *below]
    project.write(stages, outputs, TABLE, plugins=PLUGINS)


def test_an_edit_of_labels_recomputes_signals_only_where_other_items_are_kept(project):
    kinds(project, a="x", b="y", c="z")
    project.write(
        [{"use": "one_hot", "classes": ["x", "y"]}, {"use": "gain"}], None, TABLE, plugins=PLUGINS
    )
    assert project.run().set_aside == {"one_hot": {"has no class": 1}}
    assert np.load(project.out / "x.one_hot.npy").tolist() == [[1, 0], [0, 1]]

    kinds(project, a="y", b="y", c="z")
    assert project.computed() == {"one_hot": 1, "gain": 0}
    assert np.load(project.out / "x.one_hot.npy").tolist() == [[0, 1], [0, 1]]
    assert list(pd.read_csv(project.out / "x.csv")["one_hot"]) == ["y", "y"]

    kinds(project, a="y", b="y", c="x")
    assert "only where other items are kept" in project.command("plan", project.file)[1]
    assert project.computed() == {"one_hot": 1, "gain": 1}
    assert "Nothing to do" in project.command("plan", project.file)[1]
    warm = project.contents()
    project.run(no_cache=True)
    assert project.contents() == warm


def test_a_fit_is_kept_while_the_same_items_are(project):
    kinds(project, a="x", b="y", c="z")
    write(project, {"use": "normalize", "fit": "all"})
    kept = np.stack([project.signal(id) + 1 for id in "ab"])
    assert np.allclose(project.run().load("x"), (kept - kept.mean()) / kept.std(), atol=1e-5)
    write(project, {"use": "normalize", "fit": "all"}, classes=("y", "x"))
    assert project.computed() == {"offset": 0, "one_hot": 3, "normalize": 0}


@pytest.mark.parametrize("no_cache", [False, True])
def test_targets_are_mixed_in_their_shares_and_what_is_dropped_is_no_partner(project, no_cache):
    kinds(project, a="x", b="y", c="z")
    mix = {"use": "augment", "views": 3, "transforms": [{"use": "mixup", "p": 1, "alpha": 5}]}
    write(project, mix)
    project.run(no_cache=no_cache)
    index, targets = pd.read_csv(project.out / "x.csv"), np.load(project.out / "x.one_hot.npy")
    assert list(index["partner"]) == ["b"] * 3 + ["a"] * 3
    share_of_y = np.where(
        index["record"] == "a", index["partner_share"], 1 - index["partner_share"]
    )
    assert np.allclose(targets, np.column_stack([1 - share_of_y, share_of_y]))


def test_every_array_output_holds_the_targets_of_its_windows(project):
    kinds(project, a="x", b="y", c="z")
    outputs = {name: {"format": name, "layout": "time_first"} for name in ("npy", "hdf5", "npz")}
    write(project, {"use": "window_sliding", "length_s": 0.5}, {"use": "noise"}, outputs=outputs)
    result = project.run()
    expected = [[1, 0]] * 4 + [[0, 1]] * 4
    assert np.load(project.out / "npy.one_hot.npy").tolist() == expected
    assert result.load("npy").shape == (8, 50, 2)
    assert result.manifest["outputs"]["npy"]["targets"]["one_hot"]["classes"] == ["x", "y"]
    with h5py.File(project.out / "hdf5.h5") as file:
        assert file["targets/one_hot"][:].tolist() == expected
        assert np.array_equal(file["signal"], result.load("npy"))
    assert result.load("npz")["b"]["target.one_hot"].tolist() == expected[4:]
    assert result.value("noise", "b")[0].targets["one_hot"].tolist() == [0, 1]


def test_a_later_stage_overwrites_no_column(project):
    count = {"use": "count", "events": "marks"}
    stages = [{"use": "quality"}, {"use": "quality", "id": "again"}, {"use": "marks"}, count]
    stages += [{"use": "window_events", "before_ms": 50, "after_ms": 50}, count | {"id": "inside"}]
    (project.folder / "kinds.csv").write_text("record,event\na,1\nb,2\nc,3")
    project.write(
        stages, {"x": {"format": "table"}, "q": {"format": "table", "from": "again"}}, TABLE
    )
    table, judged = map(project.run().load, "xq")
    assert {"flat", "flat_2", "judged_as", "judged_as_2"} <= set(judged)
    assert (list(table["found"]), list(table["found_2"])) == ([2] * 6, [1] * 6)
    assert (list(table["event"]), list(table["event_2"])) == ([1, 1, 2, 2, 3, 3], [0, 1] * 3)
