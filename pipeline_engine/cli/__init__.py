"""The command `run-pipeline`. Each of its commands is a module with `main(arguments) -> int`."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from pipeline_engine.cli.arguments import parse
from pipeline_engine.cli.printing import complain
from pipeline_engine.util.console import outlast_readers
from pipeline_engine.util.errors import PipelineError, cause


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        _take_over_the_process()
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        status = import_module(f"{__name__}.{arguments.command}").main(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        complain("Interrupted. Run it again to go on from what is in the cache.")
        return 130
    except Exception as error:
        if arguments.debug:
            import traceback

            traceback.print_exc()
        expected = isinstance(error, PipelineError | OSError) or arguments.debug
        complain(cause(error) + ("" if expected else "\n`--debug` shows where this came from."))
        return 2
    return int(status)


def _take_over_the_process() -> None:
    # Workers do the sums. Threads here would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 50, 50)
    atexit.register(gc.freeze)  # No use in looking for cycles on the way out.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    outlast_readers()
