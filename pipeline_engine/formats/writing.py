"""The output formats, known without importing their writers.

What a writer's module holds depends on its shape:

- `recording`: `write(items, stem, flow) -> list[Path]` writes one recording's files. `stem` is
  their path without an extension; its folder exists. It may hold dots, so add to it as text.
- `item`: `write(item, stem) -> list[Path]`, called for each recording, window or view.
- `gathered`: one set of files for all recordings. See `gathering.py`.
- `model`: `write(learned, path)`.
- `report`: `describe(items_by_stage)` runs in the workers for each recording, and gives a small
  value. `write(result, plan, descriptions_by_id, path)` runs last, in the main process.

A writer raises `ValueError` for what it cannot write, and uses `warn` for what gets lost.
"""

from dataclasses import dataclass
from typing import Literal

MANIFEST = "manifest.json"
RUN_RECORD = "run.json"
RUN_FILES = (MANIFEST, RUN_RECORD)
STAGED = "staged"
"""In a run's scratch folder: the files that will move to the output folder."""


@dataclass(frozen=True)
class OutputFormat:
    module: str
    shape: Literal["recording", "item", "gathered", "model", "report"]
    suffixes: tuple[str, ...] = ("",)
    """What follows the output's name; nothing for a folder."""
    needs_signal: bool = True
    takes_table: bool = False

    @property
    def gathers(self) -> bool:
        """Whether all recordings go into the same files."""
        return self.shape in ("gathered", "report")


def step_name(output: str) -> str:
    """Stands for writing an output, where failures and warnings name a stage."""
    return f"outputs.{output}"


_HERE = "pipeline_engine.writers"

OUTPUT_FORMATS = {
    "npz": OutputFormat(f"{_HERE}.npz", "recording"),
    "npy": OutputFormat(f"{_HERE}.npy", "gathered", (".npy", ".csv")),
    "events": OutputFormat(
        f"{_HERE}.events", "gathered", (".csv",), needs_signal=False, takes_table=True
    ),
    "table": OutputFormat(f"{_HERE}.table", "gathered", (".csv",), needs_signal=False),
    "hdf5": OutputFormat(f"{_HERE}.hdf5", "gathered", (".h5",)),
    "wfdb": OutputFormat(f"{_HERE}.wfdb", "item"),
    "edf": OutputFormat(f"{_HERE}.edf", "item"),
    "wav": OutputFormat(f"{_HERE}.wav", "item"),
    "csv": OutputFormat(f"{_HERE}.csv", "item"),
    "model": OutputFormat(f"{_HERE}.model", "model", (".json",)),
    "report": OutputFormat("pipeline_engine.report.page", "report", (".html",), needs_signal=False),
}
