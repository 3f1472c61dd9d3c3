"""The manual as a whole: what its pages name exists, and each setting is described where it belongs.

A check takes a page's path and text, and returns its complaints. So it can be given a wrong page too.
"""

import dataclasses
import functools
import pkgutil
import re
import runpy
import tomllib
import typing
from urllib.parse import unquote, urlsplit

import pytest

from streamer import Settings
from streamer.analyses import registry
from tests.support.command import kinestream
from tests.support.manual import DOCS, PAGES, read

ROOT = DOCS.parent
HOMES = {
    "analysis": "settings.md",
    "id_version": "settings.md",
    "map": "settings.md",
    "person": "settings.md",
    "participants": "settings.md",
    "limits": "settings.md",
    "windows": "windows.md",
    "clock": "time.md",
    "storage": "storage.md",
    "files": "files.md",
    "mqtt": "mqtt.md",
    "senders": "mqtt.md",
    "lsl": "lsl.md",
    "web": "dashboard.md",
    "movement": "movement.md",
    "gait": "gait.md",
    "tug": "tug.md",
    "cimap": "cimap.md",
    "day": "days.md",
}
SECTIONS = {
    **{name: kind for name, kind in typing.get_type_hints(Settings).items() if not name.startswith("_")},
    **{name: registry.load(name).settings_type for name in ("movement", "gait", "tug", "cimap", "day")},
}
EXAMPLE_PLUGIN = runpy.run_path(str(DOCS / "example-plugin/kinestream_impact.py"))["ImpactAnalysis"]
NAMEABLE = SECTIONS | {EXAMPLE_PLUGIN.name: EXAMPLE_PLUGIN.settings_type}
SAME_AS_ANOTHER = {("files", "streams")}  # takes the keys of lsl.streams
ABOUT_BENCHMARKS = ("development.md", "performance.md", "validation.md")

ANY_NAME, ANY_ENTRY = "*", "[]"  # in a setting's path: a table that the user names, an entry of a list
PLACEHOLDER = re.compile(r"[A-Z]+|<\w+>")
FILE_NAME = re.compile(r"\.(py|md|toml|html|json|csv)$")
FLAG = r"(?<![\w-])--[a-z][\w-]*"
FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)


# Reading a page


def spans(text):
    """What a page has in code type, outside its examples."""
    return [" ".join(span.split()) for span in re.findall(r"`([^`]+)`", FENCED.sub("", text))]


def blocks(text, *languages):
    return [block for language, block in FENCED.findall(text) if language in languages]


