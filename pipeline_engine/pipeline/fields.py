"""What the models of the pipeline file share."""

from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
)


def one_or_many(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Text = str | float  # For editors: a number is read as text where text is wanted.
Texts = Annotated[list[str], BeforeValidator(one_or_many, json_schema_input_type=Text | list[Text])]


def stated(*keys: str) -> dict[str, Any]:
    """The schema of a mapping in which all of these have a value."""
    return {"required": [*keys], "properties": {key: {"not": {"type": "null"}} for key in keys}}
