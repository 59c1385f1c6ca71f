"""Sets up .venv when that is needed, and then runs the command or the tests. See `dev`."""

import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = Path(os.environ.get("CARDIOPIPE_VENV") or ROOT / ".venv").absolute()
WINDOWS = sys.platform == "win32"
PARALLEL = ["--numprocesses", "auto", "--maxprocesses", "8", "--dist", "worksteal"]


def program(name: str) -> Path:
    return VENV / "Scripts" / f"{name}.exe" if WINDOWS else VENV / "bin" / name


def call(*words: object) -> None:
    if status := subprocess.call(list(map(str, words))):
        sys.exit(status)


def install(purpose: str, extras: str) -> None:
    """Again only after pyproject.toml has changed."""
    wanted, note = (ROOT / "pyproject.toml").read_bytes(), VENV / f"installed-for-{purpose}"
    if note.exists() and note.read_bytes() == wanted:
        return
    print(f"Installing into {VENV}. This takes a minute or two, once.", file=sys.stderr)
    if not program("pip").exists():
        call(sys.executable, "-m", "venv", VENV)
    # An older wheel rather than a newer source, which would need a compiler.
    options = ["--quiet", "--disable-pip-version-check", "--prefer-binary"]
    call(program("pip"), "install", *options, "-e", f"{ROOT}{extras}")
    call(program("python"), "-m", "compileall", "-q", ROOT / "pipeline_engine", ROOT / "stages")
    note.write_bytes(wanted)


def become(name: str, arguments: list[str]) -> None:
    path = str(program(name))
    if not WINDOWS:
        os.execv(path, [path, *arguments])
    signal.signal(signal.SIGINT, lambda *_: None)  # The program hears Ctrl-C too, and ends itself.
    call(path, *arguments)


def main() -> None:
    command, arguments = sys.argv[1:2], sys.argv[2:]
    if command == ["run"]:
        install("run", "")
        become("run-pipeline", arguments)
    elif command == ["test"]:
        install("test", "[test]")
        os.chdir(ROOT)
        become("pytest", [*PARALLEL, *arguments])
    else:
        print("usage: ./dev run ARGUMENTS | ./dev test", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
