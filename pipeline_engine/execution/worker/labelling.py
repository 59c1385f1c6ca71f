"""What column stages say of a recording, and how that is joined with its items."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import TYPE_CHECKING

from pipeline_engine.cache.values import pack_labels, unpack_labels
from pipeline_engine.core.apply import numbered
from pipeline_engine.core.batch import Batch
from pipeline_engine.core.column_stage import ColumnStage, ColumnView, LabelTable
from pipeline_engine.core.notes import Notes, is_unpaired
from pipeline_engine.execution.worker.value import Value, notes_of
from pipeline_engine.pipeline.graph import Node
from pipeline_engine.planning.plan import WorkItem

if TYPE_CHECKING:
    from pipeline_engine.execution.worker.evaluation import Evaluation


def label_table(evaluation: "Evaluation", node: Node) -> tuple[LabelTable, Notes]:
    """What a column stage and those above it say of the items that it keeps."""
    if node.id not in evaluation.label_tables:
        entry = node.cache and evaluation.cache.load(evaluation.work.label_keys[node.id])
        if entry:
            header, own, lent = entry.header
            notes = evaluation.work.notes_by_id(lent, evaluation.pipeline, node.parents) | own
            evaluation.label_tables[node.id] = unpack_labels(entry._replace(header=header)), notes
        else:
            evaluation.label_tables[node.id] = _label(evaluation, node)
    return evaluation.label_tables[node.id]


def chosen(evaluation: "Evaluation", node: Node, value: Value) -> Iterator[Batch]:
    above = evaluation.get(node.upstream, value.has_signals)
    table, _ = label_table(evaluation, node)
    value.has_signals = above.has_signals
    yield from numbered(table.choose(above), node.stage.gives)
    value.notes = above.notes


def _label(evaluation: "Evaluation", node: Node) -> tuple[LabelTable, Notes]:
    assert isinstance(node.stage, ColumnStage)
    context, heard = evaluation.context(node), list[str]()
    context.learned = evaluation.evaluator.learned.get(node.id)
    given = evaluation.taken_by(node, context, signals=False)
    with evaluation.running(node.id, heard):
        table = LabelTable.of(node.stage, columns_of(evaluation, node, given), context)
    evaluation.evaluator.vouch(node, evaluation.source.id, evaluation.work.label_keys[node.id])
    evaluation.evaluator.computed[node.id].add(evaluation.source.id)
    earlier = _last_labeller(evaluation, node.upstream)
    notes = given.notes | (label_table(evaluation, earlier)[1] if earlier else {})
    if own := notes_of(context, heard):
        notes[node.id] = own
    if node.cache and evaluation.cache.folder and not is_unpaired(notes):
        header, arrays = pack_labels(table)
        said = {id: notes[id] for id in node.gives.labelled_by if id in notes}
        lent = evaluation.work.notes_by_key({id: n for id, n in notes.items() if id not in said})
        evaluation.cache.save(evaluation.work.label_keys[node.id], [header, said, lent], arrays)
    return table, notes


def columns_of(evaluation: "Evaluation", node: Node, batches: Iterable[Batch]) -> ColumnView:
    source, earlier = evaluation.source, _last_labeller(evaluation, node.upstream)
    about = {**source.columns, **source.metadata, "record": source.id, "split": source.split}
    return ColumnView.of(
        batches, about, partial(_labels_of, evaluation, earlier) if earlier else None
    )


def _last_labeller(evaluation: "Evaluation", id: str) -> Node | None:
    nodes = (evaluation.nodes[each] for each in reversed(evaluation.pipeline.flow(id).labelled_by))
    return next((node for node in nodes if not node.passes_on(evaluation.source.split)), None)


def _labels_of(evaluation: "Evaluation", node: Node, batch: Batch) -> LabelTable:
    @cache
    def of_partner(record: str) -> LabelTable:
        work = next(
            each
            for each in _partners(evaluation.work)
            if each.source.id == record and node.id in each.label_keys
        )
        return label_table(evaluation.of_partner(work, node.parents), node)[0]

    return label_table(evaluation, node)[0].for_items(
        batch.fields["origin"], batch.mixed, of_partner
    )


def with_labels(evaluation: "Evaluation", id: str, items: Value) -> Value:
    node = _last_labeller(evaluation, id)
    if node is None:
        return items
    stages = {id: evaluation.nodes[id].stage for id in node.gives.targets}

    def derive(value: Value) -> Iterator[Batch]:
        for batch in items:
            with evaluation.running(node.id):
                parts = list(_labels_of(evaluation, node, batch).onto(batch, stages))
            yield from parts
        value.notes = items.notes | label_table(evaluation, node)[1]

    return Value(derive, items.has_signals)


def _partners(work: WorkItem) -> Iterator[WorkItem]:
    for partner in work.partners.values():
        yield partner
        yield from _partners(partner)
