"""Train the model of `detect_qrs`. On one kind of processor, a seed always gives the same bytes."""

import argparse
from pathlib import Path

import numpy as np

from stages.segmentation.qrs.model import SHIPPED
from training.qrs.examples import record_tape
from training.qrs.fitting import fit
from training.qrs.sources import FOLDS, load_noises, load_sources

STEPS_PER_HOUR = 200
"""Of examples, so that each is seen about 18 times."""


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.qrs", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds mitdb/, ludb/ and noise/")
    parser.add_argument("--output", type=Path, default=SHIPPED, help="default: the package")
    parser.add_argument("--fold", type=int, choices=range(FOLDS), help="leave these patients out")
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.fold is not None and options.output == SHIPPED:
        parser.error("--fold needs --output, or it would replace the shipped weights")

    rng = np.random.default_rng(options.seed)
    sources, noises = load_sources(options.data, options.fold), load_noises(options.data)
    model = fit(
        rng, record_tape(rng, sources, noises, options.steps / STEPS_PER_HOUR), options.steps
    )
    options.output.mkdir(parents=True, exist_ok=True)
    model.save(options.output)


if __name__ == "__main__":
    main()
