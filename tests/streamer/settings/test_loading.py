import codecs

import pytest

from replay import InputError
from streamer import load_settings
from streamer.cli.settings import from_flags

CONFIG = """analysis = ["movement"]  # 90° turns are not of interest

[windows]
mode = "whole"
max_s = 120

[movement]
merge_lower_bound = false

[map]
XI-0042 = "left_shank"
"""


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
    ],
)
def test_a_config_file_as_people_save_it(tmp_path, save):
    (tmp_path / "saved.toml").write_bytes(save(CONFIG))
    overrides = ["analysis=movement", "windows.mode=whole", "windows.max_s=120", "map.XI-0042=left_shank"]
    assert load_settings(tmp_path / "saved.toml") == load_settings(
        None, [*overrides, "movement.merge_lower_bound=False"]
    )


def test_a_flag_overrules_set_which_overrules_the_file(tmp_path):
    (tmp_path / "c.toml").write_text(CONFIG)
    overrides = ["windows.max_s=30", "windows.mode=auto", "windows.start_label=007"]
    settings = from_flags(
        config=tmp_path / "c.toml", overrides=overrides, windows="markers", units=["acc=g,gyr=dps"]
    )
    assert (settings.windows.mode, settings.windows.max_s, settings.windows.start_label) == (
        "markers",
        30,
        "007",
    )
    assert settings.of("movement").merge_lower_bound is False
    assert (settings.files.map, settings.files.units) == (
        {"XI-0042": "left_shank"},
        {"acc": "g", "gyr": "dps"},
    )


def test_a_duration_alone_asks_for_marker_windows():
    assert from_flags(duration=5).windows.kind == "markers"
    assert from_flags(duration=5, given=["3"]).windows.spans() == [(3, 8)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gait.metod=gyro", "did you mean gait.method"),
        ("gate.method=gyro", "did you mean gait.method"),
        ("analysis=gate", "did you mean gait"),
        ("gait.method=best", "not one of auto, gyro, sensorrun"),
        ("windows.max_s=long", "windows.max_s: expected float"),
        ("windows.max_s=nan", "max_s must be"),
        ("windows.given=9:3", "must end after it starts"),
        ("windows.given=soon", "not START:END"),
        ("limits.subjects=0", "subjects must be above 0"),
        ("windows.max_s", "section.key=value"),
    ],
)
def test_a_bad_setting_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(None, [text])


def test_a_bad_file_is_named(tmp_path):
    (tmp_path / "c.toml").write_text("[windows]\nmode = whole\n")
    with pytest.raises(InputError, match=r"c\.toml is not valid TOML.*line 2"):
        load_settings(tmp_path / "c.toml")
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load_settings(tmp_path / "absent.toml")
