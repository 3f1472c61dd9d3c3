import dataclasses

import pytest

from replay.simulator import DEMO, STANDARD, Mark, simulate
from streamer.report import write_report
from tests.support.report import store


@dataclasses.dataclass
class Reported:
    folder: object
    finals: list
    subject: str = '=<img src=x onerror="alert(1)">Zoë'
    marker: str = '</script><a href="https://example.invalid">%{y}</a><!--'

    @property
    def report(self):
        return self.folder / "report.html"

    def of_type(self, kind):
        return [event for event in self.finals if event.type == kind]


@pytest.fixture(scope="session")
def minute(tmp_path_factory):
    """A reported minute with all four analyses, and with HTML in the subject's name and in a marker."""
    folder = tmp_path_factory.mktemp("minute")
    sensors = (*STANDARD, "right_wrist", "right_thigh", "head")
    simulation = simulate([Mark(Reported.marker), *DEMO], sensors=sensors, emg=True, subject=Reported.subject)
    finals = store(folder, simulation.recording)
    write_report(folder)
    return Reported(folder, finals)
