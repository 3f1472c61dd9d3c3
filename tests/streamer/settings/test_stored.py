import json

import pytest

from streamer import load_settings
from streamer.settings.stored import deciding, on_top_of, resumed
from tests.support.command import kinestream, parse, pick
from tests.support.plugins import with_plugin

LABELLER = """
from dataclasses import dataclass
from streamer import Analysis, Finding, Track

@dataclass(frozen=True)
class Options:
    text: str = ""
    texts: tuple[str, ...] = ()

class Plugin(Analysis):
    name, settings_type = "labeller", Options

    def tracks(self, channels):
        return [Track("all", tuple(sorted(channels)))]

    def finalize(self, window, carry):
        return [Finding("label", window.start, window.end, vars(self.settings))], carry
"""


def test_stored_settings_come_back_whole_under_those_given():
    given = ["windows.given=1:2", "gait.method=sensorrun", "tug.calibrate_label=time:start"]
    stored = deciding(load_settings(None, given))
    assert stored["windows"]["max_s"] == 600
    assert deciding(on_top_of(stored, load_settings())) == stored
    changed = on_top_of(stored, load_settings(None, ["windows.mode=whole"]))
    assert (changed.windows.kind, changed.of("gait").method) == ("whole", "sensorrun")


def test_stored_settings_never_name_code_to_run_and_say_so(caplog):
    stored = deciding(load_settings()) | {"uninstalled": {"key": 1}}
    stored["gait"] |= {"detector": "absent_module:function", "aggregates": ["mean", "absent_module:function"]}
    assert "absent_module" not in str(deciding(on_top_of(stored, load_settings())))
    assert [message.split()[2] for message in caplog.messages] == ["gait.aggregates", "gait.detector"]
    caplog.clear()
    on_top_of(stored, load_settings(None, ["gait.aggregates=mean", "gait.detector=statistics:mean"]))
    assert not caplog.messages


def test_a_plugins_text_with_a_colon_is_kept_unless_it_names_code(tmp_path):
    options = {"cwd": tmp_path, "env": with_plugin(tmp_path, "labeller", LABELLER)}
    texts = ["12:30", "left:right", "http://localhost:80", "1:2", "site:berlin", "code:A12", "test:retest"]
    given = [
        "labeller.text=trial: a",
        f"labeller.texts={json.dumps([*texts, 'os:getcwd', 'code:interact', 'my.py:run'])}",
    ]
    kinestream("simulate", "a.h5", "--act", "stand:3", **options)
    flags = [word for setting in given for word in ("--set", setting)]
    kinestream("analyze", "a.h5", "--analysis", "labeller", "--out", "out", *flags, **options)
    again = kinestream("analyze", *tmp_path.glob("out/recordings/*/*.h5"), **options)
    assert pick(parse(again.stdout), "label")[0]["data"] == {"text": "trial: a", "texts": texts}
    assert again.stderr.count("labeller.texts names code") == 1


@pytest.mark.parametrize(
    ("change", "goes_on"), [({}, True), ({"clock": {"lateness_s": 2}}, False), ({"clock": {"x": 1}}, False)]
)
@pytest.mark.parametrize("trusted", [True, False])
def test_a_recording_from_before_id_version_resumes_with_its_ids(change, goes_on, trusted):
    stored = deciding(load_settings()) | change
    del stored["id_version"]
    settings, found = resumed("p", json.dumps(stored), load_settings(), trusted)
    assert (settings.id_version, found) == (1, goes_on)
