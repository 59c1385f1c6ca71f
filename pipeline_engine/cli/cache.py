"""`run-pipeline cache info|prune|clear`."""

import os
import time
from argparse import Namespace
from collections.abc import Sequence

from pipeline_engine.cache.upkeep import File, clear, files_of, prune
from pipeline_engine.cli.printing import say, short
from pipeline_engine.runner.options import DEFAULT_CACHE_SIZE
from pipeline_engine.util.errors import PipelineError, cause
from pipeline_engine.util.sizes import format_size, parse_size


def main(arguments: Namespace) -> int:
    folder = os.path.abspath(os.path.expanduser(arguments.cache))
    cap = parse_size(arguments.cache_size or DEFAULT_CACHE_SIZE)
    troubles: list[OSError] = []
    if arguments.action == "clear":
        say(f"Removed {_amount(clear(folder, troubles.append))}.")
    elif arguments.action == "prune":
        say(f"Removed {_amount(prune(folder, cap, report=troubles.append))}.")
    files = sorted(files_of(folder, troubles.append))
    say(f"{short(folder)} holds {_amount(files)}, of at most {format_size(cap)}.")
    if files:
        oldest, newest = (time.localtime(files[end].used) for end in (0, -1))
        days = (time.strftime("%Y-%m-%d %H:%M", moment) for moment in (oldest, newest))
        say(f"They were last used between {' and '.join(days)}.")
    if troubles:
        undone = {"info": "measured", "prune": "pruned", "clear": "cleared"}[arguments.action]
        raise PipelineError(
            f"the cache {short(folder)} could not be {undone} in full: {cause(troubles[0])} Check "
            "that you may write there, and that no program has its files open."
        )
    return 0


def _amount(files: Sequence[File]) -> str:
    entries = f"{len(files):,} {'entry' if len(files) == 1 else 'entries'}"
    return f"{entries} ({format_size(sum(file.size for file in files))})"
