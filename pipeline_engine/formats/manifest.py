"""The format of `manifest.json`, by which an output folder is known."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline_engine.formats.writing import MANIFEST
from pipeline_engine.util.errors import PipelineError

KIND = "cardiopipe-manifest"
VERSION = 1

Manifest = dict[str, Any]


def read_manifest(folder: str | os.PathLike[str]) -> Manifest:
    if os.path.isfile(folder):
        raise PipelineError(f"{folder} is a file. Name a run's output folder, such as out/NAME.")
    manifest = find_manifest(folder)
    if manifest is None:
        path = Path(folder, MANIFEST)
        fault = "is damaged, or not from a pipeline" if path.exists() else "does not exist"
        raise PipelineError(f"{path} {fault}. Run the pipeline, or name its output folder.")
    return manifest


def find_manifest(folder: str | os.PathLike[str]) -> Manifest | None:
    """None if the folder has none that can be read. One from a later release is an error."""
    path = Path(folder, MANIFEST)
    try:
        manifest = json.loads(path.read_bytes())
        if manifest["kind"] != KIND:
            return None
        if manifest["version"] <= VERSION:
            files_of(manifest)
            return dict(manifest)
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    raise PipelineError(
        f"{path} has version {manifest['version']}, but this release reads {VERSION}. "
        "Upgrade cardiopipe, or choose another folder."
    )


def files_of(manifest: Manifest | None) -> dict[str, str | None]:
    """The digest of each output file, by its path below the folder. A report has none."""
    outputs = manifest["outputs"].values() if manifest else ()
    return {path: digest for output in outputs for path, digest in output["files"].items()}


def new_manifest(**content: Any) -> Manifest:
    return {"kind": KIND, "version": VERSION, **content}


def as_text(content: Mapping[str, Any]) -> bytes:
    return json.dumps(content, indent=1).encode() + b"\n"
