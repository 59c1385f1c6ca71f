"""`run-pipeline validate FILE`, and reading the arguments that it shares with a run."""

from argparse import Namespace

from pipeline_engine.cli.printing import complain, say
from pipeline_engine.config.load import flat_text, load_pipelines
from pipeline_engine.inputs.discovery import input_paths
from pipeline_engine.inputs.files import missing_part
from pipeline_engine.pipeline.graph import Pipeline
from pipeline_engine.runner.finding import check_against_data, how_to_name_data
from pipeline_engine.runner.options import Options
from pipeline_engine.util.errors import counted
from pipeline_engine.util.sizes import parse_size


def main(arguments: Namespace) -> int:
    options = options_of(arguments)
    pipelines = pipelines_of(arguments)
    first = pipelines[0]
    for warning in first.warnings:
        complain(f"warning: {warning}")
    if arguments.print:
        text = flat_text(
            arguments.file, input=arguments.input, set=arguments.set, seed=arguments.seed
        )
        say(text.rstrip())
        return 0
    # The file may be checked where the data is not, so this is no fault.
    for path in filter(missing_part, input_paths(first.input, first.folder)):
        mend = how_to_name_data(first) or "A run needs it, or `--input`."
        complain(f"warning: there is no {path}, so nothing was checked against it. {mend}")
    for message in check_against_data(pipelines, options):
        complain(f"warning: input: {message}")
    needed = first.needed
    for id in (id for id in first.listed if id not in needed):
        complain(f"warning: no output needs stage `{id}`, so it will not run.")
    parts = [counted(len(first.nodes), "stage"), counted(len(first.outputs), "output")]
    parts += [counted(len(pipelines), "combination")] * bool(first.variant)
    say(f"{arguments.file} is valid: {', '.join(parts)}.")
    return 0


def pipelines_of(arguments: Namespace) -> list[Pipeline]:
    return load_pipelines(
        arguments.file,
        input=arguments.input,
        set=arguments.set,
        seed=arguments.seed,
        fitted=arguments.fitted is not None,
    )


def options_of(arguments: Namespace) -> Options:
    return Options(
        out=arguments.out,
        cache=None if arguments.no_cache else arguments.cache,
        cache_size=None if arguments.cache_size is None else parse_size(arguments.cache_size),
        jobs=arguments.jobs,
        limit=arguments.limit,
        fail_fast=arguments.fail_fast,
        scheduler=arguments.scheduler,
        progress=True,
        fitted=arguments.fitted,
    )
