"""The recipe `code` against plain SciPy, on its own data set and on another."""

import h5py
import numpy as np
import pandas as pd
import pytest
import wfdb
from numpy.testing import assert_allclose
from scipy import signal

from pipeline_engine import PipelineError, load_pipeline, run
from tests.conftest import ROOT

RECIPE = ROOT / "examples" / "pipelines" / "code.yaml"


def by_scipy(ecg, fs):
    """From and to time × leads."""
    sos = signal.ellip(3, 0.5, 40, 0.8, "high", fs=fs, output="sos")
    ecg = signal.sosfiltfilt(sos, ecg.T.astype(float), padtype="constant")
    i, ii, *_ = ecg = 2 * signal.resample_poly(ecg, 400, fs, axis=1)
    ecg[2:6] = ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2
    before = (4096 - len(i)) // 2
    return np.pad(ecg.T, [(before, 4096 - len(i) - before), (0, 0)])


def output_of(folder, **options):
    result = run(RECIPE, out=folder / "out", cache=folder / "cache", jobs=1, **options)
    assert not result.failed
    with h5py.File(result.folder / "tracings.h5") as file:
        return file["signal"][()], pd.DataFrame(file["index"][()])


def test_on_code15_with_its_table(shared, tmp_path):
    data = shared / "data" / "downloads" / "code15"
    tracings, index = output_of(tmp_path, set={"vars.data": str(data)})
    with h5py.File(data / "exams_part0.hdf5") as file:
        expected, ids = [by_scipy(ecg, 400) for ecg in file["tracings"]], file["exam_id"][()]
        first = file["tracings"][0].T
    assert_allclose(tracings, expected, atol=2e-5)
    # The run chose its leads by position. A new ECG that names them may have any order.
    prepare = load_pipeline(tmp_path / "out" / "prepare.json")
    names = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
    for rows, leads in ((first, [f"ch{n}" for n in range(12)]), (first[::-1], names[::-1])):
        assert prepare(rows, 400, leads).tobytes() == tracings[0].tobytes()
    with pytest.raises(PipelineError, match="lacks the channel II"):
        prepare(first, 400, ["V1", "I", *"abcde", *names[7:]])
    table = pd.read_csv(data / "exams.csv").set_index("exam_id").loc[ids]
    assert index["record"].tolist() == [b"exams_part0/%d" % row for row in range(4)]
    assert index["exam_id"].astype(int).tolist() == ids.tolist() != sorted(ids)
    assert index["age"].astype(int).tolist() == table["age"].tolist()


def test_on_ptbxl(shared, tmp_path):
    header = min((shared / "data" / "ptbxl").rglob("*_hr.hea"))
    input = {"path": str(header), "channels": ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]}
    input |= {"rows": None, "fs": None, "header": [], "metadata": None}
    tracings, _ = output_of(tmp_path, set={f"input.{key}": value for key, value in input.items()})
    expected = by_scipy(wfdb.rdsamp(str(header.with_suffix("")))[0], 500)
    assert_allclose(tracings, [expected], atol=2e-5)
