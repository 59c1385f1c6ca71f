"""`run-pipeline warm`."""

from argparse import Namespace
from importlib import import_module
from importlib.util import find_spec

from pipeline_engine.cli.printing import say
from pipeline_engine.core.notes import listening
from pipeline_engine.plugins.code import CodeScanner, entry_point_modules


def main(arguments: Namespace) -> int:
    """Each package of stages may have a module `warming`, whose `warm()` calls all its kernels."""
    modules = entry_point_modules()
    CodeScanner().of_modules(
        "pipeline_engine.runner.running", "pipeline_engine.report.page", *modules
    )
    for package in sorted({module.partition(".")[0] for module in modules}):
        if hasattr(import_module(package), "__path__") and find_spec(f"{package}.warming"):
            with listening():
                import_module(f"{package}.warming").warm()
    say("Every kernel is compiled.")
    return 0
