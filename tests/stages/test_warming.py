"""`run-pipeline warm` leaves no kernel to be compiled later."""

import ast
import subprocess
import sys

from tests.conftest import ROOT

LOADED = """
import sys
from pipeline_engine.cli import main
assert main(["warm"]) == 0
for name, module in list(sys.modules.items()):
    if name.startswith("stages.") and name.endswith("_kernel"):
        print(*(f"{name}.{key}" for key, k in vars(module).items() if getattr(k, "signatures", ())))
"""


def entry_kernels():
    """Those that no other kernel of their file calls."""
    for file in (ROOT / "stages").rglob("*_kernel.py"):
        module = ".".join(file.relative_to(ROOT).with_suffix("").parts)
        functions = [n for n in ast.parse(file.read_bytes()).body if isinstance(n, ast.FunctionDef)]
        kernels = [
            f for f in functions if any("kernel" in ast.unparse(d) for d in f.decorator_list)
        ]
        inner = {n.id for f in kernels for n in ast.walk(f) if isinstance(n, ast.Name)}
        yield from (f"{module}.{f.name}" for f in kernels if f.name not in inner)


def test_warm_calls_every_kernel():
    loaded = subprocess.check_output([sys.executable, "-c", LOADED], text=True).split()
    assert len(wanted := set(entry_kernels())) > 20
    assert wanted - set(loaded) == set()
