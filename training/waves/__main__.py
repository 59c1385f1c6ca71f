"""Train the network of `delineate`: `python -m training.waves DATA`."""

import argparse
from pathlib import Path

from stages.segmentation.waves.delineate import WEIGHTS
from training.waves.corpus import FOLDS
from training.waves.fit import READERS, STEPS, fit, read_examples


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.waves", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with ludb/, qtdb/, mitdb/ and noise/")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fold", type=int, choices=range(FOLDS), help="leave these patients out")
    parser.add_argument("--without", choices=list(READERS), help="leave this data set out")
    parser.add_argument("--out", type=Path, help="default: the weights that ship")
    args = parser.parse_args()
    if args.out is None and (args.fold is not None or args.without):
        parser.error("a network that leaves data out is for scoring. Name its file with --out")
    out = args.out or WEIGHTS
    out.parent.mkdir(parents=True, exist_ok=True)
    data_sets = [name for name in READERS if name != args.without]
    fit(read_examples(args.data, data_sets, args.fold, args.seed), args.steps, args.seed).save(out)


if __name__ == "__main__":
    main()
