"""The manual as a whole: its links lead somewhere, and it leaves out no setting."""

import dataclasses
import re
import typing
from urllib.parse import unquote, urlsplit

import pytest

from streamer import Settings
from streamer.analyses import registry
from tests.support.manual import DOCS, PAGES, examples, read

SECTIONS = {name: kind for name, kind in typing.get_type_hints(Settings).items() if not name.startswith("_")}
ANALYSES = ("movement", "gait", "tug", "cimap")
SAME_AS_ANOTHER = {("files", "streams")}  # takes the keys of lsl.streams
FENCED = re.compile(r"```.*?```", re.DOTALL)


def anchors(page):
    """What GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    target = page.parent / unquote(link.path) if link.path else page
    return target.exists() and (
        not link.fragment or target.suffix != ".md" or link.fragment in anchors(target)
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", read(page)))
    links = [urlsplit(link) for link in re.findall(r"\]\(([^)\s]+)", prose)]
    assert [link.geturl() for link in links if not link.scheme and not resolves(page, link)] == []


def keys(kind, path):
    """The path of every setting in a type, without the names that users choose for their tables."""
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        return [
            key for field in dataclasses.fields(kind) for key in keys(hints[field.name], (*path, field.name))
        ]
    tables = [inner for inner in typing.get_args(kind) if dataclasses.is_dataclass(inner)]
    return keys(tables[0], path) if tables and path not in SAME_AS_ANOTHER else [path]


def named(page):
    """The words that a page has in code type, or in its TOML examples."""
    code = [*re.findall(r"`([^`]+)`", FENCED.sub("", read(page))), *examples(page, "toml")]
    return set(re.findall(r"\w+", " ".join(code)))


@pytest.mark.parametrize("section", [*SECTIONS, *ANALYSES])
def test_every_setting_is_in_the_manual(section):
    kind = SECTIONS[section] if section in SECTIONS else registry.load(section).settings_type
    pages = [named(page) for page in PAGES if DOCS in page.parents]
    settings = keys(kind, (section,))
    assert settings
    assert [".".join(key) for key in settings if not any(words.issuperset(key) for words in pages)] == []
