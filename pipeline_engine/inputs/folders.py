"""Which of the files in a folder, or of a glob's matches, are recordings."""

import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from pipeline_engine.core.notes import warn
from pipeline_engine.formats.reading import Reader
from pipeline_engine.inputs.files import GLOB, Absent, files_at, missing_part, outputs_among
from pipeline_engine.inputs.fingerprints import FileMemo
from pipeline_engine.inputs.leftovers import by_kind, count_passed_over, unexplained
from pipeline_engine.inputs.recognition import Formats, Kind
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.input import Input
from pipeline_engine.util.errors import counted, listing

_FIRST_CHOICE = (
    *(".hea", ".edf", ".bdf", ".wav", ".flac"),
    *(".npy", ".npz", ".mat", ".h5", ".hdf5", ".csv", ".tsv", ".txt"),
)
"""Beside one of these, a file of the same name is likely a copy: `a.mp3`, `a.xlsx`, `a.csv.gz`."""


@dataclass(frozen=True)
class Search:
    readers: Mapping[str, Reader]
    is_ours: Callable[[str], bool] = lambda path: False
    """Tells the run's own outputs and their folder, which are never recordings."""
    memo: FileMemo = field(default_factory=FileMemo)
    is_table: Callable[[str], bool] = lambda path: False
    """Tells the tables of `input`, which are no recordings either."""
    named: Collection[str] = ()
    """Other files that the pipeline names. Unless they are recordings, they need no word."""
    ids_may_repeat: bool = False

    @cached_property
    def formats(self) -> Formats:
        return Formats(self.readers, self.memo)


def source_at(path: str, root: str, kind: Kind, search: Search) -> Source:
    relative = path[len(root) :].lstrip(os.sep)
    id = relative[: len(relative) - len(kind.ending)] or relative
    files = [path, *search.memo.companions(path, search.readers[kind.format])]
    return Source(id.replace(os.sep, "/"), kind.format, files)


def sources_below(path: str, input: Input, search: Search) -> list[Source]:
    root, files, had_outputs = _without_outputs(path, search)
    only = input.format if search.formats.endings(input.format) else None
    annotating = {f".{e.lower()}" for e in input.event_tables.values() if isinstance(e, str)}
    candidates = [
        source_at(file, root, kind, search)
        for file in files
        if (kind := search.formats.of(file, only))
        and (kind.ending not in annotating or search.readers[kind.format].tables)
    ]
    parts = {file for source in candidates for file in source.files[1:] if file != source.files[0]}
    sources = [source for source in candidates if source.files[0] not in parts]
    texts = {s.files[0] for s in sources if search.readers[s.format].often_not_a_recording}
    if not any(search.readers[source.format].comes_with_texts for source in sources):
        texts = texts & set(search.named)
    sources = _without_namesakes([source for source in sources if source.files[0] not in texts])
    if not sources and GLOB.search(path) and input.format in (None, "wfdb"):
        headers = dict.fromkeys(os.path.splitext(file)[0] + ".hea" for file in files)
        found = filter(os.path.isfile, headers)  # `*.dat` means those records.
        sources = [source_at(header, root, Kind("wfdb", ".hea"), search) for header in found]
    read = {file for source in sources for file in source.files}.union(search.named)
    if rest := [file for file in files if file not in read]:
        stems = {os.path.splitext(source.files[0])[0] for source in sources}
        if only and sources:  # Those of other formats are left on purpose.
            chosen = {os.path.splitext(file)[0] for file in files if search.formats.claims(file)}
            rest = [file for file in rest if os.path.splitext(file)[0] not in chosen]
        rest = unexplained(rest, stems, annotating)
    if sources:
        count_passed_over(rest, texts, search.formats)
        return sources
    if had_outputs and not files:
        raise Absent(f"{path} holds only this run's outputs. Choose another `--out`.")
    if missing_part(path):
        raise Absent(
            f"there is no file or folder {path}. `input.path` counts from the pipeline file, "
            "and `--input` from the current folder."
        )
    if not files and not os.path.exists(path):
        raise Absent(f"no file matches {path}. Correct `input.path`.")
    held = f" It holds {by_kind(rest, None if only else search.formats)}." if rest else ""
    endings = listing(search.formats.endings(only), 60)
    raise Absent(f"{path} holds no recording.{held} Recordings end in {endings}.")


def _without_namesakes(sources: list[Source]) -> list[Source]:
    """Of files that would share an id, those that give way. Any other pair is an error later."""
    if len({source.id for source in sources}) == len(sources):
        return sources
    firsts = {source.id for source in sources if source.files[0].lower().endswith(_FIRST_CHOICE)}
    # A damaged header's namesake is taken for its signal, so that the record fails alone.
    damaged = {
        source.id
        for source in sources
        if source.format == "wfdb"
        and not (source.files[1:] and all(map(os.path.isfile, source.files)))
    }
    return [
        source
        for source in sources
        if (source.id not in firsts or source.files[0].lower().endswith(_FIRST_CHOICE))
        and (source.id not in damaged or source.format == "wfdb")
    ]


def _without_outputs(path: str, search: Search) -> tuple[str, list[str], bool]:
    """The root of ids, the files, and whether any were this run's own.

    What other runs wrote counts only if there is nothing else.
    """
    ours: list[str] = []

    def hidden(path: str) -> bool:
        if found := search.is_ours(path):
            ours.append(path)
        return found or search.is_table(path)

    root, files = files_at(path, hidden)
    assert root
    for folder in filter(os.path.isdir, ours):
        _name_the_hidden(folder, files_at(folder, search.is_table)[1], search)
    if matched := [file for file in ours if GLOB.search(path) and not os.path.isdir(file)]:
        _name_the_hidden(root, matched, search)
    outputs = outputs_among(root, files)
    rest = [file for file in files if file not in outputs.files] if outputs.files else files
    theirs = [file for file in files if file in outputs.files and search.formats.claims(file)]
    if not theirs:
        return root, rest, bool(ours)
    # In an output folder that is named outright, a stray table does not displace the outputs.
    named_outright = outputs.folders[0] == root
    for file in rest:
        for kind in search.formats.claims(file):
            doubtful = named_outright and search.readers[kind.format].often_not_a_recording
            if kind.ending and (not doubtful or os.path.basename(file) in outputs.inputs):
                warn(
                    f"outputs of other runs are left out: {counted(len(theirs), 'file')} in "
                    f"{listing(outputs.folders, 3)}, such as {os.path.relpath(theirs[0], root)}. "
                    "To read them, name them."
                )
                return root, rest, bool(ours)
    return root, [*theirs, *rest], bool(ours)


def _name_the_hidden(folder: str, files: list[str], search: Search) -> None:
    """Recordings in the run's own output folder that no run wrote."""
    written = outputs_among(folder, files).files
    strays = (file for file in files if file not in written and file not in search.named)
    hidden = [file for file in strays if any(k.ending for k in search.formats.claims(file))]
    if hidden := unexplained(hidden, (), ()):
        names = listing((os.path.relpath(file, folder) for file in hidden), 3)
        warn(
            f"{counted(len(hidden), 'file')} in {folder} left out, for lying in the output folder: "
            f"{names}. If they are recordings, choose another `--out`."
        )
