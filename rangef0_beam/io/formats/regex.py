"""Lines that a regular expression takes apart. Its named groups are the columns."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns.cells import mask
from rangef0_beam.columns.names import Names, locate
from rangef0_beam.columns.question import Column
from rangef0_beam.io import text
from rangef0_beam.io.blocks import CR, LF, Block
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan
from rangef0_beam.io.text import Layout, Rows
from rangef0_beam.notes import Note

_BLANK_OR_COMMENT = r"^\s*(?:$|[#;]|//)"


def names(source: Source) -> Names:
    return Names(list(re.compile(source.dialect.regex or "").groupindex))


def plan(source: Source) -> Plan:
    source.require_ranges(names)
    regex, columns = source.dialect.regex or "", source.question.columns
    return text.plan(source, Pattern.of(regex, columns, "lines that match the regex", None))


def lines_of(block: Block) -> pa.Array:
    """The block's lines without their ends."""
    data, ends = block.text, block.bounds[1:]
    if CR not in block.data:
        return pc.binary_slice(block.records, 0, -1)
    pairs = (data[ends - 1] == LF) & (data[ends - 2] == CR) & (np.diff(block.bounds) > 1)
    return pc.if_else(pairs, *(pc.binary_slice(block.records, 0, -size) for size in (2, 1)))


def _capturing(pattern: str, wanted: set[str]) -> str:
    """The pattern with only the wanted groups, since each capture slows the match."""

    def group(match: re.Match[str]) -> str:
        if match[0][0] != "(" or match["name"] in wanted:
            return match[0]
        return "(?:"

    return re.sub(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\((?:\?P<(?P<name>\w+)>|(?!\?))", group, pattern)


def _is_portable(pattern: str) -> bool:
    """Arrow's RE2 refuses look-around and back-references, but reads these in another way."""
    return pattern.isascii() and "{," not in pattern and "[[:" not in pattern


def _matching_twice(lines: pa.Array, matched: NDArray[np.bool_], pattern: str) -> int | None:
    """The first line with a second match that is not empty."""
    bare = _capturing(pattern, set())
    if bare.startswith("^") and "|" not in re.sub(r"\\.|\([^()]*(?<!\\)\)", "", bare):
        return None
    suspects = np.flatnonzero(matched)
    if _is_portable(pattern):
        # Each of Arrow's tests passes too many lines, and is several times as fast as the next.
        with suppress(pa.ArrowInvalid):
            some = lines if matched.all() else lines.take(suspects)
            doubled = mask(pc.match_substring_regex(some, f"(?:{bare}).*(?:{bare})")).copy()
            doubled[doubled] = pc.count_substring_regex(some.filter(doubled), bare).to_numpy() > 1
            suspects = suspects[doubled | ~mask(pc.string_is_ascii(some.view(pa.string())))]
    find = re.compile(pattern).finditer
    for index, line in zip(suspects.tolist(), lines.take(suspects).to_pylist(), strict=True):
        if any(
            match[0] for match in islice(find(line.decode("utf-8", "surrogateescape")), 1, None)
        ):
            return int(index)
    return None


def _extract(lines: pa.Array, pattern: str, wanted: set[str]) -> pa.Array:
    """A struct of the wanted groups for each line, or null where the line does not match."""
    portable = _is_portable(pattern)
    try:
        found = pc.extract_regex(lines, _capturing(pattern, wanted)) if portable else None
    except pa.ArrowInvalid:
        found = None
    if found is None:
        return _extract_singly(lines, pattern, sorted(wanted))
    # RE2's \w and . know only single bytes here.
    plain = mask(pc.string_is_ascii(lines.view(pa.string())))
    if plain.all():
        return found
    others = _extract_singly(lines.filter(~plain), pattern, [field.name for field in found.type])
    places = np.where(plain, np.arange(len(lines)), len(lines) + np.cumsum(~plain) - 1)
    return pa.concat_arrays([found, others]).take(places)


def _extract_singly(lines: pa.Array, pattern: str, wanted: list[str]) -> pa.Array:
    search = re.compile(pattern).search
    matches = (search(line.decode("utf-8", "surrogateescape")) for line in lines.to_pylist())
    return pa.array(
        [
            match and {n: (match[n] or "").encode("utf-8", "surrogateescape") for n in wanted}
            for match in matches
        ],
        pa.struct(dict.fromkeys(wanted, pa.binary())),
    )


def matched_rows(
    block: Block, columns: dict[Column, pa.Array], matched: NDArray[np.bool_], mismatch: str | None
) -> Rows:
    """Other lines are bad for the reason `mismatch`, if there is one, unless blank or comments."""
    if matched.all():
        return Rows(columns, len(matched))
    others, rejected = np.flatnonzero(~matched), {}
    if mismatch:
        idle = mask(pc.match_substring_regex(block.records.take(others), _BLANK_OR_COMMENT))
        rejected = dict.fromkeys(others[~idle].tolist(), mismatch)
    kept = {column: cells.filter(matched) for column, cells in columns.items()}
    return Rows(kept, len(matched), np.flatnonzero(matched), rejected, len(others) - len(rejected))


@dataclass(frozen=True)
class Pattern(Layout):
    pattern: str
    groups: dict[Column, str]
    name: str
    mismatch: str | None  # Why a line that does not match is bad. None if it is only skipped.

    @staticmethod
    def of(pattern: str, columns: list[Column], name: str, mismatch: str | None) -> "Pattern":
        names = list(re.compile(pattern).groupindex)
        groups = {column: names[index] for column, index in locate(columns, names).items()}
        return Pattern(pattern, groups, name, mismatch)

    @property
    def description(self) -> str:
        return self.name

    def parse(self, block: Block) -> Rows:
        lines = lines_of(block)
        found = _extract(lines, self.pattern, set(self.groups.values()))
        columns = {column: found.field(name) for column, name in self.groups.items()}
        matched = mask(found.is_valid())
        rows = matched_rows(block, columns, matched, self.mismatch)
        if (twice := _matching_twice(lines, matched, self.pattern)) is not None:
            said = (
                f"{block.cite(twice)} matches the regex more than once, and only the first match "
                "on a line is counted. Put each on a line of its own, as grep -o does, or start "
                "the regex with ^.*? if the first is the one that you want."
            )
            rows.notes.append(Note("several matches", said))
        return rows
