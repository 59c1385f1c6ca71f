"""NPY files."""

import numpy as np

from pipeline_engine.readers.options import ReadOptions
from pipeline_engine.readers.source import Source, library_errors


def read(path: str, options: ReadOptions) -> Source:
    """The array in a file."""
    with library_errors("NPY"):
        array = np.atleast_2d(np.load(path, allow_pickle=False))
    first = options.time_axis == "first" if options.time_axis else len(array) > array.shape[1]
    return Source.of(array.T if first else array)
