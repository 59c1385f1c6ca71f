"""Apply one stage to all items of one recording."""

from collections import Counter
from collections.abc import Sequence

from pipeline_engine.core.context import Context
from pipeline_engine.core.recording import Recording, Windows
from pipeline_engine.core.stage import Stage


def apply_stage(stage: Stage, items: Sequence[Recording], context: Context) -> Windows:
    """The stage's results, with new windows and views numbered and in order."""
    results: list[Recording] = []
    several = False
    for item in items:
        # The item may serve another branch too, so a stage that writes into it must fail.
        item.signal.flags.writeable = False
        made = stage.apply(item, context)
        before = len(results)
        results.extend([made] if isinstance(made, Recording) else made)
        several |= len(results) > before + 1
    if not all(isinstance(result, Recording) for result in results):
        raise ValueError("`apply` must give recordings. Use `recording.replace(signal=...)`.")
    if stage.gives == "items":
        if several:
            raise ValueError(
                'a stage that makes several items of one must declare `gives = "windows"` '
                '(as a `WindowStage` does) or `gives = "views"`.'
            )
        return Windows(results)
    return Windows(sorted(_numbered(results, stage.gives), key=lambda r: (r.window, r.view)))


def _numbered(items: list[Recording], new: str) -> list[Recording]:
    """Windows count up within each view, and views within each window."""
    counted, within = ("window", "view") if new == "windows" else ("view", "window")
    seen: Counter[int] = Counter()
    numbered = []
    for item in items:
        group = getattr(item, within)
        numbered.append(item.replace(**{counted: seen[group]}))
        seen[group] += 1
    return numbered
