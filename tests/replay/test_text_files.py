import gzip

import pytest

from replay import InputError
from replay.text_files import open_text

TEXT = "time;Gyro X (°/s)\n" + "0;1\n" * 5000 + "1;café – end\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline, pack):
    (tmp_path / "a").write_bytes(pack(TEXT.replace("\n", newline).encode(encoding)))
    with open_text(tmp_path / "a") as file:
        assert file.read() == TEXT


def test_a_cut_gzip_file_is_named(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(TEXT.encode())[:-20])
    with pytest.raises(InputError, match=r"a\.gz: .*cut short"), open_text(tmp_path / "a.gz") as file:
        file.read()
