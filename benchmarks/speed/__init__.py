"""The sections of `python -m benchmarks`. Each module whose name does not begin with `_` defines:

TITLE = "Latency"                  # the heading of its section
def report(bench: Bench) -> str    # the section's Markdown: the method, and the tables
"""

import os
import subprocess
import sys
import tempfile
import textwrap
import venv
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[2]
MISSED = "**missed**"
PATIENCE_S = 300  # for any one wait


class Unavailable(Exception):
    """The machine lacks something that a section needs."""


@dataclass(frozen=True)
class Bench:
    """What a section is given. `scratch` is deleted after it, and `cache` is kept."""

    scratch: Path
    cache: Path
    quick: bool = False
    profile: bool = False

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    @property
    def environment(self) -> dict[str, str]:
        """As a user has it: with compiled modules, which an installed wheel has, and no thread limits."""
        dropped = ("PYTHONDONTWRITEBYTECODE", "PYTHONPATH", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
        kept = {key: value for key, value in os.environ.items() if key not in dropped}
        return kept | {"PYTHONPYCACHEPREFIX": str(self.cache / "bytecode")}

    def output(self, *command: object, **variables: str) -> str:
        """What a command prints, run in the checkout."""
        done = subprocess.run(
            list(map(str, command)),
            env=self.environment | variables,
            cwd=ROOT,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE_S,
        )
        if done.returncode:
            raise RuntimeError(f"{command[0]} exited with {done.returncode}:\n{done.stderr[-3000:]}")
        return done.stdout

    def python_with(self, requirement: str, name: str | None = None) -> Path:
        """The interpreter of an environment of its own that has a baseline's package."""
        folder = self.cache / (name or requirement.replace("==", "-"))
        python, complete = folder / "bin" / "python", folder / "complete"
        if not (complete.exists() and python.exists()):
            print(f"installing {requirement} in {folder}", file=sys.stderr)
            venv.create(folder, clear=True, symlinks=True, with_pip=True)
            self.output(python, "-m", "pip", "install", "--quiet", "--no-compile", requirement)
            complete.touch()
        return python


def verdict(target: str, met: bool) -> str:
    """A table's cell. The command exits with 1 if any says that its target was missed."""
    return f"{target}: {'met' if met else MISSED}"


def section(*parts: str) -> str:
    """Paragraphs, which are wrapped, and tables and code blocks, which are not."""
    return "\n\n".join(
        part if part.startswith(("|", "```")) else textwrap.fill(part, 116, break_on_hyphens=False)
        for part in parts
        if part
    )
