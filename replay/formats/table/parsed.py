"""A table's rows, parsed once for all the passes over them."""

import pickle
from collections.abc import Iterator
from dataclasses import replace

from algorithms.sensors.channels import split_channel
from replay.formats.common.source import FileSource
from replay.formats.table.header import TableHeader
from replay.formats.table.rows import RowReader, Rows
from replay.spool import BlockSpool


class ParsedRows:
    """The blocks of a table, as often as one likes.

    The first pass parses the text, and sets the numbers aside for the others. If there is no room for that,
    each pass parses it again. After a whole pass, `reader` has the notes on it.
    """

    def __init__(self, source: FileSource, header: TableHeader) -> None:
        self._source, self._header = source, header
        self.reader = RowReader(source, header)
        self._parsed = False
        self._spool: BlockSpool | None = None

    def under(self, header: TableHeader) -> "ParsedRows":
        """The rows as this header has them: these very ones, unless it changes how a cell is read."""
        return self if _parsing(header) == _parsing(self._header) else ParsedRows(self._source, header)

    def __iter__(self) -> Iterator[Rows]:
        if self._spool:
            return map(pickle.loads, self._spool)
        return iter(RowReader(self._source, self._header)) if self._parsed else self._first_pass()

    def _first_pass(self) -> Iterator[Rows]:
        self.reader = RowReader(self._source, self._header)
        spool: BlockSpool | None = BlockSpool()
        for rows in self.reader:
            if spool and not spool.add(pickle.dumps(rows, pickle.HIGHEST_PROTOCOL)):
                spool = None
            yield rows
        self._parsed, self._spool = True, spool


def _parsing(header: TableHeader) -> object:
    """The header without what `RowReader` ignores: the counter, and which sensor a column belongs to."""
    columns = [(column.label, split_channel(column.channel).kind) for column in header.columns]
    return columns, replace(header, columns=(), counter=None, notes=())
