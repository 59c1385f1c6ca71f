"""Train the two networks of `detect_qrs`: `python -m training.qrs DATA`."""

from dataclasses import replace

import numpy as np

from stages.segmentation.qrs.model import SHIPPED, BeatModel
from training.command import out_folder, training_parser
from training.qrs import verdicts
from training.qrs.examples import record_tape
from training.qrs.fit import STEPS, fit
from training.qrs.sources import FOLDS, load_noises, load_sources

STEPS_PER_HOUR = 200
"""Of examples, so that each is seen about 18 times."""


def main() -> None:
    parser = training_parser(__doc__, FOLDS, STEPS)
    add = parser.add_argument
    add("--judge-steps", type=int, default=verdicts.STEPS, help="default: %(default)s")
    add("--judge-only", action="store_true", help="keep the first network that ships")
    options = parser.parse_args()
    out = out_folder(options, SHIPPED)
    sources, noises = load_sources(options.data, options.fold), load_noises(options.data)
    if options.judge_only:
        model = BeatModel.load(SHIPPED, judged=False)
    else:
        rng = np.random.default_rng(options.seed)
        tape = record_tape(rng, sources, noises, options.steps / STEPS_PER_HOUR)
        fit(rng, tape, options.steps).save(out)
        model = BeatModel.load(out, judged=False)  # As it ships, with its weights rounded.
    rng = np.random.default_rng([options.seed, 1])
    judge = verdicts.fit_judge(rng, sources, noises, model.scores, options.judge_steps)
    replace(model, judge=judge).save(out)


if __name__ == "__main__":
    main()
