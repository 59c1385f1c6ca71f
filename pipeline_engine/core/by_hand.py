"""A stage on a list of items, as the engine would apply it, for tests and pictures."""

from collections.abc import Sequence

from pipeline_engine.core.apply import apply_stage
from pipeline_engine.core.column_stage import ColumnStage, labelled
from pipeline_engine.core.context import Context
from pipeline_engine.core.items import batches_of
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.core.stage import Stage


def apply_to_items(stage: Stage, items: Sequence[Recording], context: Context) -> Windows:
    batches = list(batches_of(items))
    if isinstance(stage, ColumnStage):
        made = labelled(stage, batches, context)
    else:
        made = apply_stage(stage, batches, context, any(item.view for item in items))
    return Windows(item for batch in made for item in batch)
