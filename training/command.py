"""The options that every training command has."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def training_parser(description: str, folds: int, steps: int) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    add = parser.add_argument
    add("data", type=Path, help="the folder of the data sets; training/README.md lists them")
    add("--out", type=Path, help="the folder for the weights (default: replace those that ship)")
    add("--fold", type=int, choices=range(folds), help="leave these patients out")
    add("--steps", type=int, default=steps, help="default: %(default)s")
    add("--seed", type=int, default=0, help="default: %(default)s")
    return parser


def out_folder(options: Namespace, shipped: Path, leaves_data_out: bool = False) -> Path:
    """Made before training starts, so that a wrong path costs no time."""
    if options.out is None and (leaves_data_out or options.fold is not None):
        raise SystemExit("a model that leaves data out is for scoring. Add --out FOLDER.")
    folder = options.out or shipped
    folder.mkdir(parents=True, exist_ok=True)
    return folder
