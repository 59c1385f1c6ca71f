"""Train the model of `detect_qrs`: `python -m training.qrs DATA`."""

import numpy as np

from stages.segmentation.qrs.model import SHIPPED
from training.command import out_folder, training_parser
from training.qrs.examples import record_tape
from training.qrs.fit import STEPS, fit
from training.qrs.sources import FOLDS, load_noises, load_sources

STEPS_PER_HOUR = 200
"""Of examples, so that each is seen about 18 times."""


def main() -> None:
    options = training_parser(__doc__, FOLDS, STEPS).parse_args()
    out = out_folder(options, SHIPPED)
    rng = np.random.default_rng(options.seed)
    sources, noises = load_sources(options.data, options.fold), load_noises(options.data)
    tape = record_tape(rng, sources, noises, options.steps / STEPS_PER_HOUR)
    fit(rng, tape, options.steps).save(out)


if __name__ == "__main__":
    main()
