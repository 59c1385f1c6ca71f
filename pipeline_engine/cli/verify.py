"""`run-pipeline verify FILE`."""

import os
import tempfile
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pipeline_engine.cli.printing import say, short
from pipeline_engine.cli.run import show_failures
from pipeline_engine.cli.validate import options_of, pipelines_of
from pipeline_engine.formats.manifest import Manifest, files_of, read_manifest
from pipeline_engine.outputs.differences import causes, effects
from pipeline_engine.runner.session import Session
from pipeline_engine.runner.sweep import folders
from pipeline_engine.util.digests import digest_of_file
from pipeline_engine.util.errors import PipelineError, counted, listing


def main(arguments: Namespace) -> int:
    options, pipelines = replace(options_of(arguments), cache=None), pipelines_of(arguments)
    base = options.folder(pipelines[0].name)
    differs = False
    with Session(options) as session:
        for pipeline, folder in zip(pipelines, folders(pipelines, base), strict=True):
            old = read_manifest(folder)
            if "pipeline" not in old:
                raise PipelineError(f"{folder} holds a sweep. Give one of its folders as `--out`.")
            # Beside the outputs there is room for them, and a cluster's workers can see it.
            beside = folder if os.access(folder, os.W_OK) else None
            with tempfile.TemporaryDirectory(
                prefix=".cardiopipe-verify-", dir=beside, ignore_cleanup_errors=True
            ) as scratch:
                result = session.run(pipeline, Path(scratch))
            show_failures(result.failed, arguments.debug)
            differs |= _compare(old, result.manifest, folder)
    return int(differs)


def _compare(old: Manifest, new: Manifest, folder: Path) -> bool:
    found, changes = causes(old, new), effects(old, new)
    reasons = [cause.text for cause in found]
    files = {name: digest for name, digest in files_of(old).items() if digest}
    # Files may be absent: the manifest is what is committed.
    present = [name for name in files if (folder / name).is_file()]
    if altered := [name for name in present if digest_of_file(folder / name) != files[name]]:
        reasons.append(f"changed on disk since the run: {listing(altered, 5)}")
    # Other code or libraries are no fault where the bytes agree.
    differs = bool(changes or altered or any(not (c.of_code and files) for c in found))
    if differs:
        first, *others = reasons + changes
        say(f"{short(folder)} differs from its manifest.\n  First: {first}")
        for other in others:
            say(f"  Also: {other}")
    elif reasons:
        say(f"Changed since the run, to no effect: {'; '.join(reasons)}")
    if not changes:
        say(f"Computed again, {counted(len(files), 'output file')} had the manifest's bytes.")
    if old["processor"] != new["processor"]:
        say(
            f"The manifest is from another kind of processor ({old['processor']}; this is "
            f"{new['processor']}), on which the last bits may differ."
        )
    elif changes and not reasons:
        say("All that they are made from is the same. Does a stage draw without `context.rng`?")
    return differs
