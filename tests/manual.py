"""Read the manual's pages, and follow them as a reader would.

The blocks of a page share one folder, and run in order:

- `python` runs, in one namespace for the page.
- `yaml` is validated, and runs if it is a whole file that simulates its input.
- Of `sh`, the `run-pipeline` lines run.
- `text` straight after `sh` or `python` is what that printed. `...` skips, and times may differ.
- A block that starts with `# NAME.py`, `# NAME.yaml` or `# NAME.csv` is saved under that name.

A comment on the line above a block changes that:

- `<!-- not run: WHY -->` leaves it out.
- `<!-- fails -->` expects an invalid file, or an exit status other than 0.
- `<!-- gives: data/mitdb/100.* ... -->` stands for a download of just those public files.
  `PATTERN=FOLDER` puts them into another folder.
"""

import re
import runpy
import shlex
import textwrap
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import yaml
from markdown_it import MarkdownIt

from pipeline_engine.cli import main

PUBLIC = re.compile(r"\bdata/(mitdb|nstdb|noise|ludb|qtdb|ptbxl|circor|cinc2016|sinus)\b")
SAVED = re.compile(r"# ([\w./-]+\.(?:py|yaml|csv))(?:[:,].*)?\n")
TIME = re.compile(r"\d+\.\d+(?= s\b)|(?<= )\d+\.\d\d$")
AROUND_A_PART = {"input": "{simulate: ecg}", "outputs": "{index: {format: table}}"}


@dataclass
class Block:
    language: str
    text: str
    line: int
    mark: str
    follows_block: bool


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text("utf-8"))


def blocks_of(page):
    tokens = tokens_of(page)
    for before, token in pairwise([None, *tokens]):
        if token.type == "fence":
            kind = before and before.type
            comment = kind == "html_block" and re.match(r"\s*<!--(.*)-->", before.content, re.S)
            mark = comment[1].strip() if comment else ""
            yield Block(token.info.strip(), token.content, token.map[0] + 1, mark, kind == "fence")


def links_of(page):
    for block in tokens_of(page):
        for token in block.children or [block]:
            if token.type in ("link_open", "image"):
                yield token.attrs.get("href", token.attrs.get("src"))
            elif token.type.startswith("html"):
                yield from re.findall(r'(?:href|src)="([^"]*)"', token.content)


@cache
def anchors_of(page):
    """As GitHub makes them from the headings."""
    tokens, anchors = tokens_of(page), []
    for opening, heading in pairwise(tokens):
        if opening.type == "heading_open":
            words = "".join(part.content for part in heading.children).lower()
            anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
            numbered = (f"{anchor}-{n}" if n else anchor for n in range(len(anchors) + 1))
            anchors.append(next(free for free in numbered if free not in anchors))
    return anchors


def check_printed(shown, printed):
    """Each line that the page shows was printed, in that order."""
    lines = (" ".join(TIME.sub("T", line).split()) for line in printed.splitlines())
    for line in filter(str.strip, shown.splitlines()):
        parts = " ".join(TIME.sub("T", line).split()).split("...")
        pattern = re.compile(".*".join(map(re.escape, parts)))
        found = line.strip() == "..." or any(map(pattern.fullmatch, lines))
        assert found, f"the page shows\n{line}\nbut what is printed is\n{printed}"


class Reader:
    """Works in the current folder. `shared()` gives the public data's folder, or skips."""

    def __init__(self, capfd, shared):
        self._capfd, self._shared = capfd, shared
        self._namespace = {"__name__": "__main__"}
        self._printed = None

    def follow(self, page):
        for block in blocks_of(page):
            try:
                self._do(block)
            except Exception as error:
                error.add_note(f"in the block at {page.name}:{block.line}")
                raise

    def _do(self, block):
        printed, self._printed = self._printed, None
        self._capfd.readouterr()
        if block.mark.startswith("gives:"):
            return self._download(block.mark.split()[1:])
        if block.mark.startswith("not run:"):
            return None
        assert block.mark in ("", "fails"), f"unknown mark `{block.mark}`"
        name = self._save(block)
        match block.language:
            case "python":
                self._python(block, name)
            case "yaml":
                self._yaml(block, name)
            case "sh":
                self._shell(block)
            case "text" if block.follows_block and printed is not None:
                check_printed(block.text, printed)
            case other:
                assert other not in ("py", "yml", "bash", "shell", "console"), "this would not run"
        return None

    def _save(self, block):
        if not (first := SAVED.match(block.text)):
            return None
        path = Path(first[1])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(block.text[first.end() if path.suffix == ".csv" else 0 :], "utf-8")
        return first[1]

    def _python(self, block, name):
        self._provide_data(block.text)
        if name:
            for key, value in runpy.run_path(name).items():
                if key.startswith("test_"):
                    value()
        else:
            exec(compile(block.text, f"<line {block.line}>", "exec"), self._namespace)
        self._printed = "".join(self._capfd.readouterr())

    def _yaml(self, block, name):
        text, content = block.text, yaml.safe_load(block.text)
        if isinstance(content, list):
            text, content = "stages:\n" + textwrap.indent(text, "  "), {}
        whole = "extends" in content
        added = [
            f"{key}: {value}\n"
            for key, value in AROUND_A_PART.items()
            if key not in content and not whole
        ]
        if added or not name:
            name = f"line-{block.line}.yaml"
            Path(name).write_text(text + "".join(added), "utf-8")
        self._command(["validate", name], block)
        if not added and not block.mark and content.get("input", {}).get("simulate"):
            # With a cache of its own, so that the page's commands find what a reader's would.
            self._command([name, "--out", f".out-{block.line}", "--cache", ".blocks"], block)

    def _shell(self, block):
        printed = []
        for line in block.text.replace("\\\n", " ").splitlines():
            if not re.match(r"\s*(\S*/)?run-pipeline\b", line):
                continue
            command, _, target = re.split(r" (?:\||&&|#) ", line)[0].partition(" > ")
            words = shlex.split(command)[1:]
            files = [Path(word) for word in words if word.endswith(".yaml") and Path(word).exists()]
            if words[:1] not in (["validate"], ["init"]):
                self._provide_data(command, *(file.read_text("utf-8") for file in files))
            out, err = self._command(words, block)
            printed += [err, out]
            if target:
                Path(target.strip()).write_text(out, "utf-8")
        self._printed = "".join(printed) if printed else None

    def _command(self, words, block):
        self._capfd.readouterr()
        try:
            status = main(words)
        except SystemExit as exit:
            status = exit.code
        out, err = self._capfd.readouterr()
        said = f"run-pipeline {shlex.join(words)} gave status {status}:\n{out}{err}"
        assert bool(status) == (block.mark == "fails"), said
        return out, err

    def _provide_data(self, *texts):
        for name in PUBLIC.findall(re.sub(r"#.*", "", "\n".join(texts))):
            Path("data").mkdir(exist_ok=True)
            with suppress(FileExistsError):
                Path("data", name).symlink_to(self._shared() / "data" / name)

    def _download(self, patterns):
        for pattern in patterns:
            pattern, _, folder = pattern.partition("=")
            files = list(self._shared().glob(pattern))
            assert files, f"there is no public file {pattern}"
            for file in files:
                link = Path(folder, file.name) if folder else file.relative_to(self._shared())
                link.parent.mkdir(parents=True, exist_ok=True)
                link.symlink_to(file)
