import pytest

from algorithms.tug.landmarks import PHASES
from replay import InputError
from streamer.offline.tuning.labels import find_labelled, read_labels

ROWS = [f"{phase},{1.5 + number},{2.5 + number}" for number, phase in enumerate(PHASES)]
TEXT = "\n".join(["phase,start_s,end_s", "seated,0,1.5", *ROWS]) + "\n"
TEST = (1.5, 2.5, 3.5, 4.5, 5.5, 6.5, 7.5)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(",", ";").replace(".", ",").encode("utf-8-sig"),
        ("Trial 1\n\n" + TEXT.upper().replace(",", "\t").replace("STAND_UP", "Stand up") + "\t\t\n").encode(),
    ],
)
def test_labels_are_read_as_people_save_them(tmp_path, content):
    (tmp_path / "labels").write_bytes(content)
    assert read_labels(tmp_path / "labels") == [TEST]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "needs a header"),
        (TEXT.replace("turn1", "turn"), "but has stand_up, walk_out, walk_back"),
        (TEXT.replace("7.5", "soon"), "line 8: 'soon' is not a time"),
        (TEXT.replace("7.5", "6.0"), "does not end after its start"),
        (TEXT.replace("7.5", "7,5"), "line 8: there are more cells"),
    ],
)
def test_bad_labels_are_refused_with_their_cause(tmp_path, text, complaint):
    (tmp_path / "labels").write_text(text)
    with pytest.raises(InputError, match=complaint):
        read_labels(tmp_path / "labels")


def test_subjects_come_from_the_index_or_else_the_name(tmp_path):
    for name in ("ann_1", "trial_2"):
        (tmp_path / f"{name}.csv.gz").touch()
        (tmp_path / f"{name}.labels.csv").write_text(TEXT)
    (tmp_path / "index.csv").write_text("recording,subject\ntrial_2,bob\n")
    for paths in ([tmp_path], sorted(tmp_path.iterdir())):
        found = [(each.path.name, each.subject) for each in find_labelled(paths)]
        assert found == [("ann_1.csv.gz", "ann"), ("trial_2.csv.gz", "bob")]
