"""The files of one output, known to be those that its run wrote together.

An index that was sorted, or an array from another run, would pair rows with other signals.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

import xxhash

from pipeline_engine.formats.manifest import read_manifest
from pipeline_engine.formats.writing import MANIFEST
from pipeline_engine.util.digests import Stamp, stamp_of
from pipeline_engine.util.errors import PipelineError

_ALWAYS_READ = 1 << 28
"""Bytes. Of a larger output, an array is read in full only if it is newer than the manifest."""
_HDF5_HEAD = b"\x89HDF\r\n\x1a\n\x00"


def damaged(path: Path, how: str) -> PipelineError:
    return PipelineError(f"{path}: {how}. Run the pipeline again to restore it.")


def _digest(path: Path) -> str:
    """As in the manifest. A flag in an HDF5 file's head only says that it is open for writing."""
    with path.open("rb") as file:
        head = file.read(24)
        digest = xxhash.xxh3_128(head[:20] + bytes(4) if head[:9] == _HDF5_HEAD else head)
        while chunk := file.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()


class Files:
    def __init__(self, folder: Path, output: str, digests: Mapping[str, str]) -> None:
        self.folder, self._output, self._digests = folder, output, digests
        stamps = {name: stamp_of(folder / name) for name in digests}
        large = sum(stamp[0] for stamp in stamps.values() if stamp) > _ALWAYS_READ
        written = (folder / MANIFEST).stat().st_mtime_ns
        self._trusted: dict[str, Stamp] = {
            name: stamp
            for name, stamp in stamps.items()
            if large and stamp and stamp[1] <= written and not name.endswith(".csv")
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests)

    @contextmanager
    def checked(self, name: str) -> Iterator[Path]:
        """The path of a file to read now. Workers come back for it in every epoch."""
        path = self.folder / name
        try:
            stamp = stamp_of(path)
            if stamp != self._trusted.get(name):
                if _digest(path) != self._digests[name]:
                    raise self._changed(path)
                self._trusted[name] = stamp
            yield path
        except PipelineError:
            raise
        except (OSError, ValueError, EOFError, KeyError, BadZipFile) as error:
            raise damaged(path, f"it cannot be read ({error})") from error

    def _changed(self, path: Path) -> PipelineError:
        now = read_manifest(self.folder)["outputs"].get(self._output, {})
        if now.get("files") != self._digests:
            return PipelineError(f"a later run has replaced {path}. Call `open_dataset` again.")
        return damaged(
            path,
            "it has changed since the run wrote it, so rows may no longer belong to their signals. "
            "Sort or edit only a copy; further columns come from `input.metadata`",
        )
