"""Score `quality`'s `unusable` against readers' verdicts, on leads that it was not fitted to.

    python -m benchmarks.quality DATA

DATA holds `cinc2011/`, `cinc2017/` and `mitdb/`.
"""

import numpy as np
from scipy.stats import mannwhitneyu

from benchmarks.accuracy import parse_options
from benchmarks.timing import print_header, print_row
from stages.quality import quality
from stages.quality.legibility import illegible
from training.data import files, read
from training.quality.fit import FOLDS, fit, judged_leads

LIMIT = 0.5


def auc(scores: np.ndarray, rejected: np.ndarray) -> str:
    pairs = rejected.sum() * (~rejected).sum()
    return f"{mannwhitneyu(scores[rejected], scores[~rejected]).statistic / pairs:.3f}"


def main() -> None:
    data = parse_options(__doc__, folds=False).data
    if not data:
        raise SystemExit("name the folder of the data sets.")
    leads = list(judged_leads(data))
    by_fold = [fit([lead for lead in leads if lead.fold != fold]) for fold in range(FOLDS)]
    columns = ("AUC", "AUC, fitted to the other set", "Rejected above 0.5, %", "Accepted above, %")
    print_header("Data", "Leads", "Rejected", *columns)
    for name in ("cinc2011", "cinc2017"):
        own = [lead for lead in leads if lead.data_set == name]
        foreign = fit([lead for lead in leads if lead.data_set != name])
        rejected, rows = np.array([lead.rejected for lead in own]), []
        for lead in own:
            faults = quality(lead.signal, lead.fs, kind="pcg")  # That kind asks no model.
            least = max(faults["missing"] + faults["flat"], faults["clipped"])
            weights = by_fold[lead.fold], foreign
            rows.append([max(least, illegible(lead.signal, lead.fs, w)) for w in weights])
        held_out, abroad = np.transpose(rows)
        above = (f"{100 * np.mean(held_out[which] > LIMIT):.0f}" for which in (rejected, ~rejected))
        counts = str(len(own)), str(rejected.sum())
        print_row(name, *counts, auc(held_out, rejected), auc(abroad, rejected), *above)
    records = map(read, files(data / "mitdb"))
    scores = {record.id: quality(record.signal[0], record.fs)["unusable"] for record in records}
    worst = max(scores, key=scores.__getitem__)
    median = np.median(list(scores.values()))
    print(f"\nMIT-BIH, first lead: median {median:.2f}; most {scores[worst]:.2f}, in {worst}")


if __name__ == "__main__":
    main()
