"""The manual's pages, and the examples on them."""

import re
import shlex
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


def read(page):
    """The text of a page, given by its name in docs/ or by its whole path."""
    return (DOCS / page).read_text(encoding="utf-8")


def examples(page, language):
    return re.findall(f"```{language}\n(.*?)```", read(page), re.DOTALL)


def commands(page):
    """The words of each line of a page's shell examples."""
    lines = [line for example in examples(page, "sh") for line in example.splitlines()]
    return [words for line in lines if (words := shlex.split(line, comments=True))]
