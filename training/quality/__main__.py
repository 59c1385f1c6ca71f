"""Fit the score `unusable` of `quality`: `python -m training.quality DATA`."""

import json
from argparse import ArgumentParser
from pathlib import Path

from stages.quality.legibility import SIGNS, WEIGHTS
from training.quality.fit import fit, judged_leads


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the data sets")
    weights = fit(list(judged_leads(parser.parse_args().data))).tolist()
    named = dict(zip(("bias", *SIGNS), weights, strict=True))
    WEIGHTS.write_text(json.dumps(named, indent=2) + "\n", "utf-8")


if __name__ == "__main__":
    main()
