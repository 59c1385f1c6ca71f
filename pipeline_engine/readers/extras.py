"""Libraries that come with an extra, and that talk."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


def missing_extra(kind: str, extra: str) -> ValueError:
    return ValueError(
        f"reading {kind} needs a library that is not installed. "
        f"Run `pip install 'cardiopipe[{extra}]'`."
    )


@contextmanager
def silenced(library: str) -> Iterator[None]:
    """Without its warnings and its log, which may quote what a file says of a patient."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
