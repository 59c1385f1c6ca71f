"""The manual is true: its blocks run, its links lead somewhere, and its reference is current."""

import shutil
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from docs.generate.page import PAGE, page_text, picture_path, sections
from docs.generate.scenes import SCENES
from docs.generate.staging import rows_of
from tests.conftest import ROOT
from tests.manual import Reader, anchors_of, blocks_of, links_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages(chosen):
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pytest.fixture
def reader(tmp_path, monkeypatch, capfd, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    # Starting a worker costs more than these small runs do.
    monkeypatch.setattr("pipeline_engine.execution.pools.usable_cores", lambda: 1)
    return Reader(capfd, lambda: request.getfixturevalue("shared"))


@pages([page for page in PAGES if any(blocks_of(page))])
def test_blocks_run(page, reader):
    try:
        reader.follow(page)
    except ModuleNotFoundError as error:
        if error.name != "torch":
            raise
        pytest.skip("PyTorch is not installed")


@pytest.mark.parametrize(
    "text",
    [
        "```python\nassert 1 == 2\n```",
        "```yaml\n- use: band_pass\n```",
        "```yaml\ninput: {simulate: ecg}\nstages: [{use: crop, start_s: 99}]\n"
        "outputs: {x: {format: npy}}\n```",
        "```sh\nrun-pipeline stages bandpsas\n```",
        "<!-- fails -->\n```sh\nrun-pipeline stages bandpass\n```",
        "```sh\nrun-pipeline stages bandpass\n```\n```text\nnotch: ...\n```",
    ],
)
def test_a_wrong_block_is_noticed(text, reader):
    Path("page.md").write_text(text + "\n")
    with pytest.raises(AssertionError):
        reader.follow(Path("page.md"))


@pages(PAGES)
def test_links_lead_somewhere(page):
    broken = []
    for link in map(urlsplit, links_of(page)):
        if not link.scheme:
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            there = target.is_relative_to(ROOT) and target.exists()
            if not there or (link.fragment and unquote(link.fragment) not in anchors_of(target)):
                broken.append(link.geturl())
    assert not broken


def test_the_stage_reference_is_what_the_models_say():
    assert PAGE.read_text("utf-8") == page_text(), "run `python -m docs.generate`"


def test_every_stage_has_its_picture_and_no_other_is_kept():
    names = {name for models in sections().values() for name in models}
    pictures = list(picture_path("").parent.iterdir())
    assert set(SCENES) == names
    assert set(pictures) == set(map(picture_path, names)), (
        "run `python -m docs.generate --pictures`"
    )
    assert sum(picture.stat().st_size for picture in pictures) < 1_500_000


@pytest.mark.parametrize("name", SCENES)
def test_the_settings_under_each_picture_still_run(name):
    assert rows_of(name, SCENES[name])
