"""Read a model file, or say what is wrong with it."""

import json
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from stages.segmentation.hsmm.model import FORMAT, VERSION, HsmmModel
from stages.segmentation.hsmm.pypcg import PypcgFile

DEFAULT_MODEL = "default_model.json"
_MOST_BYTES = 10_000_000


def load_hsmm(path: str | PathLike[str] | None = None) -> HsmmModel:
    """Load a model for `segment_hsmm`.

    Args:
        path: A model file of ours or of pyPCG's. Default: the shipped one.

    Returns:
        The model. It takes signals at its rate `fs`.

    Example:
        >>> load_hsmm().fs
        1000.0
    """
    file = Path(__file__).with_name(DEFAULT_MODEL) if path is None else Path(path)
    with file.open("rb") as stream:
        content = stream.read(_MOST_BYTES + 1)
    try:
        return _parsed(content)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def model_from(value: Any) -> HsmmModel:
    """The model in what a JSON file holds, or in what a stage learned."""
    keys = value if isinstance(value, dict) else {}
    try:
        if keys.get("format") == FORMAT:
            if keys.get("version") != VERSION:
                raise ValueError(
                    f"the model's format has version {keys.get('version')!r}, but this cardiopipe "
                    f"reads version {VERSION}. Update cardiopipe, or train the model again."
                )
            return HsmmModel.model_validate(value)
        if "format" not in keys and keys.keys() & PypcgFile.model_fields.keys():
            return PypcgFile.model_validate(value).converted()
    except ValidationError as error:
        raise ValueError(
            f"the model is damaged: {_fault(error)}. Copy or train it again."
        ) from None
    kind = f" (its format is {str(keys['format'])[:40]!r})" if "format" in keys else ""
    raise ValueError(
        f"this is no heart-sound model{kind}. Give what `train_hsmm` learned, or pyPCG's JSON file."
    )


@lru_cache(maxsize=8)
def _parsed(content: bytes) -> HsmmModel:
    if len(content) > _MOST_BYTES:
        raise ValueError(f"the file has over {_MOST_BYTES:,} bytes, so it is no heart-sound model.")
    try:
        value = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(_why_unreadable(content, error)) from None
    return model_from(value)


def _why_unreadable(content: bytes, error: Exception) -> str:
    if not content.strip():
        return "the file is empty. Copy it again."
    if b"{" not in content.lstrip()[:4] or not isinstance(error, json.JSONDecodeError):
        return "the file is not JSON. Give what `train_hsmm` learned, or pyPCG's JSON file."
    if content.count(b"{") > content.count(b"}"):
        return f"the file is cut short, after {len(content):,} bytes. Copy it again."
    return f"the JSON is broken at line {error.lineno}, column {error.colno}. Copy it again."


def _fault(error: ValidationError) -> str:
    """The first fault, with its place in the file."""
    fault = error.errors()[0]
    place = "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in fault["loc"]).lstrip(".")
    limits = fault.get("ctx", {})
    if fault["type"] == "missing":
        return f"`{place}` is missing"
    if fault["type"] in ("too_short", "too_long"):
        needed = limits.get("min_length", limits.get("max_length"))
        return f"`{place}` has the wrong shape, with length {len(fault['input'])} and not {needed}"
    if fault["type"] in ("tuple_type", "list_type"):
        return f"`{place}` has the wrong shape, as it must be a list"
    if fault["type"] == "model_type":
        return f"`{place}` has the wrong shape, as it must be a mapping"
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return f"`{place}`: {cause}" if place else cause
