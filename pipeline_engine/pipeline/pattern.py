"""`input.pattern`: fields from a recording's id."""

import re

from pipeline_engine.util.names import composed

_TOKEN = re.compile(r"\{([^{}]*)\}|\*\*/|\*\*|\*|.", re.DOTALL)
_WILDCARDS = {"**/": "(?:.*/)??", "**": ".*?", "*": "[^/]*?"}
_MOST_WILDCARDS = 12  # Matching tries their lengths in every combination.


def compiled(pattern: str) -> tuple[re.Pattern[str], list[str]]:
    """The expression that a whole id must match, and the name of each of its groups."""
    names: list[str] = []
    parts = []
    for token in _TOKEN.finditer(composed(pattern)):
        if token[0] in ("{", "}") or token[0].replace(" ", "") == "{}":
            raise ValueError("write each field as `{name}`, and `*` for what needs no name")
        if token[1] is None:
            parts.append(_WILDCARDS.get(token[0]) or re.escape(token[0]))
        elif (name := token[1].strip()) in names:
            parts.append(f"(?P=g{names.index(name)})")
        else:
            parts.append(f"(?P<g{len(names)}>[^/]+?)")
            names.append(name)
    if len(names) + sum(part in _WILDCARDS.values() for part in parts) > _MOST_WILDCARDS:
        raise ValueError(f"it may have {_MOST_WILDCARDS} fields and wildcards at most")
    return re.compile("".join(parts), re.DOTALL), names
