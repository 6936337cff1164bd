"""Where the rows of a GFF file end: at `##FASTA`, or at the first `>` of its sequences."""

import re
from dataclasses import dataclass

import numpy as np

from rangef0_beam.errors import InputError
from rangef0_beam.io import blocks
from rangef0_beam.io.blocks import Block
from rangef0_beam.io.source import Source

_TAIL_BYTES = 1 << 16
_MARK = re.compile(rb">|##FASTA\s*$")


@dataclass
class Sequences:
    """A file that is read from its start shows the place in time. Any other is searched first."""

    in_order: bool
    offset: int | None = None

    @staticmethod
    def of(source: Source) -> "Sequences":
        stream, size = source.stream, source.file.size
        found = Sequences(in_order=True)
        if not stream.splittable or source.split_count == 1:
            return found
        tail = b"".join(stream.chunks(max(0, size - _TAIL_BYTES)))
        lines = tail.splitlines()[size > _TAIL_BYTES :]
        if not lines or not all(map(_is_before_sequences, lines)):
            for block in blocks.cut(stream.chunks(), source.file.path, None, 0, 1):
                if found.first_in(block) < len(block.records):
                    break
        return Sequences(False, found.offset)

    def first_in(self, block: Block) -> int:
        """The number of the block's records that come before the sequences."""
        starts = block.bounds[:-1]
        if self.offset is None and (index := _marked(block)) is not None:
            if not self.in_order:
                raise InputError(
                    f"{block.cite(index)} starts sequences, which end the rows of a GFF file, but "
                    "more rows follow them. If files were joined, give them one by one"
                )
            self.offset = block.offset + int(starts[index])
        if self.offset is None:
            return len(starts)
        return int(np.searchsorted(starts, np.int64(self.offset - block.offset)))


def is_row(line: bytes) -> bool:
    return line[:1] not in b"#>" and len(line.split(None, 8)) >= 8


def _is_before_sequences(line: bytes) -> bool:
    return is_row(line) or not (_MARK.match(line) or line.strip()[:1] not in b"#")


def _marked(block: Block) -> int | None:
    starts, text = block.bounds[:-1], block.text
    first, third = text[starts], text.take(starts + 2, mode="clip")
    suspects = np.flatnonzero((first == ord(">")) | ((first == ord("#")) & (third == ord("F"))))
    return next((index for index in suspects.tolist() if _MARK.match(block.record(index))), None)
