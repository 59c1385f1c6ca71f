"""The text of the stage reference."""

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from docs.generate.scenes import SCENES
from pipeline_engine.config.reference import parameters_of, parts_of
from pipeline_engine.plugins.registry import Registry

Models = dict[str, type[BaseModel]]

PAGE = Path(__file__).parent.parent / "stages.md"
INTRODUCTION = """\
<!-- Made by `python -m docs.generate`. Edit the stages' docstrings and fields, not this page. -->

# Stages

Every stage, transform and simulator, with its parameters. `run-pipeline stages NAME` prints the
same, and also the limits of a million or more, which are left out here. Each picture is what the
stage does to a simulated recording, with the settings given under it. In a view, the
faint line is the signal as it was.
"""
LEADS = {
    "quality": "See [quality](quality.md) and [scoring](scoring.md).",
    "denoising": "See [which stage for which fault](denoising.md#which-stage-for-which-fault).",
    "normalization": "See [normalization](denoising.md#normalization).",
    "standardization": "See [windows and standardization](windows.md).",
    "segmentation": (
        "See [heartbeats](detect-qrs.md), [ECG waves](delineate.md), heart sounds\n"
        "[from the raw signal](segment-pcg.md) or [by peaks and states](heart-sounds.md), and\n"
        "[windows](windows.md)."
    ),
    "features": "See [spectrograms](spectrograms.md) and [measurements](measures.md).",
    "labels": "See [labels and masks](labels.md).",
    "augmentation": "See [augmentation](augmentation.md).",
    "transforms": "These go into the `transforms` of [`augment`](#augment).",
    "simulators": "These go into `input.simulate`, as its `kind`.",
}
"""The sections in their order, each with its opening line."""
_BOUND = re.compile(r",? ([<>]=?) (-?\d[\d.e+-]*)")


def sections() -> dict[str, Models]:
    """All that the project offers. Within a section the order is that of the scenes."""
    registry = Registry.installed()
    found: dict[str, Models] = {section: {} for section in LEADS}
    for name, model in registry.stages.items():
        if model.__module__.startswith("stages."):  # Not those of other installed packages.
            found[registry.families[name]][name] = model
    found["transforms"] = parts_of(found["augmentation"].values())
    found["simulators"] = dict(registry.simulators)
    if missing := [name for models in found.values() for name in models if name not in SCENES]:
        raise ValueError(f"add a scene for {', '.join(missing)} to docs/generate/scenes/.")
    return {
        section: {name: models[name] for name in SCENES if name in models}
        for section, models in found.items()
    }


def picture_path(name: str) -> Path:
    return PAGE.parent / "images" / "stages" / f"{name}.png"


def page_text() -> str:
    found = sections()
    contents = (
        (f"[{section.title()}](#{_anchor(section, found)})", ", ".join(map(_link, models)))
        for section, models in found.items()
    )
    parts = [INTRODUCTION.rstrip(), _table(("Family", "Members"), contents)]
    for section, models in found.items():
        parts += [f"## {_heading(section, found)}", LEADS[section]]
        for name, model in models.items():
            parts += _entry(name, model)
    return "\n\n".join(parts) + "\n"


def _heading(section: str, found: dict[str, Models]) -> str:
    """A stage that is named like its family keeps the plain anchor."""
    return section.title() + (" stages" if section in found[section] else "")


def _anchor(section: str, found: dict[str, Models]) -> str:
    return _heading(section, found).lower().replace(" ", "-")


def _link(name: str) -> str:
    return f"[`{name}`](#{name})"


def _entry(name: str, model: type[BaseModel]) -> Iterator[str]:
    scene = SCENES[name]
    yield f"### `{name}`"
    yield inspect.cleandoc(model.__doc__ or "")
    source = picture_path(name).relative_to(PAGE.parent).as_posix()
    yield f"![{name}]({source})"  # The caption below says what it shows.
    settings = f"`{_flow(scene.parameters)}`" if scene.parameters else "Default settings"
    earlier = ", ".join(f"`{step['use']}`" for step in scene.after)
    yield f"{settings}{f', after {earlier}' if earlier else ''}. {scene.caption}"
    rows = [
        (f"`{p.name}`", _values(p.kind), _default(p.default), p.description)
        for p in parameters_of(model)
        if p.description  # A simulator's `kind` is its heading.
    ]
    yield _table(("Parameter", "Values", "Default", "Meaning"), rows) if rows else "No parameters."


def _flow(parameters: dict[str, Any]) -> str:
    return yaml.safe_dump(parameters, default_flow_style=True, sort_keys=False, width=999).strip()


def _default(default: str) -> str:
    return default if default == "required" else f"`{default}`"


def _values(kind: str) -> str:
    """`number >= 0, <= 1 | null` as `number ≥ 0, ≤ 1; null`."""
    kind = _BOUND.sub(lambda bound: "" if abs(float(bound[2])) >= 1e6 else bound[0], kind)
    kind = re.sub(r"^(.+) \| list of \(\1\)", r"\1, or a list of them", kind)
    kind = re.sub(r"\(([^|()]*)\)", r"\1", kind)
    return kind.replace(" | ", "; ").replace(">=", "≥").replace("<=", "≤")


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [
        "| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in (header, *rows)
    ]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])
