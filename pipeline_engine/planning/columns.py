"""Find a column that no item can have, before any signal is read."""

from collections.abc import Sequence

from pipeline_engine.core.apply import takes_batches
from pipeline_engine.core.column_stage import ColumnStage
from pipeline_engine.core.columns import EVENT, FIXED
from pipeline_engine.inputs.source import Source
from pipeline_engine.pipeline.graph import Node, Pipeline
from pipeline_engine.util.errors import PipelineError, suggestion


def check_columns(pipeline: Pipeline, sources: Sequence[Source]) -> None:
    """Below a stage that may measure something, only running can tell."""
    for node in map(pipeline.nodes.__getitem__, pipeline.needed):
        above = map(pipeline.nodes.__getitem__, pipeline.lineage([node.upstream]))
        if not isinstance(node.stage, ColumnStage) or any(map(_may_measure, above)):
            continue
        known = dict.fromkeys([*FIXED, *[EVENT] * node.takes.windows, *node.takes.labelled_by])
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


def _may_measure(node: Node) -> bool:
    stage = node.stage
    if node.labels:
        return False
    is_plain = stage.only_changes_samples or stage.cuts_time or "fs" in type(stage).model_fields
    return not (is_plain and takes_batches(stage.__class__))
