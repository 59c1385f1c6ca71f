"""`python -m docs.generate` writes docs/stages.md. With `--pictures` it draws too."""

from argparse import ArgumentParser

from docs.generate.page import PAGE, page_text, picture_path
from docs.generate.scenes import SCENES


def main() -> None:
    parser = ArgumentParser(prog="python -m docs.generate", description=__doc__)
    parser.add_argument(
        "--pictures", nargs="*", metavar="NAME", help="draw these stages' pictures, or else all"
    )
    names = parser.parse_args().pictures
    if unknown := sorted(set(names or ()) - set(SCENES)):
        parser.error(f"docs/generate/scenes/ has no scene for {', '.join(unknown)}.")
    PAGE.write_text(page_text(), "utf-8", newline="\n")
    if names is not None:
        from docs.generate.drawing import draw
        from docs.generate.staging import rows_of

        for name in names or SCENES:
            draw(rows_of(name, SCENES[name]), picture_path(name))


main()
