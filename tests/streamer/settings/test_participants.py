"""The table of participants, and which of a person's facts apply."""

import json

import pytest

from replay import InputError
from streamer import Person, Pipeline, load_settings
from streamer.settings import participants
from streamer.settings.personal import for_subject
from streamer.settings.stored import of_recording, on_top_of, resumed

TEXT = "subject,age,height_m,sensor_height_m,timezone\nbjörn,71,1.85,1.09,Europe/Stockholm\np02,68,1.6,,\n"
PEOPLE = {"björn": Person(1.85, 1.09, "Europe/Stockholm"), "p02": Person(1.6)}
SEMICOLONS = TEXT.replace(",", ";").replace(".", ",")
SAVED = {
    "plain": TEXT.encode(),
    "mark": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": TEXT.replace(",", "\t").encode("utf-16"),
    "windows": SEMICOLONS.encode("cp1252"),
    "sep": f"sep=;\n{SEMICOLONS}".encode(),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "quoted": "\n".join(f'"{line}"'.replace(";", '","') for line in SEMICOLONS.splitlines()).encode(),
    "spaces": TEXT.replace(",", " , ").encode(),
    "padded": f"Participant\n\n{TEXT}\n".replace("\n", ",,\n").encode(),
    "header": TEXT.replace("subject", "Subject").replace(",height_m", ',"Height\n(m)"').encode(),
    "unit": TEXT.replace("1.6", "1.60 m").replace("Europe/S", "europe/s").encode(),
    "twice": (TEXT + TEXT + "björn,,1.85\n").encode(),
    "total": (TEXT + "Total,139,3.45\n,,1.725\n").encode(),
    "bids": TEXT.replace("subject", "participant_id").replace(",,", ",n/a,n/a").replace(",", "\t").encode(),
}


@pytest.fixture
def load(tmp_path):
    def with_table(content, *overrides):
        path = tmp_path / "people.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_settings(None, [f"participants={path}", *overrides])

    return with_table


@pytest.mark.parametrize("form", SAVED)
def test_the_table_opens_as_it_was_saved(load, caplog, form):
    settings = load(SAVED[form])
    assert {name: for_subject(settings, name).person for name in PEOPLE} == PEOPLE
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (TEXT.replace("1.6", "172"), "line 3: height_m is in metres.*for 172 cm, write 1.72"),
        (TEXT.replace("1.6", "5.9"), "line 3: height_m is in metres"),
        (TEXT.replace("1.6", "tall"), "line 3: height_m is a number of metres.*'tall'"),
        (TEXT.replace("1.6,", "1.2,1.3"), "line 3: a sensor_height_m of 1.3 m does not fit"),
        (TEXT.replace("Stockholm", "Narnia"), "line 2: timezone is an IANA name"),
        (TEXT + "p02,68,1.7\n", "line 4: p02 has the height_m 1.7, but 1.6 on line 3"),
        (TEXT.replace("68", '"68'), "line 3: a quote is never closed"),
        ("subject,height_m\np,1,72\n", "line 2: .*decimal commas"),
        ("subject,height_m,notes\np,1,72\n", "line 2: 1,72 may be one height"),
        ("subject,height_m,notes\np,1,6\n", "line 2: 1,6 may be one height"),
        ("subject,sensor_height_m,notes\np,0,95\n", "line 2: 0,95 may be one height"),
        ("subject,height_m,Height (m)\n", "2 columns for height_m"),
        ("subject,height\np,1.72\n", "'height' is not read; name it height_m"),
        ("subject;timezone;Height (cm)\np;UTC;172\n", r"'Height \(cm\)' is not read"),
        ("name,height_m\np,1.72\n", "needs a header with the column subject"),
        ("", "needs a header"),
        (b"PK\x03\x04\x14\x00\x06\x00", "workbook.*save the sheet as CSV"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(load, content, complaint):
    with pytest.raises(InputError, match=complaint):
        load(content)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("subject,height_m,sensor_height_cm\np,1.7,100\n", "'sensor_height_cm' is not read"),
        ("subject,age,seat_height\np,70,45\n", "gives no facts"),
    ],
)
def test_a_column_that_is_of_no_use_gets_a_warning(load, caplog, text, warning):
    load(text)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("rows", "subject", "found"),
    [
        (["7"], "007", 0),
        (["7", "007"], "007", 1),
        (["7.0"], "7", 0),
        (["'007"], "007", 0),
        (['="007"'], "007", 0),
        (["07"], "007", None),
        (["sub-01"], "01", 0),
        (["1"], "sub-01", 0),
        (["sub-010", "sub-01"], "sub-01_task-walk_motion", 1),
        (["Anna"], "anna", 0),
        (["Anna", "ANNA"], "anna", None),
        (["s01"], "s01_t1", None),
    ],
)
def test_a_subject_finds_its_row_and_no_other(load, rows, subject, found):
    heights = [1.6, 1.7]
    settings = load("subject,height_m\n" + "".join(f"{row},{heights[n]}\n" for n, row in enumerate(rows)))
    assert for_subject(settings, subject).person.height_m == (None if found is None else heights[found])


