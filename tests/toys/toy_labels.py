"""Column stages, a format of many recordings, and a writer: what a plugin can add."""

import json
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from pipeline_engine import ColumnStage, Contents, ItemWriter, Labels, Member, Reader, Target


class OneHot(ColumnStage):
    use: Literal["one_hot"]
    column: str = "kind"
    classes: list[str]

    @property
    def target(self):
        return Target(tuple(self.classes))

    def label(self, columns, context):
        values = columns[self.column].astype(str)
        target = (values[:, None] == np.array(self.classes)).astype(np.float32)
        context.set_aside("has no class", int((~target.any(axis=1)).sum()))
        return Labels(target.any(axis=1), values, target)


class Book(Reader):
    """A JSON mapping from names to lists of samples."""

    format: Literal["book"]
    gain: float = 1.0
    extensions: ClassVar[tuple[str, ...]] = (".book",)

    @property
    def has_members(self):
        return True

    def members(self, path, fields):
        pages = json.loads(Path(path).read_text())
        return [Member(name, len(page), json.dumps(page)) for name, page in pages.items()]

    def read(self, path):
        raise ValueError("it holds many recordings.")

    def read_member(self, path, name):
        return Contents.of(np.array([json.loads(Path(path).read_text())[name]]) * self.gain)


class Sums(ItemWriter):
    format: Literal["sums"]
    digits: int = 1

    def write(self, item, stem):
        path = Path(f"{stem}.sum")
        path.write_text(f"{item.signal.sum():.{self.digits}f}")
        return [path]
