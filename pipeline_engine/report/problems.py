"""Failures, warnings and what was set aside. Messages of one kind are told once."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pipeline_engine.formats.writing import RUN_RECORD
from pipeline_engine.report.markup import Html, note, prose, section, short, tag
from pipeline_engine.report.run import Run
from pipeline_engine.util.errors import counted, listing

if TYPE_CHECKING:
    from pipeline_engine.execution.run_record import Message

_MOST_KINDS = 20
_MOST_IDS = 8
_FILE_OR_NUMBER = re.compile(r"(?<!\S)\S+\.[A-Za-z]\w*|\d[\d,.]*")


def problems_section(run: Run) -> Html:
    groups = {
        "Failures": _kinds("bad", run.result.failed),
        "Warnings": _kinds("warned", warnings_of(run)),
        "Set aside": _set_aside(run),
    }
    parts = []
    for title, entries in groups.items():
        if entries:
            parts += [tag("h3", title), tag("ul.problems", entries[:_MOST_KINDS])]
        if len(entries) > _MOST_KINDS:
            parts.append(note(f"And {counted(len(entries) - _MOST_KINDS, 'more kind')}."))
    if not parts:
        return section("problems", "Problems", note("No failures, no warnings, nothing set aside."))
    return section("problems", "Problems", parts, note(f"`{RUN_RECORD}` lists every one."))


def warnings_of(run: Run) -> list["Message"]:
    """Without those that only count what was set aside."""
    return [each for each in run.result.warnings if not each.set_aside]


def _kinds(style: str, messages: Iterable["Message"]) -> list[Html]:
    """The commonest first. Messages are of a kind if only numbers and files' names differ."""
    kinds = defaultdict(list)
    for each in messages:
        kinds[each.stage, _FILE_OR_NUMBER.sub("", each.message)].append(each)
    entries = []
    for alike in sorted(kinds.values(), key=len, reverse=True):
        first = alike[0]
        varies = any(each.message != first.message for each in alike)
        text = f"{first.message} (The others are alike.)" if varies else first.message
        entries.append(_entry(style, first.stage, text, [each.record for each in alike]))
    return entries


def _set_aside(run: Run) -> list[Html]:
    records = defaultdict(list)
    for each in run.result.warnings:
        if each.set_aside:
            reason = each.message.partition(": ")[2].removesuffix(".")
            records[each.stage, reason].append(each.record)
    return [
        _entry("aside", stage, f"{count:,.0f} set aside: {reason}.", records[stage, reason])
        for stage, reasons in run.result.set_aside.items()
        for reason, count in reasons.items()
    ]


def _entry(style: str, stage: str, text: str, records: list[str]) -> Html:
    ids = [short(id) for id in dict.fromkeys(records) if id]
    where = bool(ids) and tag(
        "small", f"{counted(len(ids), 'recording')}: {listing(ids, _MOST_IDS)}"
    )
    return tag(f"li.{style}", tag("b", short(stage) or "run"), " ", prose(short(text, 600)), where)
