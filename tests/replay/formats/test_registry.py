import gzip
import subprocess
import sys
import textwrap
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io

from replay import InputError, formats, open_recording
from replay.formats import registry
from replay.formats.registry import Format
from tests.support.files import GYRO, read, samples, table, wave, write_apdm

T = np.arange(300) / 100
VALUES = wave(T)
CSV = table(["time_s", *GYRO], T, VALUES)
ACME = b"ACME" + np.column_stack([T, np.degrees(VALUES)]).astype("<f8").tobytes()
COLUMNS = f"from replay.formats.common.columns import Column\nCOLUMNS = [Column(c, c) for c in {GYRO}]\n"


@pytest.fixture
def register(tmp_path_factory, monkeypatch):
    """Adds a format as a newcomer would: a module in `replay.formats`, and a line in the registry."""
    folder = tmp_path_factory.mktemp("formats")
    monkeypatch.setattr(formats, "__path__", [*formats.__path__, str(folder)])

    def add(line, *source):
        (folder / f"{line.module}.py").write_text("".join(map(textwrap.dedent, source)))
        registry.FORMATS.insert(-1, line)

    before = registry.FORMATS.copy()
    yield add
    registry.FORMATS[:] = before
    sys.modules.pop("replay.formats.acme", None)


def assert_read(recording, subject):
    assert (recording.subject, recording.channels) == (subject, GYRO)
    np.testing.assert_allclose(np.column_stack(samples(recording)), np.column_stack([T, VALUES]), atol=1e-9)


def test_the_example_in_the_registry_is_a_whole_format(register, tmp_path):
    register(Format("acme", magic=b"ACME", suffixes=(".acme",)), registry.__doc__.split("`acme.py`:")[1])
    assert_read(read(tmp_path, CSV), "p01")
    assert "replay.formats.acme" not in sys.modules
    assert_read(read(tmp_path, ACME, "p01_wrist.acme"), "p01_wrist")
    with pytest.raises(InputError, match=r"p\.acme: its content is not that of an \.acme file"):
        read(tmp_path, CSV, "p.acme")
    with pytest.raises(InputError, match="cannot be read inside gzip"):
        read(tmp_path, gzip.compress(ACME), "p.acme.gz")


def test_a_format_may_be_text_under_its_own_header(register, tmp_path):
    source = """
        from replay.formats import table
        from replay.formats.table.header import TableHeader

        def recognises(file):
            return file.head.startswith(b"Acme export")

        def read(file, contents):
            header = TableHeader(",", ".", 1, tuple(COLUMNS), ("value",) * 3, 100.0)
            table.read(file, contents, lambda *_: header)
    """
    register(Format("acme"), COLUMNS, source)
    assert_read(read(tmp_path, table(["Acme export"], VALUES)), "p01")
    assert_read(read(tmp_path, CSV), "p01")


def test_a_format_may_be_a_layout_of_hdf5(register, tmp_path):
    source = """
        from replay.formats.common.arrays import ArrayChannels, add_arrays

        def recognises(file):
            return "acme" in file.shapes

        def read(file, contents):
            add_arrays(contents, file, [ArrayChannels("acme", tuple(COLUMNS))], None, 100.0)
    """
    register(Format("acme", ("hdf5",)), COLUMNS, source)
    with h5py.File(tmp_path / "p01.h5", "w") as file:
        file["acme"] = VALUES
    assert_read(open_recording(tmp_path / "p01.h5"), "p01")


def test_a_format_may_be_a_folder_or_a_zip(register, tmp_path):
    source = """
        import zipfile
        import numpy as np

        def read(file, contents):
            root = file.path if file.container == "folder" else zipfile.Path(file.path)
            rows = np.frombuffer((root / "gyro").read_bytes()).reshape(-1, 4)
            contents.add_samples(COLUMNS, rows[:, 0], rows[:, 1:])
    """
    register(Format("acme", ("folder", "archive"), loose_suffixes=(".zip",)), COLUMNS, source)
    (tmp_path / "p01").mkdir()
    (tmp_path / "p01" / "gyro").write_bytes(np.column_stack([T, VALUES]).tobytes())
    with zipfile.ZipFile(tmp_path / "p01.zip", "w") as archive:
        archive.write(tmp_path / "p01" / "gyro", "gyro")
    assert_read(open_recording(tmp_path / "p01"), "p01")
    assert_read(open_recording(tmp_path / "p01.zip"), "p01")


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (b"PK\x03\x04...", "p.xlsx", "damaged or cut short"),
        (gzip.compress(b"\x89HDF\r\n\x1a\n"), "p.h5.gz", "HDF5 and MATLAB files cannot be read inside gzip"),
        (CSV, "p.mat", r"its content is not that of an \.mat file"),
        (b"", "p.h5", "the file is empty"),
    ],
    ids=["zip", "gzip", "misnamed", "empty"],
)
def test_a_file_of_no_format_is_refused_with_the_cause(tmp_path, content, name, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, name)


@pytest.mark.parametrize(("name", "libraries"), [("p.csv", []), ("p.h5", ["h5py"]), ("p.mat", ["scipy"])])
def test_a_library_is_loaded_only_when_its_format_is_met(tmp_path, name, libraries):
    (tmp_path / "p.csv").write_text(CSV)
    write_apdm(tmp_path / "p.h5", {"1": ("Wrist", T, VALUES)})
    scipy.io.savemat(tmp_path / "p.mat", {"data": {"trial": VALUES}})
    code = (
        "import sys, replay; replay.open_recording(sys.argv[1]);"
        "print(sorted({'h5py', 'scipy', 'pyxdf'} & {*sys.modules}))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / name], text=True)
    assert loaded.strip() == str(libraries)
