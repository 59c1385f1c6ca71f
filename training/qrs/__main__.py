"""Train the model of `detect_qrs`. On one kind of processor, a seed always gives the same bytes."""

import argparse
from pathlib import Path

import numpy as np

from stages.segmentation.qrs.model import SHIPPED
from training.qrs.examples import record_tape
from training.qrs.fitting import fit
from training.qrs.sources import load_noises, load_sources


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.qrs", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds mitdb/, ludb/ and noise/")
    parser.add_argument("--output", type=Path, default=SHIPPED, help="default: the package")
    parser.add_argument("--steps", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    rng = np.random.default_rng(options.seed)
    sources, noises = load_sources(options.data, ()), load_noises(options.data)
    model = fit(rng, record_tape(rng, sources, noises, options.steps / 120), options.steps)
    options.output.mkdir(parents=True, exist_ok=True)
    model.save(options.output)


if __name__ == "__main__":
    main()
