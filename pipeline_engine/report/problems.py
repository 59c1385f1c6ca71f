"""Failures, warnings and what was set aside. Messages of one kind are told once."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pipeline_engine.formats.writing import RUN_RECORD
from pipeline_engine.pipeline.models import INPUT
from pipeline_engine.report.markup import Html, note, prose, section, short, tag
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import counted, listing

if TYPE_CHECKING:
    from pipeline_engine.execution.run_record import Message

_MOST_KINDS = 20
_MOST_IDS = 8
_LEAK = re.compile(r"\bleaks? (into|between)")
_FILE_OR_NUMBER = re.compile(r"(?<!\S)\S+\.[A-Za-z]\w*|\d[\d,.]*")


def problems_section(run: Run) -> Html:
    warnings = warnings_of(run)
    leaks = [each for each in warnings if each.stage == INPUT and _LEAK.search(each.message)]
    groups = {
        "Failures": _kinds(run, "bad", run.result.failed),
        "Leaks between splits": _leaks(run, leaks),
        "Warnings": _kinds(run, "warned", (each for each in warnings if each not in leaks)),
        "Set aside": _set_aside(run),
    }
    parts = []
    for title, entries in groups.items():
        if entries:
            parts += [tag("h3", title), tag("ul.problems", entries[:_MOST_KINDS])]
        if len(entries) > _MOST_KINDS:
            parts.append(note(f"And {counted(len(entries) - _MOST_KINDS, 'more kind')}."))
    parts.append(
        note(
            f"`{RUN_RECORD}` lists every one."
            if parts
            else "No failures, no warnings, nothing set aside."
        )
    )
    if len(run.splits) > 1 and not groups["Leaks between splits"]:
        column = run.patients[0]
        grouped = (
            f"neither is any value of `{column}`" if column else "no column names the patients"
        )
        parts.append(note(f"No leak was found: no file's content is in two splits, and {grouped}."))
    return section("problems", "Problems", parts)


def warnings_of(run: Run) -> list["Message"]:
    """Without those that only count what was set aside."""
    return [each for each in run.result.warnings if not each.set_aside]


def _kinds(run: Run, style: str, messages: Iterable["Message"]) -> list[Html]:
    """The commonest first. Messages are of a kind if only numbers and files' names differ."""
    kinds = defaultdict(list)
    for each in messages:
        kinds[each.stage, _FILE_OR_NUMBER.sub("", each.message)].append(each)
    entries: list[Html] = []
    for alike in sorted(kinds.values(), key=len, reverse=True):
        first = alike[0]
        varies = any(each.message != first.message for each in alike)
        text = f"{first.message} (The others are alike.)" if varies else first.message
        entries.append(
            _entry(
                style,
                first.stage,
                run.discreet(text) if len(entries) < _MOST_KINDS else "",
                [each.record for each in alike],
            )
        )
    return entries


def _leaks(run: Run, said: list["Message"]) -> list[Html]:
    """What the search for recordings has warned of, and groups that are in several splits."""
    column, groups = run.patients
    splits = defaultdict(set)
    for id, group in groups.items():
        splits[group].add(run.sources[id].split)
    shared = {group for group, own in splits.items() if len(own - {""}) > 1}
    # The warning names three pairs, and the entry below stands for all.
    others = [each for each in said if not (shared and f"same `{column}`" in each.message)]
    entries = _kinds(run, "bad", others)
    if shared:
        verb = "is" if len(shared) == 1 else "are"
        text = (
            f"{counted(len(shared), 'value')} of `{column}` {verb} in "
            f"several splits. To keep each in one, split `by: {column}`."
        )
        entries.append(_entry("bad", INPUT, text, [id for id in groups if groups[id] in shared]))
    return entries


def _set_aside(run: Run) -> list[Html]:
    records: dict[tuple[str, str], list[str]] = defaultdict(list)
    by_split: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for each in (each for each in run.result.warnings if each.set_aside):
        count, _, reason = each.message.removesuffix(".").partition(" set aside: ")
        records[each.stage, reason].append(each.record)
        by_split[each.stage, reason][run.sources[each.record].split] += round(
            float(count.replace(",", ""))
        )
    ids: dict[tuple[str, str], list[str]] = defaultdict(list)
    counts: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for (stage, reason), own in records.items():
        ids[stage, told := run.reason(stage, reason)] += own
        counts[stage, told] += by_split[stage, reason]
    entries = []
    for (stage, reason), own_counts in sorted(counts.items(), key=lambda each: -each[1].total()):
        parts = ", ".join(
            f"{own_counts[split]:,} of {split}" for split in run.splits if own_counts[split]
        )
        text = f"{own_counts.total():,} set aside: {reason}." + f" That is {parts}." * bool(parts)
        entries.append(_entry("aside", stage, text, ids[stage, reason]))
    return entries


def _entry(style: str, stage: str, text: str, records: list[str]) -> Html:
    ids = [short(id) for id in dict.fromkeys(records) if id]
    where = bool(ids) and tag(
        "small", f"{counted(len(ids), 'recording')}: {listing(ids, _MOST_IDS)}"
    )
    return tag(f"li.{style}", tag("b", short(stage) or "run"), " ", prose(short(text, 600)), where)
