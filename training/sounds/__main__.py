"""Train the network of `segment_pcg`: `python -m training.sounds DATA`."""

import argparse
from collections import defaultdict
from pathlib import Path

from stages.segmentation.sounds.segment import WEIGHTS
from training.sounds.examples import Heart
from training.sounds.fit import STEPS, fit
from training.sounds.sources import FOLDS, electrode_noises, labelled


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.sounds", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with circor/, cinc2016/ and noise/")
    parser.add_argument("--out", type=Path, help="default: the weights that ship")
    parser.add_argument("--fold", type=int, choices=range(len(FOLDS)), help="leave this fold out")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.fold is not None and options.out is None:
        parser.error("--fold needs --out, or it would replace the weights that ship")

    sites = defaultdict(list)
    for site, fold, recording in labelled(options.data):
        if fold != options.fold:
            sites[site].append(Heart.of(recording))
    network = fit(sites, electrode_noises(options.data), options.steps, options.seed)
    network.save(options.out or WEIGHTS)


if __name__ == "__main__":
    main()
