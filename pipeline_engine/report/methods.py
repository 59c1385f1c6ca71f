"""The methods paragraph. Each stage words its own step; what joins them is written here."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from pipeline_engine.core.stage import Stage
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.pipeline.models import ALL, INPUT
from pipeline_engine.report.markup import Html, note, section, short, tag
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import cause, counted

_SPLIT_NAMES = {"train": "training", "val": "validation", "test": "test"}


def methods_section(run: Run) -> Html:
    sentences = [*_data(run), *_splits(run), *_stages(run), *_outcome(run), _software(run)]
    # Quotation marks survive being copied as plain text.
    paragraph = re.sub("`([^`]+)`", r"“\1”", " ".join(sentences))
    return section(
        "methods",
        "Methods",
        note("Written from the parameters of this run. Add where the recordings come from."),
        tag("p.card.methods", paragraph),
    )


def _data(run: Run) -> Iterator[str]:
    kind = "simulated recording" if run.pipeline.simulator else "recording"
    size = counted(len(run.sources), kind)
    trial = run.result.manifest["trial"]
    yield f"As a trial, we processed the first {size}." if trial else f"We processed {size}."
    if channels := run.pipeline.input.channels:
        names = _and([short(channel) for channel in channels])
        yield f"Only channel{'s' * (len(channels) > 1)} {names} {_was(len(channels))} read."


def _splits(run: Run) -> Iterator[str]:
    if split := run.pipeline.input.split:
        sizes = Counter(source.split for source in run.plan.sources)
        sets = _and([f"{_SPLIT_NAMES[name]} (n = {sizes[name]:,})" for name in run.splits])
        how = f"by `{split.column}`" if split.column else "at random"
        how = f"by {split.folds} folds" if split.folds else how
        how += f", stratified by `{split.stratify}`," if split.stratify else ""
        whole = f", keeping those with the same `{split.by}` together" if split.by else ""
        sets += " sets" if len(run.splits) > 1 else " set"
        yield f"Recordings were assigned {how} to the {sets}{whole}."


def _stages(run: Run) -> Iterator[str]:
    """A stage is named only where another refers to it, since ids mean little to a reader."""
    above = [INPUT, *(node.id for node in run.needed)]
    branches = {
        n.id: n.upstream for n, id in zip(run.needed, above, strict=False) if n.upstream != id
    }
    named = {id for node in run.needed for id in (*node.borrowed.values(), *node.models)}
    named |= {*branches.values(), *(run.delivered if len(run.delivered) > 1 else ())}
    for node in run.needed:
        if node.id in branches:
            start = (
                "raw recordings" if node.upstream == INPUT else f"result of step `{node.upstream}`"
            )
            yield f"A separate branch started from the {start}."
        if text := _own_words(node.stage):
            yield f"{text.removesuffix('.')} (step `{node.id}`)." if node.id in named else text
        yield from _circumstances(run, node)


def _own_words(stage: Stage) -> str:
    try:
        return short(stage.methods().strip(), 4000)
    except Exception as error:  # A slip in a plugin's wording must not cost the run its outputs.
        return f"{short(Stage.methods(stage), 4000)} [Its `methods` failed: {cause(error)}]"


def _circumstances(run: Run, node: Node) -> Iterator[str]:
    if lenders := [f"`{id}`" for id in node.borrowed.values() if id != INPUT]:
        yield f"The events for this came from step {_and(lenders)}."
    if node.models:
        yield f"The model was the one fitted in step {_and([f'`{id}`' for id in node.models])}."
    if node.fit and not node.labels:
        data = "all recordings" if node.fit == ALL else f"the {_SPLIT_NAMES[node.fit]} set only"
        yield f"This step was fitted on {data}."
    if node.channels:
        yield f"This was applied only to {_and([short(channel) for channel in node.channels])}."
    if node.only_split:
        yield f"This was applied to the {_SPLIT_NAMES[node.only_split]} set only."
    if reasons := run.set_aside.get(node.id):
        total = round(sum(reasons.values()))
        noun = run.noun(node.id if node.stage.gives == "windows" else node.upstream)
        why = [f"{n:,.0f}: {short(reason)}" for reason, n in list(reasons.items())[:10]]
        told = "; ".join(why) if len(why) > 1 else f"reason: {short(next(iter(reasons)))}"
        yield f"At this step, {counted(total, noun)} {_was(total)} excluded ({told})."


def _outcome(run: Run) -> Iterator[str]:
    if failed := len(run.failed):
        yield f"Processing failed for {counted(failed, 'recording')}."
    yields = []
    for stage in run.delivered:
        yields.append(_yield(run, stage) + f" (step `{stage}`)" * (len(run.delivered) > 1))
    yield f"The result comprised {_and(yields)}."


def _yield(run: Run, stage: str) -> str:
    tallies = [description.stages[stage] for description in run.descriptions.values()]
    recordings = counted(sum(tally.items > 0 for tally in tallies), "recording")
    if not run.pipeline.flow(stage).whole:
        return f"{run.yield_of(stage)} from {recordings}"
    if tables := run.tables_written(stage):
        events = sum(sum(t.events.get(name, {}).values()) for t in tallies for name in tables)
        return f"{counted(events, 'event')} in {recordings}"
    return recordings


def _software(run: Run) -> str:
    versions, signatures = run.result.manifest["libraries"], run.plan.signatures.stages
    used = sorted({name for node in run.needed for name in signatures[node.id].code.libraries})
    others = [f"Python {versions['python']}", *(f"{name} {versions[name]}" for name in used)]
    random = any(node.stage.random for node in run.needed)
    seed = f" and the random seed {run.pipeline.seed}" * random
    return (
        f"All steps were run with cardiopipe {versions['cardiopipe']} ({', '.join(others)}){seed}."
    )


def _and(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def _was(count: int) -> str:
    return "was" if count == 1 else "were"
