"""Every figure of docs/speed.md, each beside its peer: `python -m benchmarks.speed`.

It takes about ten minutes, and 12 GB in the temporary folder.
"""

import argparse
import tempfile
import warnings
from itertools import chain
from pathlib import Path

from benchmarks import speed_of_functions, speed_of_runs
from benchmarks.timing import Row, print_header, print_row

PARTS = ("functions", "runs", "growth")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="WFDB records of one shape (default: simulated)")
    add("--records", type=int, default=4000, help="how many to simulate")
    add("--rounds", type=int, default=3, help="of each first run; the median counts")
    add("--only", choices=PARTS, nargs="+", default=PARTS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")  # The peers have much to say.
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        if options.folder:
            (work / "records").symlink_to(options.folder.resolve())
        else:
            count = options.records if "runs" in options.only else 1
            speed_of_runs.simulate_records(work / "records", count)
        first = min((work / "records").rglob("*.hea"))
        print_header("Work", "Ours", "Peer", "Its time", "Speed", "Target", "Floor", "Above it")
        for row in chain(
            speed_of_runs.speed_rows(work, options.rounds) if "runs" in options.only else (),
            speed_of_functions.rows(first) if "functions" in options.only else (),
        ):
            show(row)
        if "growth" in options.only:
            speed_of_runs.print_memory_and_growth(work, options.records)


def show(row: Row) -> None:
    speed = row.peer / row.ours
    print_row(
        row.work,
        duration(row.ours),
        row.peer_name,
        duration(row.peer),
        f"**{speed:.3g}×**",
        f"{row.target:g}×" + " (missed)" * (speed < row.target),
        row.floor_name,
        f"{row.ours / row.floor:,.1f}×",
    )


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


if __name__ == "__main__":
    main()
