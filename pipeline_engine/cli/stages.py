"""`run-pipeline stages [NAME or WORD]`."""

import inspect
import textwrap
from argparse import Namespace
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

from pydantic import BaseModel

from pipeline_engine.cli.printing import say, say_table
from pipeline_engine.config.reference import parameters_of, parts_of
from pipeline_engine.config.schema import first_line
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.plugins.search import fitting
from pipeline_engine.util.errors import PipelineError, did_you_mean


def main(arguments: Namespace) -> int:
    registry = registry_with(arguments.plugin)
    if arguments.name is None:
        _list(registry)
        return 0
    known = {**registry.simulators, **parts_of(registry.stages.values()), **registry.stages}
    word = arguments.name
    stages_first = dict.fromkeys([*registry.stages, *known])
    found = fitting(word, {name: known[name] for name in stages_first if name != word})
    if word in known:
        _describe(word, known[word])
        # Who asks for `powerline` may want to remove it, not to add it.
        if word not in registry.stages and (
            others := [name for name in found if name in registry.stages]
        ):
            say(f"\nStages that speak of it too: {', '.join(others)}.")
    elif found:
        kinds = dict.fromkeys(known, " (a transform)")
        kinds |= dict.fromkeys(registry.simulators, " (a simulator)")
        kinds |= dict.fromkeys(registry.stages, "")
        say_table([(name + kinds[name], first_line(known[name])) for name in found], "<<")
    else:
        mend = did_you_mean(word, known) or "`run-pipeline stages` lists all."
        raise PipelineError(f"there is no stage `{word}`, and none speaks of it. {mend}")
    return 0


def registry_with(plugins: Iterable[str]) -> Registry:
    registry = Registry.installed()
    for plugin in plugins:
        try:
            registry.add_plugin(plugin, Path())
        except ValueError as error:
            raise PipelineError(f"plugin `{plugin}`: {error}") from error
    return registry


def _list(registry: Registry) -> None:
    width = max(map(len, registry.stages), default=0)
    for family, names in groupby(registry.stages, registry.families.get):
        say(str(family))
        say_table([(n.ljust(width), first_line(registry.stages[n])) for n in sorted(names)], "<<")
    say("\n`run-pipeline stages NAME` shows a stage's parameters; another word finds stages.")


def _describe(name: str, model: type[BaseModel]) -> None:
    say(f"{name}: {inspect.cleandoc(model.__doc__ or '')}\n")
    for parameter in parameters_of(model):
        default = "required" if parameter.default == "required" else f"default {parameter.default}"
        say(f"  {parameter.name}: {parameter.kind}; {default}")
        say(textwrap.indent(textwrap.fill(parameter.description, 90), " " * 6))
    if parts := parts_of([model]):
        say("\nIt can `use` these; `run-pipeline stages NAME` shows their parameters too.")
        say_table([(part, first_line(parts[part])) for part in parts], "<<")
