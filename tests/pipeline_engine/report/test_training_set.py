"""The report shows the training set, and can be sent to others."""

import base64
import io

import numpy as np
import pandas as pd
from PIL import Image

from pipeline_engine.report.pictures import picture_of
from tests.pipeline_engine.report.conftest import Page

TABLE = """\
record,patient,kind,report,fold,signed
a,Meier,x,sinus rhythm with some extra beats,1,Dr Who
b,Meier,y,sinus rhythm with some extra beats,2,Dr Who
c,Huber,x,Vorhofflimmern,1,Dr No
d,Kranz,seen again by the night nurse,Vorhofflimmern,1,Dr No
e,Kranz,x,Vorhofflimmern,1,Dr No
f,Lutz,x,Vorhofflimmern,2,Dr Who
"""
SECRETS = ("Meier", "Huber", "sinus rhythm", "Vorhof", "night nurse", "Dr No")


def page_of(project, stages, split):
    project.add("d", "e", "f")
    (project.folder / "table.csv").write_text(TABLE)
    input = {"metadata": {"path": "table.csv", "key": "record"}, "split": split}
    project.write(
        stages, {"x": {"format": "npy"}, "report": {"format": "report"}}, input, plugins=[]
    )
    return Page(project.run())


def test_classes_patients_drops_and_leaks_without_any_free_text(project):
    stages = [
        {"use": "window_sliding", "length_s": 0.5},
        {"use": "label", "column": "kind", "classes": ["x", "y", "z"]},
        {"use": "quality"},
    ]
    page = page_of(project, stages, {"column": "fold", "train": [1], "test": [2]})
    sizes, classes, *_ = page.tables("labels")
    assert sizes["Values of patient"] == ["3", "2", "4"]
    assert classes["x"] == ["12 (3)", "4 (1)", "16 (4)", "80.0%"]
    assert classes["y"][:3] == ["0", "4 (1)", "4 (1)"] and classes["z"][:3] == ["0"] * 3
    problems = page.text("problems")
    assert "who leaks" not in problems
    assert "4 set aside: has no class (free text). That is 4 of train." in problems
    assert (
        "1 value of patient is in several splits" in problems and "2 recordings: a, b" in problems
    )
    drawn = [caption.text[:17] for caption in page.styled("gallery")[0].iter("figcaption")]
    assert drawn == ["x: 12, from 3 rec", "y: 4, from 1 reco"]
    drift = pd.read_csv(project.out / "x.csv")["drift"]
    _, lowest, _, _, _, highest, empty = page.tables("measurements")[0]["drift"]
    assert np.allclose([float(lowest), float(highest)], [drift.min(), drift.max()], rtol=0.01)
    assert empty == "0" and not [secret for secret in SECRETS if secret in page.source]


def test_folds_masks_and_spectrograms(project):
    (project.folder / "notes.csv").write_text(
        "record,from,to,what\n" + "".join(f"{id},0.5,1,S\n" for id in "abcdef")
    )
    notes = {"path": "notes.csv", "record": "record", "start": "from", "end": "to", "type": "what"}
    project.add("d", "e", "f")
    project.write(
        [
            {"use": "mask", "events": "notes", "classes": ["S"]},
            {"use": "spectrogram", "window_ms": 200, "hop_ms": 50},
        ],
        {"x": {"format": "npy"}, "report": {"format": "report"}},
        {"annotations": {"notes": notes}, "split": {"folds": 2, "test": 0}},
    )
    page = Page(project.run())
    mask, classes = np.load(project.out / "x.mask.npy"), page.tables("labels")[1]
    assert classes["Class"][2:5] == ["fold 0", "fold 1", "all"]
    assert classes["S"][4] == f"{(mask == 1).sum()} (6)"
    assert "No leak was found" in page.text("problems")
    assert len(page.styled("state", page.panel("mask"))) == 1
    assert page.panel("spectrogram").find(".//image").get("href").startswith("data:image/png")


def test_a_spectrogram_has_its_first_band_at_the_bottom_and_its_gaps_in_red():
    bands = np.zeros((3, 1000))
    bands[0, 501], bands[2, 0] = 1, np.nan
    content = base64.b64decode(picture_of(bands).partition(",")[2])
    pixels = np.array(Image.open(io.BytesIO(content)).convert("RGB"), int)
    assert np.argwhere(pixels.sum(axis=2) > 600).tolist() == [[2, 167]]
    assert pixels[0, 0].tolist() == [194, 43, 58]
