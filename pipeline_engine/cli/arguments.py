"""The command line. Nothing slow is imported here, so that `--help` answers at once."""

import os
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence

from pipeline_engine.runner.options import DEFAULT_CACHE, DEFAULT_CACHE_SIZE
from pipeline_engine.util.errors import listing, suggestion

COMMANDS = {
    "init": "write a commented pipeline file to start from",
    "inspect": "show what is in recordings: rates, channels, units, gaps, annotations",
    "validate": "check a pipeline file, without reading any signal",
    "plan": "show what a run would compute, and why",
    "verify": "compute all again without the cache, and compare with the manifest",
    "stages": "list the stages, or the parameters of one",
    "schema": "print the JSON Schema of the pipeline file, for editors",
    "warm": "compile every kernel now, for an image that is read-only later",
    "cache": "show the cache's size, prune it or clear it",
}
_EPILOG = "\n".join(
    [
        "other commands (run-pipeline COMMAND --help):",
        *(f"  {name:10}{purpose}" for name, purpose in COMMANDS.items()),
        "",
        "exit status: 0 done, 1 some recordings failed, 2 wrong file or call, 130 interrupted",
    ]
)


def parse(argv: Sequence[str]) -> Namespace:
    words = sorted(argv, key=lambda word: word == "--debug")
    command = words.pop(0) if words and words[0] in (*COMMANDS, "run") else "run"
    parser = ArgumentParser(
        prog="run-pipeline" if command == "run" else f"run-pipeline {command}",
        description=COMMANDS.get(
            command, "Run a YAML pipeline over ECG or heart-sound recordings."
        ),
        epilog=_EPILOG if command == "run" else None,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    if command in ("run", "validate", "plan", "verify"):
        _add_run_options(parser)
        if command == "validate":
            help = "print the one file that it comes to, with its bases and variables"
            parser.add_argument("--print", action="store_true", help=help)
    else:
        _add_own_options(parser, command)
    parser.add_argument("--debug", action="store_true", help="show tracebacks")
    parser.set_defaults(command=command)
    if command == "run" and words == ["help"]:
        words = ["--help"]
    if command == "run" and not words:
        parser.exit(2, parser.format_help())
    if command == "run" and words[0] == "--version":
        from pipeline_engine.plugins.code import own_version

        print(f"cardiopipe {own_version()}")
        parser.exit()
    if command == "run" and words[0].isalpha() and not os.path.exists(words[0]):
        parser.error(f"`{words[0]}` is no file and no command. {suggestion(words[0], COMMANDS)}")
    arguments, rest = parser.parse_known_args(words)
    if rest:
        paths = "file" in arguments and os.path.exists(rest[0])
        mend = " Give recordings as `--input FOLDER`, and put a glob in quotes." * paths
        parser.error(f"unrecognized arguments: {listing(rest, 3)}.{mend}")
    return arguments


def _add_run_options(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    add = parser.add_argument
    add("file", metavar="FILE", help="the pipeline file")
    add("--input", metavar="PATH", action="append", help="a file, folder or glob to run it on")
    add("--out", metavar="DIR", help="where outputs go (default: out/NAME)")
    add("--set", metavar="ID.PARAM=VALUE", action="append", default=[], help="change a parameter")
    add("--seed", metavar="N", type=int, help="in place of the file's seed")
    add("--limit", metavar="N", type=int, help="a trial on the first N ids, into out/NAME-trial")
    add("--fitted", metavar="DIR", help="take what the run in that folder learned, and fit nothing")
    help = "let it replace another pipeline's outputs, or a fuller run's"
    add("--replace", action="store_true", help=help)
    add("--jobs", metavar="N", type=int, help="worker processes (default: the usable cores)")
    add("--fail-fast", action="store_true", help="stop at the first failure, and write nothing")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster at this address")
    _add_cache_options(parser)
    add("--no-cache", action="store_true", help="neither read nor write the cache")


def _add_cache_options(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--cache", metavar="DIR", default=DEFAULT_CACHE, help="its folder (default: %(default)s)")
    add("--cache-size", metavar="SIZE", help=f"its cap (default: {DEFAULT_CACHE_SIZE})")


def _add_own_options(parser: ArgumentParser, command: str) -> None:
    add = parser.add_argument
    if command == "init":
        add("template", metavar="TEMPLATE", nargs="?", help="an example to start from")
        add("--list", action="store_true", help="list the templates")
        add("--out", metavar="FILE", help="default: TEMPLATE.yaml, or else pipeline.yaml")
    elif command == "inspect":
        add("path", metavar="PATH", nargs="+", help="a file, folder or glob")
        add("--format", help="only files of this format")
        add("--fs", metavar="HZ", type=float, help="the rate, for files that state none")
        add("--limit", metavar="N", type=int, help="only the first N ids")
    elif command == "cache":
        add("action", choices=("info", "prune", "clear"))
        _add_cache_options(parser)
    elif command != "warm":
        if command == "stages":
            add("name", metavar="NAME", nargs="?", help="a stage or a transform")
        add("--plugin", metavar="FILE", action="append", default=[], help="with its stages too")
