import csv

import pytest

from tests.forking import quick_workers  # noqa: F401

pytestmark = pytest.mark.usefixtures("quick_workers")


@pytest.fixture
def swept(project):
    stages = [{"use": "gain"}, {"use": "marks"}, {"use": "count"}]
    project.write(stages, sweep={"marks.at": [[1], [1, 2]], "seed": [0, 1]})
    return project


@pytest.mark.parametrize("no_cache", [False, True])
def test_shared_stages_are_computed_once_and_scores_compared(swept, no_cache):
    sweep = swept.run(no_cache=no_cache)
    assert len(sweep.results) == 4
    assert [counts["computed"] for counts in swept.record()["stages"].values()] == [3, 6, 6]
    rows = list(csv.DictReader((swept.out / "sweep.csv").read_text().splitlines()))
    assert [(row["marks.at"], row["count.found"]) for row in rows[::2]] == [
        ("[1]", "3"),
        ("[1, 2]", "6"),
    ]
    assert all((swept.out / row["folder"] / "x.npy").exists() for row in rows)
    assert swept.command("verify", swept.file, "--jobs", 1)[0] == 0


def test_combinations_that_are_gone_leave_no_folder(swept):
    swept.run()
    swept.run(set={"seed": 1})
    assert len([path for path in swept.out.iterdir() if path.is_dir()]) == 2
    swept.write([])
    swept.run()
    assert sorted(swept.contents(hidden=True)) == ["manifest.json", "x.csv", "x.npy"]


def test_an_input_in_a_combination_that_is_gone_stays(project):
    project.write([{"use": "gain"}], {"x": {"format": "npz"}}, sweep={"gain.by": [1]})
    project.run()
    made = project.out / "gain.by=1" / "x" / "a.npz"
    project.write([{"use": "gain"}], {"x": {"format": "npz"}}, sweep={"gain.by": [2]})
    assert not project.run(input=made).failed
    assert [path.name for path in made.parent.iterdir()] == ["a.npz"]
