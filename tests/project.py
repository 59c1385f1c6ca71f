"""A user's folder, with recordings, a pipeline file and a plugin whose stages are quick."""

import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import yaml

from pipeline_engine import run
from pipeline_engine.cli import main

COMMAND = [sys.executable, "-m", "pipeline_engine"]
TOYS = Path(__file__).with_name("toys")


class Project:
    def __init__(self, folder, capfd):
        self.folder, self._capfd = folder, capfd
        self.out, self.cache = folder / "out" / "p", folder / ".pipeline-cache"
        self.data, self.file = folder / "data", folder / "p.yaml"
        shutil.copytree(TOYS, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__*"))
        self.add("a", "b", "c")
        self.write([{"use": "gain"}, {"use": "offset"}])

    def add(self, *ids, length=200, seed=0):
        for id in ids:
            path = self.data / f"{id}.npy"
            path.parent.mkdir(parents=True, exist_ok=True)
            rng = np.random.default_rng([seed, *id.encode()])
            np.save(path, rng.normal(size=(2, length)).astype(np.float32))

    def signal(self, id):
        return np.load(self.data / f"{id}.npy")

    def write(self, stages, outputs=None, input=None, **more):
        content = {
            "plugins": ["toy_stages.py"],
            "input": {"path": "data", "fs": 100} | (input or {}),
            "stages": stages,
            "outputs": outputs or {"x": {"format": "npy"}},
        }
        self.file.write_text(yaml.safe_dump(content | more, sort_keys=False))

    def run(self, **options):
        return run(self.file, **{"jobs": 1} | options)

    def computed(self, **options):
        """Run, and give how many recordings each stage computed."""
        return {id: counts["computed"] for id, counts in self.run(**options).stages.items()}

    def command(self, *words):
        """The exit status and all that was printed, of the command in this process."""
        self._capfd.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:
            status = exit.code
        return status, "".join(self._capfd.readouterr())

    def start(self, *words, **how):
        """The real command on the pipeline file, as a process."""
        return subprocess.Popen(
            [*COMMAND, self.file.name, *map(str, words)],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            **how,
        )

    def record(self, folder=None):
        return json.loads(((folder or self.out) / "run.json").read_text())

    def contents(self, folder=None, hidden=False):
        """The bytes of every file that must be the same each time."""
        folder = Path(folder or self.out)
        files = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.is_file()}
        return {
            name: path.read_bytes()
            for name, path in files.items()
            if path.name != "run.json" and (hidden or not name.startswith("."))
        }

    def entries(self):
        return sorted(self.cache.glob("v*/??/*"))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)


def hear_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A test run in the background ignores it.
