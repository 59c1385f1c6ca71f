"""The `classes` of a stage: their order, and the values that belong to each."""

from collections.abc import Iterator, Mapping

from pipeline_engine import listing, warn
from stages.common.criteria import listed
from stages.labels.cells import JOINER, Value, value_of

Classes = list[Value] | dict[Value, Value | list[Value]]

NO_CLASS = "no class: "
"""Starts the name of a sum that counts a value."""


def members(classes: Classes) -> Iterator[tuple[str, list[str]]]:
    """Each class, with its values."""
    for name in classes:
        yield name, listed(classes[name]) if isinstance(classes, dict) else [name]


def numbers_of(classes: Classes, joined_by: str | None = None) -> dict[str, int]:
    """For each value, the position of its class. `joined_by` may stand between equal values."""
    names, numbers = list(classes), dict[str, int]()
    if not names:
        raise ValueError("`classes` is empty. Name them, as in [N, V] or {N: [N, L], V: [V, E]}")
    for number, (name, values) in enumerate(members(classes)):
        if not name.strip() or JOINER in name:
            raise ValueError(f"a class needs a name without `{JOINER}`, which `{name}` is not")
        if not values:
            raise ValueError(f"the class `{name}` has no values. Give it some, or remove it")
        for value in (p for v in values for p in (v.split(joined_by) if joined_by else [v])):
            if (first := numbers.setdefault(value_of(value), number)) != number:
                raise ValueError(
                    f"the value `{value}` belongs to two classes, `{names[first]}` and `{name}`. "
                    "Keep it in one"
                )
    return numbers


def described(classes: Classes) -> str:
    """`N (N, L, R), V`."""
    return ", ".join(
        name if values == [name] else f"{name} ({', '.join(v or 'empty' for v in values)})"
        for name, values in members(classes)
    )


def shown(value: str) -> str:
    """A value in a message."""
    return f"`{value}`" if value else "empty"


def in_order(classes: Classes, sums: Mapping[str, float]) -> dict[str, float]:
    """The count of each class, then those of the values of no class, the commonest first."""
    others = sorted(sums.keys() - classes, key=lambda name: (-sums[name], name))
    return {name: sums.get(name, 0) for name in (*classes, *others)}


def warn_of_unused(names: list[str], sums: Mapping[str, float], thing: str) -> None:
    """Name the classes that no recording has counted, and the values that they may have meant."""
    if unused := [f"`{name}`" for name in names if not sums.get(name)]:
        others = list(in_order(names, sums))[len(names) :]
        seen = listing(name.removeprefix(NO_CLASS) for name in others)
        warn(
            f"no {thing} has the class{'es' * (len(unused) > 1)} {listing(unused, 30)}. "
            f"The target keeps a place for {'each' if len(unused) > 1 else 'it'}."
            + f" Values of no class: {seen}."
            * bool(seen)
        )
