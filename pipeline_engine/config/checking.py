"""Hold a part of the document against a model, and put pydantic's findings in plain words."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from pipeline_engine.config.document import Fault, Value
from pipeline_engine.core.parameters import Location
from pipeline_engine.util.errors import did_you_mean, suggestion

Model = TypeVar("Model", bound=BaseModel)

_EXPECTED = {
    "model_type": "a mapping of keys and values",
    "model_attributes_type": "a mapping of keys and values",
    "dict_type": "a mapping of keys and values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "float_type": "a number",
    "float_parsing": "a number",
}


def check(
    model: type[Model],
    node: Value,
    subject: str,
    faults: list[Fault],
    *,
    noun: str = "key",
    also_known: Sequence[str] = (),
) -> Model | None:
    """The validated model, or None after adding its faults. `subject` names the part."""
    for attempt in range(2):
        try:
            valid = model.model_validate(node.data())
        except ValidationError as error:
            errors: list[Any] = error.errors(include_url=False)
            if attempt or not _respell_as_text(node, errors):
                faults.extend(_explain(model, node, errors, subject, noun, also_known))
                return None
        else:
            mistaken = list(_truths_taken_as_numbers(valid, node, subject))
            faults.extend(mistaken)
            return None if mistaken else valid
    return None


def salvage(model: type[Model], node: Value) -> Model:
    """A model of whatever keys are right, unchecked, so that the search for faults can go on."""
    given = node.data() if isinstance(node.content, dict) else {}
    wrong: set[Any] = set()
    try:
        model.model_validate(given)
    except ValidationError as error:
        wrong = {found["loc"][0] for found in error.errors() if found["loc"]}
    required = {name: None for name, field in model.model_fields.items() if field.is_required()}
    return model.model_construct(**required | {k: v for k, v in given.items() if k not in wrong})


def _respell_as_text(node: Value, errors: list[Any]) -> bool:
    """Where text is wanted, `100` or `true` is text, as it was spelled."""
    changed = False
    for error in errors:
        found, _ = node.nearest(error["loc"])
        if error["type"] == "string_type" and found.spelling is not None:
            found.content, found.spelling, changed = found.spelling, None, True
    return changed


def _truths_taken_as_numbers(
    valid: Any, node: Value, subject: str, key: Any = ""
) -> Iterator[Fault]:
    """Pydantic reads `true` as 1, which nobody means."""
    if isinstance(node.content, bool) and type(valid) in (int, float):
        yield Fault(node.place, f"{subject}: `{key}` is {_shown(node)}, but must be a number.")
    elif isinstance(node.content, dict) and isinstance(valid, BaseModel | dict):
        for name, child in node.content.items():
            yield from _truths_taken_as_numbers(dict(valid).get(name), child, subject, name)
    elif isinstance(node.content, list) and isinstance(valid, list | tuple):
        for value, child in zip(valid, node.content, strict=False):
            yield from _truths_taken_as_numbers(value, child, subject, key)


def _explain(
    model: type[BaseModel],
    root: Value,
    errors: list[Any],
    subject: str,
    noun: str,
    also_known: Sequence[str],
) -> Iterator[Fault]:
    # A union gives an error for each of its members. They become one fault.
    wrong_values: dict[Location, list[Any]] = defaultdict(list)
    inner: set[Location] = set()
    for error in errors:
        kind, location = error["type"], error["loc"]
        about_a_key = kind in ("extra_forbidden", "missing") and isinstance(location[-1], str)
        node, path = root.nearest(location[:-1] if about_a_key else location)
        inner.update(path[:length] for length in range(len(path) + about_a_key))
        owner = f"{subject}: `{_spelled(path)}`" if path else subject
        if not about_a_key:
            wrong_values[path].append(error)
        elif kind == "missing":
            yield Fault(node.place, f"{owner} needs the {noun} `{location[-1]}`. Add it.")
        else:
            key = location[-1]
            known = [*_keys_at(model, location[:-1]), *(() if path else also_known)]
            place = node.keys.get(key, node.place)
            yield Fault(place, f"{owner} has no {noun} `{key}`. {suggestion(key, known)}")
    for path, found in wrong_values.items():
        if path in inner:  # Another member of the union fitted, up to a fault inside it.
            found = [error for error in found if error["type"] not in _EXPECTED]
        if found:
            yield _wrong_value(root.nearest(path)[0], path, found, subject)


def _wrong_value(node: Value, path: Location, errors: list[Any], subject: str) -> Fault:
    owner = f"{subject}: `{_spelled(path)}`" if path else subject
    for error in errors:
        context = error.get("ctx", {})
        if error["type"] in ("value_error", "assertion_error"):
            message = str(context.get("error", error["msg"]))
            return Fault(node.place, f"{owner}: {message}{'' if message[-1:] in '.?' else '.'}")
        if error["type"] == "union_tag_invalid":
            mend = suggestion(context["tag"], re.findall("'(.*?)'", context["expected_tags"]))
            return Fault(node.place_of("use"), f"{owner}: unknown `{context['tag']}`. {mend}")
        if error["type"] == "union_tag_not_found":
            return Fault(node.place, f"{owner} needs the key `use`. Add it.")
    wanted = " or ".join(dict.fromkeys(_expectation(error) for error in errors))
    mend = ""
    if isinstance(node.content, str):
        if close := did_you_mean(node.content, re.findall("'(.*?)'", wanted)):
            mend = f" {close}"
        elif re.fullmatch(r"-?\d+,\d+", node.content):
            mend = " Write it with a decimal point."
        elif node.content.lower() == "none":
            mend = " For no value, write `null`."
    elif node.content is None and "text" in wanted:
        mend = ' A bare `~` or `null` is no value: as text, write it in quotes, "~".'
    wanted = wanted.replace("'", "`")
    return Fault(node.place, f"{owner} is {_shown(node)}, but must be {wanted}.{mend}")


def _expectation(error: Any) -> str:
    context = error.get("ctx", {})
    if error["type"] in ("too_short", "too_long"):
        bound = "least" if error["type"] == "too_short" else "most"
        return f"at {bound} {context.get('min_length', context.get('max_length')):,} long"
    if error["type"] == "missing":
        return "a longer list"
    text = _EXPECTED.get(error["type"]) or re.sub(r"^\w+ should (be )?", "", error["msg"])
    return text.replace("greater than or equal to", "at least").replace(
        "less than or equal to", "at most"
    )


def _shown(node: Value) -> str:
    if isinstance(node.content, list):
        return f"a list of {len(node.content):,}"
    if isinstance(node.content, dict) and node.content:
        return "a mapping"
    if node.content in (None, "", {}):
        return "empty"
    return f"`{(node.spelling or str(node.content))[:60]}`"


def _spelled(path: Location) -> str:
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in path).lstrip(".")


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    """The keys that the model, or the one nested at `location`, takes."""
    candidates = [model]
    for step in location:
        fields = [m.model_fields[step] for m in candidates if step in m.model_fields]
        tagged = [
            m
            for m in candidates
            if "use" in m.model_fields and step in get_args(m.model_fields["use"].annotation)
        ]
        nested = [m for field in fields for m in models_in(field.annotation)]
        candidates = tagged or nested or candidates
    names = (f.alias or name for m in candidates for name, f in m.model_fields.items())
    return [name for name in names if name != "use"]


def models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """The models that a type is made of."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from models_in(argument)
