"""Find a column that no item can have, before any signal is read."""

from collections.abc import Sequence

from pipeline_engine.core.apply import takes_batches
from pipeline_engine.core.column_stage import ColumnStage
from pipeline_engine.core.columns import EVENT, FIXED, free_ending
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.util.errors import PipelineError, suggestion


def check_columns(pipeline: Pipeline, sources: Sequence[Source]) -> None:
    """Below a stage that may measure something, only running can tell."""
    for node in map(pipeline.nodes.__getitem__, pipeline.needed):
        if not isinstance(node.stage, ColumnStage):
            continue
        added = [_added_by(pipeline.nodes[id]) for id in pipeline.lineage([node.upstream])]
        if None in added or (node.takes.windows and _events_may_have_columns(pipeline, sources)):
            continue
        known = dict.fromkeys([*FIXED, *[EVENT] * node.takes.windows, *node.takes.labelled_by])
        for name in (name for own in added for name in own or ()):
            known[name + free_ending([name], known)] = None
        wanted = {name.casefold(): name for name in node.stage.reads_columns}
        for source in sources:
            if wanted.keys() <= set(map(str.casefold, known)):
                break
            known |= dict.fromkeys([*source.metadata, *source.columns])
        for name in sorted(wanted.keys() - set(map(str.casefold, known))):
            raise PipelineError(
                f"stage `{node.id}`: there is no column `{wanted[name]}`. "
                f"{suggestion(name, known)} "
                "Columns come from `input.metadata`, `input.header` and `input.pattern`."
            )


def _added_by(node: Node) -> tuple[str, ...] | None:
    """None if it cannot be known."""
    stage = node.stage
    if node.labels:
        return ()
    is_plain = stage.only_changes_samples or stage.cuts_time or "fs" in type(stage).model_fields
    plain = () if is_plain and takes_batches(stage.__class__) else None
    return stage.adds_columns if "adds_columns" in vars(type(stage)) else plain


def _events_may_have_columns(pipeline: Pipeline, sources: Sequence[Source]) -> bool:
    """Windows would take them on. The built-in readers give none."""
    readers = map(pipeline.readers.get, {source.format for source in sources})
    return not all(type(reader).__module__.startswith("pipeline_engine.") for reader in readers)
