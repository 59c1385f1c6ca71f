"""What a metadata table of 800,000 rows adds to a run, against pandas reading it.

The tables have the layout of MIMIC-IV-ECG's list of records and of its machine measurements, with
made-up values. Times are CPU time, of finding 1,000 recordings with the table less without it.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.timing import peak_megabytes, print_header, print_row

ROWS, RECORDINGS, COMBINATIONS, ROUNDS = 800_000, 1_000, 5, 3

OURS = f"""
import sys, time
from pipeline_engine.cache.store import Cache
from pipeline_engine.config.load import load_pipelines
from pipeline_engine.inputs.collect import collect_sources

def seconds(**more):
    input = {{"path": "files", "split": {{"folds": {COMBINATIONS}}}, **more}}
    sweep = {{"input.split.test": list(range({COMBINATIONS}))}}
    outputs = {{"x": {{"format": "table"}}}}
    sweep = load_pipelines({{"input": input, "outputs": outputs, "sweep": sweep}})
    start = time.process_time()
    for pipeline in sweep:
        sources = collect_sources(pipeline, Cache(None), lambda path: False)
        assert len(sources) == {RECORDINGS} and not any(source.fault for source in sources)
    return time.process_time() - start

without = min(seconds(), seconds())
print(seconds(metadata={{"path": sys.argv[1], "key": "path"}}) - without)
"""
PANDAS = """
import sys, time, pandas
start = time.process_time()
pandas.read_csv(sys.argv[1])
print(time.process_time() - start)
"""


def make(folder: Path) -> None:
    rng = np.random.default_rng(0)
    findings = ["Sinus rhythm", '"Atrial fibrillation, rapid"', "Left axis deviation", "", ""]
    with open(folder / "records.csv", "w") as narrow, open(folder / "measures.csv", "w") as wide:
        start = "subject_id,study_id,file_name,ecg_time,path"
        narrow.write(start + "\n")
        wide.write(",".join([start, *(f"column{n}" for n in range(28))]) + "\n")
        for row in range(ROWS):
            subject, study = 10_000_000 + row // 5, 40_000_000 + row
            id = f"p{subject // 10_000}/p{subject}/s{study}/{study}"
            time = f"21{row % 90:02}-07-23 08:{row % 60:02}:00"
            line = f"{subject},{study},{study},{time},files/{id}"
            narrow.write(line + "\n")
            draws = rng.integers(0, 1200, 14).tolist()
            cells = [*(findings[n % 5] for n in draws[:4]), *[""] * 14, *map(str, draws[4:])]
            wide.write(",".join([line, *cells]) + "\n")
            if row % (ROWS // RECORDINGS) == 0:
                path = folder / "files" / f"{id}.wav"
                path.parent.mkdir(parents=True)
                path.write_text(id)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        make(folder := Path(name))
        print_header("Table", "MB", "Ours, s", "pandas, s", "Speed (target 0.4)", "Our peak, MB")
        for table in ("records.csv", "measures.csv"):
            commands = [[sys.executable, "-c", code, table] for code in (OURS, PANDAS)]
            rounds = [
                [float(subprocess.check_output(command, cwd=folder)) for command in commands]
                for _ in range(ROUNDS)
            ]
            ours, theirs = np.min(rounds, axis=0)
            size, peak = (folder / table).stat().st_size / 1e6, peak_megabytes(commands[0], folder)
            cells = f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.2f}×", f"{peak:.0f}"
            print_row(table, f"{size:.0f}", *cells)


if __name__ == "__main__":
    main()
