"""The format C3D. Start with `reader`."""

from replay.formats.c3d.reader import read as read
from replay.formats.c3d.reader import recognises as recognises
