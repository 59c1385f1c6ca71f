"""Past a limit, the real command refuses with a message, and within 2 GB of address space."""

import io
import resource

import numpy as np
import pytest

CAP = 2_000_000_000
WINDOWS = {"use": "window_sliding", "length_s": 1}


def npy_that_promises(shape):
    file = io.BytesIO()
    header = {"descr": "<f4", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue() + bytes(80)


def refusal(project):
    process = project.start(
        "--jobs", 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    )
    text = process.communicate()[0]
    assert process.returncode in (1, 2)
    assert "Traceback" not in text and "enough memory" not in text and "fit in memory" not in text
    return text


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"r.hea": b"r 1 100 999999999999\nr.dat 16\n", "r.dat": bytes(80)}, "the file has 80"),
        ({"r.npy": npy_that_promises((2, 10**11))}, "truncated"),
        ({"r.csv": b"time_s,I\n0,1\n0.01,2\n0.02,3\n0.03,1\n90000000,2\n90000000.01,3\n"}, "jump"),
    ],
    ids=["WFDB", "NPY", "CSV"],
)
def test_a_file_that_asks_for_too_much(project, files, message):
    for name, content in files.items():
        (project.folder / name).write_bytes(content)
    project.write([], input={"path": next(iter(files))})
    assert message in refusal(project)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([WINDOWS, {"use": "standardize_windows", "target_samples": 1e12}], "`target_samples`"),
        ([{"use": "crop", "duration_s": 1e8, "pad": "zeros"}], "the limit is"),
        ([{"use": "resample", "fs": 1e12}], "`fs`"),
        ([{"use": "gain", "id": f"s{n}"} for n in range(1001)], "at most 1,000"),
    ],
    ids=["samples", "padding", "rate", "stages"],
)
def test_a_pipeline_that_asks_for_too_much(project, stages, message):
    project.write(stages)
    assert message in refusal(project)
