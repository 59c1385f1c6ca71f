"""Train the network of `delineate`: `python -m training.waves DATA`."""

from stages.segmentation.waves.delineate import WEIGHTS
from training.command import out_folder, training_parser
from training.waves.corpus import FOLDS
from training.waves.fit import READERS, STEPS, fit, read_examples


def main() -> None:
    parser = training_parser(__doc__, FOLDS, STEPS)
    parser.add_argument("--without", choices=list(READERS), help="leave this data set out")
    options = parser.parse_args()
    out = out_folder(options, WEIGHTS.parent, leaves_data_out=bool(options.without))
    data_sets = [name for name in READERS if name != options.without]
    examples = read_examples(options.data, data_sets, options.fold, options.seed)
    fit(examples, options.steps, options.seed).save(out / WEIGHTS.name)


if __name__ == "__main__":
    main()
