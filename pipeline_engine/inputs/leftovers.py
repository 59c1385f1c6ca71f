"""Say which files of a folder are not read. Those that usually go with recordings need no word."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress

from pipeline_engine.core.notes import warn
from pipeline_engine.inputs.recognition import Formats
from pipeline_engine.util.errors import counted, listing

NOT_READ = {
    ending: name
    for name, endings in {
        "Axon": ".abf",
        "BrainVision": ".vhdr .eeg .vmrk",
        "EEGLAB": ".set .fdt",
        "FIF": ".fif",
        "GDF": ".gdf",
        "LabChart's own format": ".adicht",
        "LabVIEW": ".tdms",
        "MFER": ".mwf .mfer",
        "Spike2": ".smr .smrx",
        "XDF": ".xdf",
        "Parquet": ".parquet",
        "Python pickle": ".pkl .pickle",
        "old Excel workbook": ".xls",
        "AAC or WMA sound": ".m4a .aac .wma",
        "PDF": ".pdf",
        "image": ".png .jpg .jpeg .tif .tiff",
        "archive, to be unpacked": ".zip .tar .tgz .7z .rar",
    }.items()
    for ending in endings.split()
}
"""Formats that recordings come in, and that no built-in reader takes."""

_PAPERWORK = re.compile(
    r"((licen[cs]e|readme|copying|changes|changelog|citation)([-_.].*)?|records([-_].*)?"
    r"|annotators|(sha\d*|md5|check)sums?(\..*)?|.*\.(md5|sha\d+|ya?ml|xws)"
    r"|thumbs\.db|desktop\.ini)",
    re.IGNORECASE,
)


def unexplained(files: Sequence[str], stems: Collection[str], quiet: Collection[str]) -> list[str]:
    """Without paperwork, and without annotations: by a `quiet` ending, or beside one of `stems`."""
    annotates = {".tsv": True}  # One file of each ending speaks for the others.
    rest = []
    for file in files:
        stem, ending = os.path.splitext(file)
        if (ending := ending.lower()) in quiet:
            continue
        if stem in stems:
            if ending not in annotates:
                annotates[ending] = ending not in NOT_READ and ends_as_wfdb(file)
            if annotates[ending]:
                continue
        if not _PAPERWORK.fullmatch(os.path.basename(file)):
            rest.append(file)
    return rest


def count_passed_over(files: Sequence[str], displaced: Collection[str], formats: Formats) -> None:
    """`displaced` are those that would be read, but for the recordings beside them."""
    if others := [file for file in files if file not in displaced]:
        warn(f"{counted(len(others), 'file')} passed over: {by_kind(others, formats)}.")
    if texts := [file for file in files if file in displaced]:
        warn(
            f"{counted(len(texts), 'text file')} beside other recordings passed over: "
            f"{by_kind(texts)}. If they are recordings, name them in `input.path`, or set `format`."
        )


def by_kind(files: Sequence[str], formats: Formats | None = None) -> str:
    """`3 .pdf (PDF, which is not read), 1 .xyz (a.xyz)`: the commonest first."""
    by_ending = defaultdict(list)
    for file in files:
        by_ending[os.path.splitext(file)[1].lower()].append(file)
    parts = []
    for ending, own in sorted(by_ending.items(), key=lambda each: -len(each[1])):
        note = os.path.basename(own[0]) + ", ..." * (len(own) > 1)
        if formats and ending and formats.claims(own[0]):
            copy = formats.of(own[0])
            note += "; another file has that id" if copy else "; not recognized as a recording"
        elif formats and ending in NOT_READ:
            note += f"; not read: {NOT_READ[ending]}"
        parts.append(f"{len(own):,} {ending or 'without an extension'} ({note})")
    return listing(parts, 10)


def why_not(path: str, formats: Formats) -> str:
    """A sentence on a file that no reader takes."""
    ending = os.path.splitext(path)[1].lower()
    if ending and formats.claims(path):
        return f"{path} does not start as any recording in a {ending} file does."
    if ending in NOT_READ:
        return f"{path} is of a format that is not read ({NOT_READ[ending]})."
    return f"the format of {path} is not known."


def ends_as_wfdb(path: str) -> bool:
    """WFDB annotation files have no mark but their last word, which is zero."""
    with suppress(OSError), open(path, "rb") as file:
        return file.seek(-2, os.SEEK_END) % 2 == 0 and file.read() == b"\0\0"
    return False
