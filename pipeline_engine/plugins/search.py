"""Find stages by the words that users know."""

import inspect
import re
from collections.abc import Mapping
from typing import get_args

from pydantic import BaseModel

ENDINGS = "s|e|es|ed|er|ing|ion|ation"


def fitting(query: str, models: Mapping[str, type[BaseModel]]) -> list[str]:
    """The names of those that speak of it, the likeliest first.

    Letter case, hyphens, spaces and endings do not count, so `highpass` finds "high-pass".
    """
    letters = "".join(re.findall(r"[^\W_]", query.casefold().replace("isation", "ization")))
    if len(letters) < 2:
        return []
    stem = re.sub(rf"(?<=...)(?:{ENDINGS})$", "", letters)
    phrase = re.compile(r"(?<![^\W_])" + r"[\s_-]?".join(stem) + rf"(?:{ENDINGS})?(?![^\W_])")
    ranks = {}
    for name, model in models.items():
        found = (
            rank for rank, text in enumerate(_texts(name, model)) if phrase.search(text.casefold())
        )
        if (rank := next(found, None)) is not None:
            ranks[name] = rank
    return sorted(ranks, key=ranks.__getitem__)


def _texts(name: str, model: type[BaseModel]) -> list[str]:
    """From what says most of it to what says least."""
    first, _, rest = inspect.cleandoc(model.__doc__ or "").partition("\n\n")
    fields = model.model_fields
    choices = [
        value
        for field in fields.values()
        for value in get_args(field.annotation)
        if isinstance(value, str)
    ]
    described = (field.description or "" for field in fields.values())
    return [name, first, " ".join([*fields, *choices]), " ".join(described), rest]
