"""How a line of delimited text is cut into fields."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.io import quoting, search
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.quoting import byte_set

Indexes = NDArray[np.intp]

_NAMES = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "pipes", " ": "spaces"}
_FRAME = re.compile(rb"\|(?:(?<![^\r\n]\|)|(?=[\r\n]))")


@dataclass(frozen=True)
class Syntax:
    """A space as the delimiter stands for any run of blanks."""

    delimiter: str
    quotes: bool = True
    padded: bool = False  # Whether the spaces around delimiters are layout and not text.
    framed: bool = False  # Whether each row stands between two pipes.

    def __str__(self) -> str:
        if self.framed:
            return "a table in a frame of pipes"
        return f"text separated by {_NAMES.get(self.delimiter, repr(self.delimiter))}"

    @property
    def openers(self) -> bytes | None:
        blanks = b" \t" if self.delimiter == " " else b" " * self.padded
        return self.delimiter.encode() + b"\r\n" + blanks if self.quotes else None

    def tidy(self, block: Block) -> Block:
        """The same records without padding or a frame, which would pass for fields or text."""
        bare = self._unpadded(block)
        return Block(_FRAME.sub(b"", bare.data), block.openers) if self.framed else bare

    def _unpadded(self, block: Block) -> Block:
        spaces, text = self.delimiter == " ", block.text
        if not (spaces or self.padded):
            return block
        if spaces and b"\t" not in block.data:
            low = text <= ord(" ")
            if not (low[0] or (low[1:] & low[:-1]).any()):
                return block
        blank = (text == ord(" ")) | (text == ord("\t")) if spaces else text == ord(" ")
        starts, ends = np.flatnonzero(np.diff(blank, prepend=False)).reshape(-1, 2).T
        borders = byte_set(b"\r\n" + (b"" if spaces else self.delimiter.encode()))
        at_border = borders[text[starts - 1]] | borders[text[ends]]
        loose = quoting.outside(block.quote_edges, starts)
        tidied = text.copy()
        if spaces:
            tidied[starts[loose]] = ord(" ")
            starts = starts + ~at_border
        else:
            loose &= at_border
        steps = np.zeros(len(text), np.int8)
        steps[starts[loose]] += 1
        steps[ends[loose]] -= 1
        return Block(tidied[np.cumsum(steps, dtype=np.int8) == 0].tobytes(), block.openers)

    def fields(self, record: bytes) -> list[str]:
        """One tidy record's fields, for looking at a few rows."""
        text, mark = record.decode("utf-8", "replace"), re.escape(self.delimiter)
        if not self.quotes or '"' not in text:
            return text.split(self.delimiter)
        field = rf'{mark}(?:"([^"]*(?:""[^"]*)*)"?)?([^{mark}]*)'
        return [q.replace('""', '"') + rest for q, rest in re.findall(field, self.delimiter + text)]

    def widths(self, tidy: Block) -> Indexes:
        """The number of fields in each record."""
        marks = search.offsets_of(tidy.text, ord(self.delimiter))
        if tidy.has_quotes:
            marks = marks[quoting.outside(tidy.quote_edges, marks)]
        return np.diff(np.searchsorted(marks, tidy.bounds)) + 1
