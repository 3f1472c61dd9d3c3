"""The format EDF. Start with `reader`."""

from replay.formats.edf.reader import read as read
from replay.formats.edf.reader import recognises as recognises
