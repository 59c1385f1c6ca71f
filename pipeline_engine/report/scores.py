"""The scores of each split."""

from pipeline_engine.pipeline.models import ALL
from pipeline_engine.report.markup import (
    Html,
    folded,
    note,
    number,
    section,
    short,
    table,
    tag,
)
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import counted

_MAIN_SCORES, _MOST_SCORES = 8, 200


def scores_section(run: Run) -> Html | None:
    parts = []
    for stage, pooled in run.result.scores.items():
        if run.pipeline.nodes[stage].labels:  # Its counts are with the training set.
            continue
        by_split = {split: pooled[split] for split in (*run.splits, ALL) if split in pooled}
        names = list(dict.fromkeys(name for scores in pooled.values() for name in scores))
        rows = [
            [short(name), *(number(scores.get(name)) for scores in by_split.values())]
            for name in names[:_MOST_SCORES]
        ]
        head, rest = ["Score", *by_split], rows[_MAIN_SCORES:]
        more = bool(rest) and folded(counted(len(rest), "more score"), table(head, rest))
        parts.append(tag("div", tag("h3", short(stage)), table(head, rows[:_MAIN_SCORES]), more))
    if not parts:
        return None
    without = f", without the {len(run.failed):,} that failed" * bool(run.failed)
    how = note(f"Pooled over the recordings{without}.")
    return section("scores", "Scores", how, tag("div.tables", parts))
