"""The HTML report and the tables of an output folder."""

from streamer.report.writing import write_report

__all__ = ["write_report"]
