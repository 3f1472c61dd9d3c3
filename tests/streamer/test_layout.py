"""What keeps a new analysis to one folder, and the floors in their order."""

import ast
import json
import os
import re
import shutil
import subprocess
import sysconfig
from collections import Counter
from pathlib import Path

import pytest

from tests.support.command import kinestream

ROOT = Path(__file__).parents[2]
PACKAGES = ("streamer", "replay", "algorithms")
# Who else may name an analysis: those that need its events, and the commands that are about it.
ALSO_IN = {
    "movement": ("analyses/cimap/",),
    "gait": ("analyses/cimap/", "analyses/day/"),
    "tug": ("analyses/day/", "cli/tune.py", "offline/tuning/"),
    "cimap": ("cli/cimap.py", "cli/app.py"),
    "day": (),
}
NAMES = {
    "movement": r"[\"'/.]movement[\"'_.]|dynamos",
    "gait": r"gait|foot_contact|sensorrun",
    "tug": r"(?<![a-z])tug(?![a-z])",
    "cimap": r"cimap",
    "day": r"[\"'/]day[\"'/]|analyses\.day|algorithms\.daily|worn_s",
}


@pytest.mark.parametrize(
    "analysis", sorted(path.parent.name for path in ROOT.glob("streamer/analyses/*/analysis.py"))
)
def test_a_built_in_analysis_is_named_only_where_it_belongs(analysis):
    # The schema is generated, and `simulate` has an act that is called tug.
    allowed = (f"analyses/{analysis}/", *ALSO_IN[analysis], "event.schema.json", "cli/simulate.py")
    naming = [
        path.relative_to(ROOT / "streamer").as_posix()
        for path in (ROOT / "streamer").rglob("*")
        if path.suffix in (".py", ".js", ".css", ".html", ".json")
        and re.search(NAMES[analysis], path.read_text("utf-8"), re.IGNORECASE)
    ]
    assert f"analyses/{analysis}/analysis.py" in naming
    assert [name for name in naming if not name.startswith(allowed)] == []


def test_the_schema_file_is_what_the_analyses_declare():
    written = json.loads((ROOT / "streamer" / "event.schema.json").read_text("utf-8"))
    assert written == json.loads(kinestream("schema").stdout), (
        "kinestream schema > streamer/event.schema.json"
    )


def test_no_class_name_occurs_twice():
    names = Counter(
        node.name.lstrip("_")
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize(
    ("file", "line", "complaint"),
    [
        ("loose.py", "", "streamer.loose"),
        ("runtime/start.py", "import streamer.views.wording", "not allowed to import streamer.views"),
        ("analyses/tug/tables.py", "import streamer.analyses.gait.tables", "import streamer.analyses.gait"),
        ("report/page.py", "import streamer.fleet.state", "not allowed to import streamer.fleet"),
    ],
)
def test_import_linter_refuses_a_loose_module_and_a_circle(tmp_path, file, line, complaint):
    pytest.importorskip("importlinter", reason="the lint extra is not installed")
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "streamer" / file).open("a") as source:
        print(line, file=source)
    command = [Path(sysconfig.get_path("scripts")) / "lint-imports", "--config", ROOT / "pyproject.toml"]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert done.returncode == 1
    assert complaint in done.stdout
