"""The rarer signal formats, decoded by wfdb-python."""

import os
from typing import Any

from numpy.typing import NDArray

from pipeline_engine.readers.source import library_errors
from pipeline_engine.readers.wfdb.header import Channel


def read_with_library(
    path: str, channels: list[Channel], wanted: list[int], frames: int
) -> list[NDArray[Any]]:
    """The stored integers of some of a file's channels.

    The library takes some paths for URLs, and drops what is not ASCII from a header. So it sees
    neither: it gets a plain header and a link to the file, in a folder of its own.
    """
    import shutil
    import tempfile

    import wfdb

    lines = [f"record {len(channels)} 250 {frames}"] + [
        f"record.dat {c.format}x{c.per_frame}+{c.offset} 200 0 0 {c.first_value} 0 0 ch{row}"
        for row, c in enumerate(channels)
    ]
    with tempfile.TemporaryDirectory() as folder:
        record = os.path.join(folder, "record")
        with open(record + ".hea", "w") as file:
            file.write("\n".join(lines) + "\n")
        try:
            os.symlink(os.path.abspath(path), record + ".dat")
        except OSError:  # Windows allows links only to some users.
            shutil.copyfile(path, record + ".dat")
        with library_errors(f"WFDB format {channels[0].format} from {os.path.basename(path)}"):
            result = wfdb.rdrecord(
                record, channels=wanted, physical=False, smooth_frames=False, return_res=32
            )
    return list(result.e_d_signal)


def flac_frames(path: str) -> int:
    """The samples in each channel of a compressed signal file."""
    import soundfile

    with open(path, "rb") as file, library_errors(f"FLAC from {os.path.basename(path)}"):
        return int(soundfile.info(file).frames)
