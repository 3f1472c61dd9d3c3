"""The format of delimited text, such as CSV and TSV. Start with `reader`."""

from replay.formats.table.reader import read as read
