"""Train the model of `classify_beats`: `python -m training.beats DATA`."""

import numpy as np

from stages.features.beat_types.classify_beats import WEIGHTS
from training.beats.examples import FOLDS, examples, fold_of
from training.beats.fit import STEPS, fit
from training.command import out_folder, training_parser


def main() -> None:
    options = training_parser(__doc__, FOLDS, STEPS).parse_args()
    out = out_folder(options, WEIGHTS.parent)
    made = examples(options.data, options.seed)
    kept = [each for each in made if fold_of(each.patient) != options.fold]
    fit(np.random.default_rng(options.seed), kept, options.steps).save(out / WEIGHTS.name)


if __name__ == "__main__":
    main()
