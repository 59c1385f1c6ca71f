"""How a pipeline is run. Only `fitted` changes a result, and `limit` changes which there are."""

import os
from dataclasses import dataclass
from pathlib import Path

from pipeline_engine.util.errors import PipelineError

DEFAULT_CACHE = ".pipeline-cache"
DEFAULT_CACHE_SIZE = "50GB"


@dataclass(frozen=True)
class Options:
    out: str | os.PathLike[str] | None = None
    cache: str | os.PathLike[str] | None = DEFAULT_CACHE
    cache_size: int | None = None
    jobs: int | None = None
    limit: int | None = None
    fail_fast: bool = False
    scheduler: str | None = None
    progress: bool = False
    fitted: str | os.PathLike[str] | None = None
    replace: bool = False
    """Whether it may take the place of another pipeline's outputs, or of a fuller run's."""
    other_input: bool = False
    """Whether the call names the recordings, in place of the file."""

    def __post_init__(self) -> None:
        for name in ("jobs", "limit"):
            if (value := getattr(self, name)) is not None and value < 1:
                raise PipelineError(f"`--{name}` is {value}, but must be at least 1.")

    def folder(self, name: str) -> Path:
        """Where the outputs of the pipeline of this name go."""
        default = Path("out", f"{name}-trial" if self.limit else name)
        return Path(os.path.abspath(os.path.expanduser(default if self.out is None else self.out)))
