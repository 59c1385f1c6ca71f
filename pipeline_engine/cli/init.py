"""`run-pipeline init [TEMPLATE]`."""

import re
from argparse import Namespace
from pathlib import Path

from pipeline_engine.cli.printing import say, say_table
from pipeline_engine.config.templates import templates
from pipeline_engine.util.errors import PipelineError, suggestion

DEFAULT = "quickstart"


def main(arguments: Namespace) -> int:
    known = templates()
    if arguments.list:
        say_table([(name, _first_sentence(path)) for name, path in known.items()], "<<")
        return 0
    name = (arguments.template or DEFAULT).removesuffix(".yaml")
    if name not in known:
        raise PipelineError(f"there is no template `{name}`. {suggestion(name, known)}")
    target = Path(arguments.out or f"{name if arguments.template else 'pipeline'}.yaml")
    text = known[name].read_text("utf-8")
    copies = {target: known[name]}
    for other in sorted(known[name].parent.iterdir()):
        if other.suffix != ".yaml" and other.name in text:  # Its plugin, or its table.
            copies[target.with_name(other.name)] = other
    if taken := next((path for path in copies if path.exists()), None):
        raise PipelineError(f"{taken} exists already. Move it away, or choose another `--out`.")
    target.parent.mkdir(parents=True, exist_ok=True)
    for path, template in copies.items():
        path.write_bytes(template.read_bytes())
    data = "" if re.search(r"^ +simulate:", text, re.MULTILINE) else " --input YOUR_RECORDINGS"
    if re.search(r"^vars:", text, re.MULTILINE) and "${data}" in text:
        data = " --set vars.data=YOUR_DOWNLOAD"
    say(f"Wrote {' and '.join(map(str, copies))}. Next: run-pipeline {target}{data}")
    return 0


def _first_sentence(template: Path) -> str:
    comment = template.read_text("utf-8").removeprefix("# ").replace("\n# ", " ")
    return re.split(r"(?<=[.?])(?<! al\.)\s", comment)[0]