def test_a_subject_without_a_row_is_named_once_and_a_flood_is_not(load, caplog, monkeypatch):
    monkeypatch.setattr(participants, "_MOST_NAMED", 3)
    settings = load(TEXT)
    for subject in ("a", "p02", "a", "b", "c", "d"):
        for_subject(settings, subject)
    assert [line.partition("subject ")[2][0] for line in caplog.messages] == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("subject", "overrides", "expected"),
    [
        ("other", [], Person(1.5, 0.9, "UTC")),
        ("other", ["person.height_m=1.7"], Person(1.7, None, "UTC")),
        ("other", ["person.height_m=none"], Person(None, None, "UTC")),
        ("other", ["person.timezone=europe/rome"], Person(1.5, 0.9, "Europe/Rome")),
        ("other", ["person.sensor_height_m=1.4"], Person(None, 1.4, "UTC")),
        ("p02", ["person.height_m=1.7"], Person(1.6, None, "UTC")),
        ("björn", ["person.height_m=none"], PEOPLE["björn"]),
    ],
)
def test_the_row_overrules_the_flag_and_the_flag_what_was_stored(load, subject, overrides, expected):
    stored = {"person": {"height_m": 1.5, "sensor_height_m": 0.9, "timezone": "UTC"}}
    settings = load(TEXT, *overrides)
    assert for_subject(settings, subject, stored).person == expected
    assert for_subject(on_top_of(stored, settings), subject).person == expected


@pytest.mark.parametrize("text", ["person.height_m=172", "person.timezone=+01:00", "participants=absent.csv"])
def test_a_bad_setting_is_refused(text):
    with pytest.raises(InputError, match=r"in metres|IANA|absent\.csv: No such file"):
        load_settings(None, [text])


def test_a_recording_names_no_file_to_read_and_opens_whatever_facts_it_has(caplog):
    settings = on_top_of({"participants": "absent.csv", "person": {"height_m": 1.7, "mass_kg": 70}})
    assert (settings.participants, settings.person) == (None, Person(1.7))
    assert on_top_of({"person": {"height_m": "tall"}}).person == Person()
    assert "left out" in caplog.text


def test_only_a_change_of_ones_own_row_is_a_change(load):
    stored = json.dumps(of_recording(for_subject(load(TEXT), "p02")))
    for text, goes_on in (
        (TEXT.replace("1.85", "1.8") + "p03,1,1.7\n", True),
        (TEXT.replace("1.6", "1.7"), False),
    ):
        settings, found = resumed("p02", stored, for_subject(load(text), "p02"), trusted=True)
        assert (settings.person, found) == (PEOPLE["p02"], goes_on)


def test_a_saved_pipeline_holds_nobody_elses_facts(load):
    saved = Pipeline("björn", load(TEXT)).save()
    assert b"Stockholm" in saved
    assert b"p02" not in saved
    assert b"people.csv" not in saved