def setting_rows(text):
    """The keys, default and meaning of each row in a page's tables of settings."""
    tables = re.findall(r"^\| Key \| Default \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    rows = [re.split(r"(?<!\\)\|", row)[1:-1] for table in tables for row in table.splitlines()]
    return [(spans(keys), default.strip(), meaning.strip()) for keys, default, meaning in rows]


# Links and paths


def anchors(text):
    """What GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", text), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page, text):
    def resolves(link):
        if not link.path:
            return link.fragment in anchors(text)
        target = page.parent / unquote(link.path)
        return target.exists() and (
            not link.fragment or target.suffix != ".md" or link.fragment in anchors(read(target))
        )

    prose = re.sub(r"`[^`]*`", "", FENCED.sub("", text))
    links = [urlsplit(link) for link in re.findall(r"\]\(([^)\s]+)", prose)]
    return [link.geturl() for link in links if not link.scheme and not resolves(link)]


def missing_sources(page, text):
    """The files, folders and Python names of this project that a page names, but that are not there."""

    def is_missing(name):
        if re.fullmatch(r"(streamer|replay|algorithms|tests|benchmarks)/[a-z\d_./-]*", name):
            return not (ROOT / name).exists()
        if re.fullmatch(r"(streamer|replay|algorithms)(\.\w+)+", name) and not FILE_NAME.search(name):
            try:
                pkgutil.resolve_name(name)
            except (ImportError, AttributeError):
                return True
        return False

    return [name for span in spans(text) if is_missing(name := span.partition("(")[0])]


# Settings


def defaults(kind, path, default=None):
    """The default of every setting in a type, by its path."""
    if dataclasses.is_dataclass(kind):
        hints, found = typing.get_type_hints(kind), {}
        for field in dataclasses.fields(kind):
            value = field.default_factory() if callable(field.default_factory) else field.default
            found |= defaults(hints[field.name], (*path, field.name), value)
        return found
    tables = [inner for inner in typing.get_args(kind) if dataclasses.is_dataclass(inner)]
    if tables and path not in SAME_AS_ANOTHER:
        return defaults(tables[0], (*path, ANY_NAME if typing.get_origin(kind) is dict else ANY_ENTRY))
    return {path: default}


DEFAULTS = {key: value for name, kind in SECTIONS.items() for key, value in defaults(kind, (name,)).items()}
DEFAULTS["id_version",] = Settings.id_version  # a value, where the others are tables or lists


def exists(kind, parts):
    """Whether these names lead to a setting, or to a table of settings, within a type."""
    if not parts:
        return True
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        meant = [name for name in hints if name == parts[0] or PLACEHOLDER.fullmatch(parts[0])]
        return any(exists(hints[name], parts[1:]) for name in meant)
    if typing.get_origin(kind) is dict:
        return exists(typing.get_args(kind)[1], parts[1:])
    return any(exists(inner, parts) for inner in typing.get_args(kind) if dataclasses.is_dataclass(inner))


def toml_keys(value, path=()):
    if isinstance(value, dict):
        return [key for name, inner in value.items() for key in toml_keys(inner, (*path, name))]
    entries = [entry for entry in value if isinstance(entry, dict)] if isinstance(value, list) else []
    return [key for entry in entries for key in toml_keys(entry, path)] or [path]


def invented_settings(page, text):
    code = " ".join([*spans(text), *blocks(text, "sh", "ini")])
    dotted = re.findall(rf"(?<![\w./-])(?:{'|'.join(NAMEABLE)})(?:\.[\w<>]+)++(?!\()", code)
    names = [name for name in dotted if not FILE_NAME.search(name)]
    names += re.findall(r"--set\s+'?([a-z][\w.]*)=", text)
    names += [key for keys, _, _ in setting_rows(text) for key in keys]
    paths = [tuple(name.split(".")) for name in names]
    paths += [key for example in blocks(text, "toml") for key in toml_keys(tomllib.loads(example))]
    return [
        ".".join((section, *rest))
        for section, *rest in dict.fromkeys(paths)
        if section != "project"  # that is a plug-in's pyproject.toml
        and not (section in NAMEABLE and exists(NAMEABLE[section], rest))
    ]


def stands_for(key, path):
    """Whether the key of a row means this setting. The row of a list covers the fields of its entries."""
    parts, path = key.split("."), path[: path.index(ANY_ENTRY)] if ANY_ENTRY in path else path
    return len(parts) == len(path) and all(
        part == name or PLACEHOLDER.fullmatch(part) for part, name in zip(parts, path, strict=True)
    )


def undescribed_settings(page, text):
    """The settings of this page's sections that have no row, or that the page does not spell out."""
    keys = [key for keys, _, meaning in setting_rows(text) for key in keys if meaning]
    words = {ANY_NAME, ANY_ENTRY, *re.findall(r"\w+", " ".join([*spans(text), *blocks(text, "toml")]))}
    return [
        ".".join(path)
        for path in DEFAULTS
        if page == DOCS / HOMES[path[0]]
        and not (words.issuperset(path) and any(stands_for(key, path) for key in keys))
    ]


def misplaced_settings(page, text):
    keys = [key for keys, _, _ in setting_rows(text) for key in keys]
    return [key for key in keys if page.name != HOMES.get(key.partition(".")[0], page.name)]


def stated(cell):
    """The values that a cell of defaults states. None if it uses words, such as "all ten"."""
    values = []
    for part in cell.replace("`[", "").replace("]`", "").split(", "):
        if number := re.fullmatch(r"`?(\d[\d,]*(?:\.\d+)?)`?( MiB)?", part):
            values.append(float(number[1].replace(",", "")) * (2**20 if number[2] else 1))
        elif part.strip("`") in ("true", "false"):
            values.append(part.strip("`") == "true")
        elif re.fullmatch(r"`[^`]+`", part):
            values.append(part.strip("`"))
        elif part != "none":
            return None
    return values


def wrong_defaults(page, text):
    def real(keys):
        values = [value for key in keys for path, value in DEFAULTS.items() if stands_for(key, path)]
        flat = [each for value in values for each in (value if isinstance(value, tuple) else [value])]
        return [value for value in flat if value not in (None, "", {})]  # a page calls these "none"

    return [
        ", ".join(keys)
        for keys, default, _ in setting_rows(text)
        if keys[0].partition(".")[0] in SECTIONS and stated(default) not in (None, real(keys))
    ]


# Commands and flags


@functools.cache
def flags_by_command():
    """What `--help` offers. The flags of `kinestream` itself are under the empty name."""

    def flags(help):
        return set(re.findall(f"^  ({FLAG})", help, re.MULTILINE))

    top = kinestream("--help").stdout
    names = re.findall(r"^  (\w+)", top.partition("Commands:")[2], re.MULTILINE)
    return {"": flags(top)} | {name: flags(kinestream(name, "--help").stdout) for name in names}


@functools.cache
def benchmark_flags():
    sources = [read(path) for path in (ROOT / "benchmarks").rglob("*.py")]
    return {flag for source in sources for flag in re.findall(rf'add(?:_argument)?\(\s*"({FLAG})"', source)}


def invented_commands_and_flags(page, text):
    """A flag after a command must be that command's. One that stands alone may be any command's."""
    offered = flags_by_command()
    anywhere = set().union(*offered.values(), benchmark_flags() if page.name in ABOUT_BENCHMARKS else ())
    lines = "\n".join(blocks(text, "sh", "ini")).replace("\\\n", " ").splitlines()
    complaints = []
    for piece in [piece.strip() for line in [*spans(text), *lines] for piece in re.split(r"&&|#", line)]:
        if call := re.match(r"(?:\S*bin/)?kinestream +(\w*)", piece):
            command = call[1]
            if command not in offered:
                complaints.append(f"kinestream {command}")
                continue
            allowed = offered[command]
        elif piece.startswith("--"):
            allowed = anywhere
        elif re.match(r"python (-m )?benchmarks", piece):
            allowed = benchmark_flags()
        elif (command := piece.partition(" ")[0]) in offered:
            allowed = offered[command]
        else:
            continue  # another program's
        complaints += [flag for flag in re.findall(FLAG, piece) if flag not in allowed]
    return complaints


CHECKS = (
    broken_links,
    missing_sources,
    invented_settings,
    undescribed_settings,
    misplaced_settings,
    wrong_defaults,
    invented_commands_and_flags,
)


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_is_right(page, check):
    assert check(page, read(page)) == []


def test_every_section_has_a_page():
    assert HOMES.keys() == SECTIONS.keys() == {path[0] for path in DEFAULTS}
    assert {DOCS / name for name in HOMES.values()} <= set(PAGES)


def test_the_readme_lists_every_page():
    table = read(ROOT / "README.md").partition("## Manual")[2]
    assert set(re.findall(r"\(docs/([\w-]+\.md)\)", table)) == {page.name for page in DOCS.glob("*.md")}


# The checks themselves


def table(*rows):
    return "".join(f"| {row} |\n" for row in ("Key | Default | Meaning", "--- | --- | ---", *rows))


@pytest.mark.parametrize(
    ("check", "text", "complaint"),
    [
        (broken_links, "See [gait](walking.md).", "walking.md"),
        (broken_links, "See [gait](gait.md#stairs).", "gait.md#stairs"),
        (broken_links, "## Here\nSee [here](#here) and [there](#there).", "#there"),
        (broken_links, "```sh\n# A comment\n```\nSee [it](#a-comment).", "#a-comment"),
        (missing_sources, "It is in `streamer/journal.py`.", "streamer/journal.py"),
        (missing_sources, "Call `streamer.report.draw(folder)`.", "streamer.report.draw"),
        (invented_settings, "Raise `gait.max_steps`.", "gait.max_steps"),
        (invented_settings, "Raise `gait.cutoff_hz`, not `gait.gyro.cutoff_hz`.", "gait.cutoff_hz"),
        (invented_settings, "Set `lsl.streams.KEY.place`.", "lsl.streams.KEY.place"),
        (invented_settings, "```sh\nkinestream run --set gate.method=gyro\n```", "gate.method"),
        (invented_settings, '```toml\n[senders.phone]\nplace = "thigh"\n```', "senders.phone.place"),
        (
            invented_settings,
            "```toml\n[tug.published]\nsit_to_stand = [{ hz = 1 }]\n```",
            "tug.published.sit_to_stand.hz",
        ),
        (invented_settings, table("`lateness_s` | 1 | Lacks its section"), "lateness_s"),
        (misplaced_settings, table("`gait.idle_s` | 5 | Belongs to gait"), "gait.idle_s"),
        (wrong_defaults, table("`clock.lateness_s` | 2 | A number"), "clock.lateness_s"),
        (wrong_defaults, table("`limits.payload_bytes` | 8 MiB | With a unit"), "limits.payload_bytes"),
        (wrong_defaults, table("`windows.mode` | `whole` | A text"), "windows.mode"),
        (wrong_defaults, table("`cimap.save_table` | `false` | A truth value"), "cimap.save_table"),
        (wrong_defaults, table("`cimap.emg.band_hz` | `[20, 400]` | A list"), "cimap.emg.band_hz"),
        (wrong_defaults, table("`windows.max_s` | none | It has one"), "windows.max_s"),
        (wrong_defaults, table("`storage.keep_gb` | 10 | It has none"), "storage.keep_gb"),
        (
            wrong_defaults,
            table("`tug.min_turn1_deg`, `tug.min_turn2_deg` | 90, 135 | Swapped"),
            "tug.min_turn1_deg, tug.min_turn2_deg",
        ),
        (invented_commands_and_flags, "Run `kinestream analyse FILE`.", "kinestream analyse"),
        (invented_commands_and_flags, "Add `--fast`.", "--fast"),
        (invented_commands_and_flags, "Add `--quick`, which only the benchmarks have.", "--quick"),
        (invented_commands_and_flags, "Run `analyze FILE --loop`, a flag of replay.", "--loop"),
        (invented_commands_and_flags, "```sh\nkinestream run --lsl \\\n  --report\n```", "--report"),
        (invented_commands_and_flags, "```sh\npython -m benchmarks --slow\n```", "--slow"),
    ],
)
def test_a_wrong_page_gets_a_complaint(check, text, complaint):
    assert check(DOCS / "time.md", text) == [complaint]


def without_row(page, key):
    text, count = re.subn(rf"^\| `{re.escape(key)}` \|.*\n", "", read(page), flags=re.MULTILINE)
    assert count == 1
    return text


@pytest.mark.parametrize(
    "instead",
    ["", "\nSee also `clock.max_bridge_s`.\n", "\n" + table("`clock.max_bridge_s` | 1 | ")],
    ids=["left out", "only mentioned", "without a meaning"],
)
def test_a_setting_needs_a_row_that_describes_it(instead):
    text = without_row("time.md", "clock.max_bridge_s") + instead
    assert undescribed_settings(DOCS / "time.md", text) == ["clock.max_bridge_s"]


def test_a_setting_that_moves_to_another_page_gets_a_complaint_on_both():
    moved = read("settings.md") + "\n" + table("`gait.idle_s` | 5.0 | The rest that closes a window")
    assert undescribed_settings(DOCS / "gait.md", without_row("gait.md", "gait.idle_s")) == ["gait.idle_s"]
    assert misplaced_settings(DOCS / "settings.md", moved) == ["gait.idle_s"]


def test_the_fields_of_a_lists_entries_must_be_named_too():
    complaints = undescribed_settings(DOCS / "tug.md", read("tug.md").replace("offset_swings", "swings"))
    assert {complaint.rpartition(".")[2] for complaint in complaints} == {"offset_swings"}
