"""The shape of a pipeline file. Each stage's parameters are its own model."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pipeline_engine.core.parameters import Channel, Parameters
from pipeline_engine.pipeline.fields import Texts

INPUT = "input"
ALL = "all"
MAX_STAGES = 1000


def file_name(name: str) -> str:
    if (
        not name
        or name[0] == "."
        or len(name) > 120
        or any(c in '/\\:*?"<>|' or c < " " for c in name)
    ):
        raise ValueError("it becomes a file's name, so keep to letters, digits, `_` and `-`")
    return name


def _stage_id(name: str) -> str:
    if name == INPUT or "." in name or not name:
        raise ValueError(f"an id holds no dot, and is neither empty nor `{INPUT}`")
    return name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


class Step(Parameters):
    """The keys that every entry of `stages` has, beside the stage's parameters."""

    use: str = Field(description="The stage.")
    id: Annotated[str, AfterValidator(_stage_id)] | None = Field(
        None, description="Its name in this file. Default: `use`."
    )
    upstream: str | Annotated[list[str], Field(min_length=2)] | None = Field(
        None,
        alias="from",
        description="The stage whose signal it takes, or `input`; for `join`, a list. Default: the "
        "one above.",
    )
    cache: bool = Field(True, description="Whether its results are kept in the cache.")
    enabled: bool = Field(True, description="If false, it is as if the stage were not there.")
    after: str | None = Field(
        None, description="In a file that `extends` another: the stage that this new one follows."
    )
    channels: (
        Annotated[
            list[Channel], BeforeValidator(_listed, json_schema_input_type=Channel | list[Channel])
        ]
        | None
    ) = Field(
        None,
        min_length=1,
        description="Confines a stage that only changes samples to these channels. Others pass.",
    )


class PipelineFile(Parameters):
    """A pipeline: recordings, the stages that they pass, and what is written."""

    version: int = Field(1, ge=1, description="The version of this file's format.")
    extends: str | None = Field(
        None, description="A file, or a template of `init`, of which this one states the changes."
    )
    vars: dict[str, Any] | None = Field(None, description="Values for which `${NAME}` stands.")
    name: Annotated[str, AfterValidator(file_name)] | None = Field(
        None, description="Names the default output folder. Default: the file's stem."
    )
    seed: int = Field(0, ge=0, description="Fixes every random draw.")
    plugins: Texts = Field(
        [], description="Python files (relative to this file) or modules that define more stages."
    )
    input: Any = Field(description="The recordings.")
    stages: list[Any] | None = Field(
        None, max_length=MAX_STAGES, description="The steps. None at all is a conversion."
    )
    outputs: dict[str, Any] = Field(min_length=1, description="What to write, by name.")
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(
        {}, description="`ID.PARAM: [values]`. Every combination runs into a folder of its own."
    )

    @model_validator(mode="before")
    @classmethod
    def _not_newer(cls, given: Any) -> Any:
        version = given.get("version") if isinstance(given, dict) else None
        if isinstance(version, int) and version > 1:
            raise ValueError(f"its `version` is {version}, but this release reads 1. Upgrade it")
        return given
