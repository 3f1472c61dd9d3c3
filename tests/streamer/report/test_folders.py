import pytest
from scipy.io import loadmat

from replay import InputError
from replay.simulator import Drink, simulate
from streamer.report import write_report
from streamer.storage.folder import Folder, product_version
from tests.support.command import Running, kinestream, pick
from tests.support.plain_client import PlainClient, drinking, messages
from tests.support.report import body, panels, read_table, store


def drink(folder, subject="p"):
    finals = store(folder, simulate([Drink(2)], sensors=["right_wrist"], subject=subject).recording)
    return [event for event in finals if event.type == "movement"]


def contents(folder):
    return {
        path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*") if path.is_file()
    }


def test_an_unchanged_folder_keeps_its_report_and_a_changed_one_gets_another(tmp_path):
    drink(tmp_path)
    first = write_report(tmp_path)
    before = contents(tmp_path)
    again = kinestream("report", tmp_path)
    assert (again.stdout, "up to date" in again.stderr) == (f"{first}\n", True)
    assert contents(tmp_path) == before

    drink(tmp_path, "q")
    before = contents(tmp_path)
    assert write_report(tmp_path) == write_report(tmp_path) == tmp_path / "report-2.html"
    assert before.items() < contents(tmp_path).items()
    assert "\nq," in (tmp_path / "tables-2" / "movements.csv").read_text()


def test_tables_whose_report_was_deleted_are_not_overwritten(tmp_path):
    drink(tmp_path)
    write_report(tmp_path).unlink()
    assert write_report(tmp_path).name == "report-2.html"


def test_resent_events_count_once_and_half_a_line_not_at_all(tmp_path):
    movements = drink(tmp_path)
    events = Folder(tmp_path).events
    events.write_bytes(2 * events.read_bytes() + b'{"v":1,"id')
    assert len(panels(write_report(tmp_path), "Angular velocity")) == 1
    assert len(read_table(tmp_path, "movements")) == len(movements) > 0


@pytest.mark.parametrize("damaged", [False, True])
def test_without_its_recording_a_subject_keeps_their_numbers(tmp_path, damaged):
    movements = drink(tmp_path)
    (path,) = Folder(tmp_path).recordings()
    path.write_bytes(path.read_bytes()[:2000]) if damaged else path.unlink()
    page = body(write_report(tmp_path))
    assert "No samples were found for 1 figure" in page
    assert ("is damaged" in page) == damaged
    assert len(read_table(tmp_path, "movements")) == len(movements) > 0


def test_a_folder_is_drawn_although_its_windows_differ_whatever_its_version(tmp_path):
    (window,) = {movement.window for movement in drink(tmp_path)}
    events, manifest = tmp_path / "events.jsonl", tmp_path / "kinestream.json"
    events.write_text(events.read_text().replace(window, "another"))
    assert len(panels(write_report(tmp_path), "Angular velocity")) == 1
    manifest.write_text(manifest.read_text().replace(product_version(), "0.9"))
    report = write_report(tmp_path)
    assert len(panels(report, "Angular velocity")) == 1
    assert "those of Kinestream 0.9" in body(report)


def test_a_folder_without_events_gives_empty_tables(tmp_path):
    Folder(tmp_path).note_run({}, 1.7e9)
    assert "holds no events" in body(write_report(tmp_path))
    assert (tmp_path / "tables" / "steps.csv").read_text().startswith("subject,id,")
    assert (
        loadmat(tmp_path / "tables" / "session.mat", simplify_cells=True)["session"]["steps"]["time_s"].size
        == 0
    )


def test_any_other_folder_is_refused_and_left_alone(tmp_path):
    with pytest.raises(InputError, match="not an output folder"):
        write_report(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_running_processors_folder_says_what_is_still_to_come(data, broker, tmp_path):
    out = tmp_path / "out"
    command = "run", "--mqtt", broker.url, "--out", out, "--analysis", "movement", "--set", "windows.max_s=30"
    with Running(tmp_path, *command) as run, PlainClient(broker) as sender:
        run.ready()
        sender.send("p", *messages(drinking(data)[0][:6000], 50))
        run.until(lambda: out.joinpath("events.jsonl").read_text().count('"closed"'))
        during = body(write_report(out))
        run.until(lambda: pick(run.events, "movement", "provisional")[-1]["end"] > 1_500_000_050)
        movements = pick(run.stop(), "movement")
    assert "whose window is still open" in during
    assert "has not yet put its newest samples into a recording" in during

    after = write_report(out)
    assert 'class="note"' not in body(after)
    drawn = panels(after, "Angular velocity")
    assert len(drawn) == 2
    boxes = sum(len(panel[name][0]) // 5 for panel in drawn for name in ("Movement", "Atypical duration"))
    assert boxes == len(movements)
