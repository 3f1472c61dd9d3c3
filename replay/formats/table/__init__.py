"""The format of delimited text, such as CSV and TSV. Start with `reader`, and `guessing` for the header."""

from replay.formats.table.reader import read as read
