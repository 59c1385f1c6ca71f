"""The example pipelines, which `init` copies and `extends` can name."""

from pathlib import Path


def templates() -> dict[str, Path]:
    """The examples: a wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).parent.parent
    folder = package / "templates"
    if not folder.is_dir():
        folder = package.parent / "examples" / "pipelines"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
