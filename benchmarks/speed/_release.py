"""Release 1, the baseline of most sections: installed from its commit, in an environment of its own."""

import subprocess
from pathlib import Path

from benchmarks.speed import ROOT, Bench, Unavailable

_COMMIT = "f790721922e7c0a095949f0429c715feddf6978f"


def release_1(bench: Bench) -> Path:
    """Its `kinestream` command."""
    known = subprocess.run(["git", "cat-file", "-e", _COMMIT], cwd=ROOT, capture_output=True, check=False)
    if known.returncode:
        raise Unavailable("needs a clone whose history has release 1")
    return bench.python_with(f"git+{ROOT.as_uri()}@{_COMMIT}", "release-1").with_name("kinestream")
