"""The manual's Python examples, and its list of what is public."""

import ast
import contextlib
import importlib
import re

import numpy as np
import pytest

from replay import simulate
from tests.support.command import kinestream
from tests.support.manual import DOCS, PAGES, commands, examples, read

PACKAGES = ("streamer", "replay", "algorithms")
WITH_PYTHON = [page for page in PAGES if examples(page, "python")]
SWAY = np.sin(np.arange(3000).reshape(-1, 3) / 100)
LEFT_TO_THE_READER = {
    "movement.md": {"gyroscope": SWAY},
    "tug.md": {"acc_m_s2": SWAY + np.array([0, 0, 9.81]), "gyr_rad_s": SWAY},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Holds the file that the examples open."""
    folder = tmp_path_factory.mktemp("examples")
    for _, *arguments in commands("python.md"):
        kinestream(*arguments, cwd=folder)
    return folder


def run(page, folder):
    """Run a page's examples one after the other, and return the names they leave."""
    names = dict(LEFT_TO_THE_READER.get(page.name, {}))
    with contextlib.chdir(folder):
        for number, example in enumerate(examples(page, "python"), 1):
            exec(compile(example, f"{page.name}, example {number}", "exec"), names)
    return names


def listed():
    table = read("python.md").partition("## What is public")[2]
    rows = re.findall(r"^\| `([\w.]+)` \|(.*)", table, re.MULTILINE)
    return {package: sorted(re.findall(r"`(\w+)`", names)) for package, names in rows}


def private_imports(source):
    imported = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            imported += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Import):
            imported += [(alias.name, "") for alias in node.names if alias.name not in listed()]
    ours = [(module, name) for module, name in imported if module.partition(".")[0] in PACKAGES]
    return [(module, name) for module, name in ours if name not in listed().get(module, ())]


def test_the_python_page_finds_what_the_simulated_person_did(folder):
    found, truth = run(DOCS / "python.md", folder), simulate().truth
    assert len(found["movements"]) == len(truth.movements)
    assert len(found["contacts"]) == pytest.approx(sum(step.side == "left" for step in truth.steps), abs=4)
    assert [test.transitions for test in found["tests"]] == [
        pytest.approx(truth.tugs[0].transitions, abs=0.5)
    ]
    assert {"gait_bout", "tug"} <= {event.type for event in found["live"] if event.status == "final"}


def test_the_python_page_shows_what_its_example_of_streams_prints(folder, capsys):
    run(DOCS / "python.md", folder)
    (shown,) = examples("python.md", "text")
    assert shown in capsys.readouterr().out


@pytest.mark.parametrize(
    "page", [p for p in WITH_PYTHON if p.name != "python.md"], ids=lambda page: page.name
)
def test_the_examples_of_other_pages_run(page, folder):
    assert run(page, folder).keys() > {"__builtins__"}


@pytest.mark.parametrize("path", [*WITH_PYTHON, *DOCS.rglob("*.py")], ids=lambda path: path.name)
def test_examples_import_only_public_names(path):
    source = read(path) if path.suffix == ".py" else "\n".join(examples(path, "python"))
    assert private_imports(source) == []


def test_the_list_of_public_names_is_what_the_packages_offer():
    inits = [path for package in PACKAGES for path in (DOCS.parent / package).rglob("__init__.py")]
    offering = [path.parent.relative_to(DOCS.parent) for path in inits if "__all__ =" in read(path)]
    names = {".".join(path.parts) for path in offering} - {"streamer.cli"}  # that offers only the command
    packages = [importlib.import_module(name) for name in names]
    assert listed() == {package.__name__: sorted(package.__all__) for package in packages}
    assert all(hasattr(package, name) for package in packages for name in package.__all__)
