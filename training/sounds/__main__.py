"""Train the network of `segment_pcg`: `python -m training.sounds DATA`."""

from collections import defaultdict

import numpy as np

from stages.segmentation.sounds.segment_pcg import WEIGHTS
from training.command import out_folder, training_parser
from training.data import electrode_noises
from training.sounds.examples import Heart
from training.sounds.fit import STEPS, fit
from training.sounds.sources import FOLDS, labelled


def main() -> None:
    options = training_parser(__doc__, len(FOLDS), STEPS).parse_args()
    out = out_folder(options, WEIGHTS.parent)
    sites, rng = defaultdict(list), np.random.default_rng([options.seed, 1])
    for site, folds, recording in labelled(options.data):
        heart = Heart.of(recording, rng)  # Of all, so that a heart is the same in every fold.
        if options.fold not in folds:
            sites[site].append(heart)
    network = fit(sites, electrode_noises(options.data), options.steps, options.seed)
    network.save(out / WEIGHTS.name)


if __name__ == "__main__":
    main()
