"""`run-pipeline inspect PATH`."""

from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from pipeline_engine.cli.printing import complain, say, say_table
from pipeline_engine.config.document import Fault, from_python, refuse
from pipeline_engine.config.input import check_input
from pipeline_engine.core.notes import listening
from pipeline_engine.inputs.discovery import Search, find_sources
from pipeline_engine.inputs.survey import Survey, survey
from pipeline_engine.plugins.registry import Registry
from pipeline_engine.runner.options import Options
from pipeline_engine.util.errors import counted, listing
from pipeline_engine.util.progress import progress_bar

_MOST_ROWS = 30


def main(arguments: Namespace) -> int:
    given = {"path": arguments.path, "format": arguments.format, "fs": arguments.fs}
    faults: list[Fault] = []
    registry = Registry()
    registry.add_formats()
    input, readers = check_input(from_python(given, "inspect"), registry, faults, "the call")
    if input is None or faults:
        raise refuse(faults)
    limit = Options(limit=arguments.limit).limit
    with listening() as passed_over:
        sources = find_sources(input, Path(), Search(readers, ids_may_repeat=True))[:limit]
    surveys = []
    with progress_bar("Reading", len(sources), wanted=True) as advance:
        for source in sources:
            surveys.append(survey(source, readers))
            advance(1)
    if read := [each for each in surveys if not each.fault]:
        _list(read)
        _total(read)
    for message in passed_over:
        say(message)
    for each in [each for each in surveys if each.warnings][:_MOST_ROWS]:
        complain(f"warning: record {each.id}: {' '.join(each.warnings)}")
    ids = Counter(each.id.lower() for each in surveys)
    if shared := list(dict.fromkeys(each.id for each in surveys if ids[each.id.lower()] > 1)):
        complain(f"warning: files share the id {listing(shared, 5)}. Choose with `input.format`.")
    faulty = [each for each in surveys if each.fault]
    for each in faulty[:_MOST_ROWS]:
        complain(f"record {each.id}: {each.fault}")
    if any("`fs`" in str(each.fault) for each in faulty):
        complain("For `inspect`, give the rate as `--fs HZ`.")
    if faulty:
        say(f"{counted(len(faulty), 'recording')} cannot be read: {listing(e.id for e in faulty)}")
    return int(bool(faulty))


def _list(surveys: Sequence[Survey]) -> None:
    rows = [
        (
            each.id,
            each.format,
            f"{each.fs:.9g} Hz",
            _duration(each.seconds),
            listing(each.channels, 4),
            _units(each),
            f"{each.gaps:,} ({_duration(each.missing_s)})" if each.gaps else "none",
            listing(each.tables, 3) or "none",
        )
        for each in surveys[:_MOST_ROWS]
    ]
    header = ("record", "format", "rate", "length", "channels", "units", "gaps", "annotations")
    say_table([header, *rows], "<<>><<<<")
    if len(surveys) > _MOST_ROWS:
        say(f"  ... and {len(surveys) - _MOST_ROWS:,} more")


def _total(surveys: Sequence[Survey]) -> None:
    lengths = sorted(each.seconds for each in surveys)
    say(f"\n{counted(len(surveys), 'recording')}, {_duration(sum(lengths))} in all")
    types: dict[str, Counter[str]] = defaultdict(Counter)
    for each in surveys:
        for name, counts in each.tables.items():
            types[name] += counts
    having = Counter(name for each in surveys for name in each.tables)
    gapped = [each.id for each in surveys if each.gaps]
    rows = [
        ("formats", _shares(each.format for each in surveys)),
        ("rates", _shares(f"{each.fs:.9g} Hz" for each in surveys)),
        ("lengths", " to ".join(dict.fromkeys(map(_duration, (lengths[0], lengths[-1]))))),
        ("channels", _shares(listing(each.channels, 16) for each in surveys)),
        ("units", _shares(map(_units, surveys))),
        (
            "gaps",
            f"in {counted(len(gapped), 'recording')}: {listing(gapped)}" if gapped else "none",
        ),
    ]
    if fields := dict.fromkeys(name for each in surveys for name in each.fields):
        rows.append(("header fields", listing(fields, 40)))
    for name, counts in types.items():
        commonest = listing((f"{type} {count:,}" for type, count in counts.most_common()), 8)
        rows.append((f"events `{name}`", f"in {counted(having[name], 'recording')}: {commonest}"))
    say_table(rows, "<<")


def _shares(values: Iterable[str]) -> str:
    counts = Counter(values).most_common()
    if len(counts) == 1:
        return counts[0][0]
    rest = f"; and {len(counts) - 10:,} more" if len(counts) > 10 else ""
    return "; ".join(f"{value} ({count:,})" for value, count in counts[:10]) + rest


def _units(survey: Survey) -> str:
    return listing(dict.fromkeys(unit or "not stated" for unit in survey.units), 4)


def _duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{seconds / size:.4g} {unit}"
