"""Looks through a sheet's XML before calamine does, for what that reader does not tell.

It gives errors and formulas without results as empty cells, and it sets memory aside for the whole
rectangle round the cells, however few they are.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from rangef0_beam.errors import InputError
from rangef0_beam.io.blocks import LINE_LIMIT

CELL_LIMIT = 25_000_000
TEXT_LIMIT = 1 << 30
MERGE_LIMIT = 1_000_000
ROW_LIMIT, COLUMN_LIMIT = 1 << 20, 1 << 14  # Excel's own.
NESTING_LIMIT = 128


class Mark(NamedTuple):
    """Something about a cell that its value does not show."""

    text: str
    reason: str


SUM = Mark("", "looks like a row of totals, which is not data")
NEGATIVE = Mark("", "is a negative time, which a spreadsheet shows as ####")
WHOLE_DAY = Mark("", "rounds to 24:00, which has no time of day: give it the format [h]:mm:ss")
UNCALCULATED = Mark(
    "", "is a formula that was never calculated: open the workbook in a spreadsheet, and save it"
)

_ERRORS = {
    f"#{name}": Mark(f"#{name}", "is an error in the spreadsheet")
    for name in ("N/A", "VALUE!", "REF!", "DIV/0!", "NUM!", "NAME?", "NULL!", "SPILL!", "CALC!")
}
_OTHER_ERROR = _ERRORS["#N/A"]._replace(text="#ERROR")
_PLACE = re.compile(r"([A-Za-z]{1,3})([0-9]{1,9})")
_SUM = re.compile(
    r"(?:SUM\(|SUBTOTAL\(\d+, ?)"
    r"(?:\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?\d+|(?P<table>[\w.]*\[[^@].*\]))\)"
)
# A plain cell with its column and row, an empty one, or else the start of any other.
_CELL = re.compile(
    rb'<c(?: r="([A-Z]{1,3})([0-9]{1,7})"(?:(?: t="n")?><v>-|(?: s="\d+")?'
    rb'(?: t="(?:s|n|b|str|inlineStr)")?>(?:<f[^<]*(?:</f>)?)?<(?:v>[^<-]|is>))'
    rb'| r="\w+"(?: s="\d+")?(?: t="[sn]")?/>|([\s/>]))'
)
_UNUSUAL = [
    re.compile(one) for one in (rb":c[\s/>]", rb"SUM\(", rb"SUBTOTAL\(", rb"<!", rb">0\.9{8}")
]
_HIDDEN_ROW = re.compile(rb'<row [^<>]*hidden="(?:1|true)"')


@dataclass
class Survey:
    """Rows and columns count from 0."""

    rows: range = range(0)
    columns: range = range(0)
    cells: int = 0
    merges: int = 0
    hides_rows: bool = False
    # For each column, the rows that have each mark.
    marks: dict[int, dict[Mark, "array[int]"]] = field(default_factory=lambda: defaultdict(dict))

    def cover(self, row: int, column: int) -> None:
        self.rows, self.columns = (
            range(min(held.start, at), max(held.stop, at + 1)) if held else range(at, at + 1)
            for held, at in ((self.rows, row), (self.columns, column))
        )
        if not (0 <= row < ROW_LIMIT and column < COLUMN_LIMIT):
            raise InputError(f"there can be no cell {place(row, column)}")
        if len(self.rows) * len(self.columns) > CELL_LIMIT:
            corners = (place(self.rows[at], self.columns[at]) for at in (0, -1))
            raise InputError(
                f"it reaches from {' to '.join(corners)}, past the limit of {CELL_LIMIT:,} cells: "
                "clear any stray cell, or export it as CSV"
            )

    def check(self) -> None:
        if self.cells > CELL_LIMIT:
            raise InputError(f"it has more than the limit of {CELL_LIMIT:,} cells")
        if self.merges > MERGE_LIMIT:
            raise InputError(f"it has more than the limit of {MERGE_LIMIT:,} merged ranges")


def column_number(letters: str) -> int:
    """
    >>> column_number("AA"), place(0, 26)
    (26, 'AA1')
    """
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("@")
    return number - 1


def place(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        column, letters = column // 26 - 1, chr(ord("A") + column % 26) + letters
    return f"{letters}{row + 1}"


def survey(xml: Callable[[], Iterator[bytes]], lengths: Sequence[int], stale: bool) -> Survey:
    """`lengths` are those of the shared strings. With `stale`, a formula's 0 is no result."""
    found = plain_survey(xml(), stale)
    if found and found.cells * max(lengths, default=0) <= TEXT_LIMIT:
        return found
    return FullSurvey(lengths, stale).of(xml())


def plain_survey(chunks: Iterator[bytes], stale: bool) -> Survey | None:
    """Several times as quick as `FullSurvey`, but only for a sheet with nothing to mark."""
    found, rest = Survey(), b""
    for chunk in chunks:
        text = rest + chunk
        cut = max(text.rfind(b"<c "), text.rfind(b"<row "), text.rfind(b"<mergeCell "), 0)
        text, rest = text[:cut], text[cut:]
        if len(rest) > LINE_LIMIT or not _add_plain(found, text, stale):
            return None
    return found if _add_plain(found, rest, stale) and found.cells else None


def _add_plain(found: Survey, text: bytes, stale: bool) -> bool:
    if any(one.search(text) for one in _UNUSUAL) or (stale and b"<f" in text):
        return False
    if cells := _CELL.findall(text):
        letters, digits, others = zip(*cells, strict=True)
        if any(others):
            return False
        columns = [column_number(one.decode()) for one in set(letters) if one]
        if rows := [int(one) - 1 for one in set(digits) if one]:
            found.cover(min(rows), min(columns))
            found.cover(max(rows), max(columns))
        found.cells += len(cells) - letters.count(b"")
    found.merges += text.count(b"mergeCell") - text.count(b"mergeCells")
    found.hides_rows |= b'hidden="' in text and bool(_HIDDEN_ROW.search(text))
    found.check()
    return True


class FullSurvey:
    def __init__(self, lengths: Sequence[int], stale: bool) -> None:
        self._found, self._lengths, self._stale = Survey(), lengths, stale
        self._row = self._column = self._next_row = self._next_column = 0
        self._depth = self._text_bytes = 0
        self._cell: dict[str, str] = {}
        self._parts: dict[str, str] = {}  # The text of each element in the cell.
        self._text = ""
        self._numbers: dict[str, int] = {}

    def of(self, chunks: Iterator[bytes]) -> Survey:
        parser, fed = expat.ParserCreate(), 0
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._add_text, self._refuse
        try:
            for chunk in chunks:
                parser.Parse(chunk)
                self._found.check()
                if (fed := fed + len(chunk)) - parser.CurrentByteIndex > LINE_LIMIT:
                    raise InputError(f"a tag is longer than the limit of {LINE_LIMIT >> 20} MiB")
            parser.Parse(b"", True)
        except (expat.ExpatError, LookupError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(f"it is cut off or corrupt: {error}") from None
        return self._found

    def _refuse(self, *_: object) -> None:
        raise InputError("it declares a document type, which no spreadsheet does")

    def _add_text(self, text: str) -> None:
        self._text = (self._text + text)[:1000]

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text, self._depth = "", self._depth + 1
        if ":" in name:
            name = name.partition(":")[2]
        if name == "c":
            self._cell, self._parts = attributes, {}
            if "r" not in attributes:
                self._row, self._column = self._next_row, self._next_column
            elif found := _PLACE.fullmatch(attributes["r"]):
                if (letters := found[1]) not in self._numbers:
                    self._numbers[letters] = column_number(letters)
                self._row, self._column = int(found[2]) - 1, self._numbers[letters]
            else:
                raise InputError(f"there can be no cell {attributes['r'][:20]!r}")
            self._next_column = self._column + 1
        elif name == "row":
            self._next_row = int(attributes.get("r", self._next_row + 1)) - 1
            self._found.hides_rows |= attributes.get("hidden") in ("1", "true")
        elif name == "mergeCell":
            self._found.merges += 1
        if self._depth > NESTING_LIMIT:
            raise InputError(f"it is nested deeper than the limit of {NESTING_LIMIT} levels")

    def _end(self, name: str) -> None:
        self._depth -= 1
        if ":" in name:
            name = name.partition(":")[2]
        if name in ("v", "f", "is"):
            self._parts[name] = self._text
        elif name == "c" and self._parts:
            self._add_cell(self._cell.get("t", "n"), self._parts.get("v"), self._parts.get("f"))
        elif name == "row":
            self._next_row, self._next_column = self._next_row + 1, 0

    def _add_cell(self, kind: str, value: str | None, formula: str | None) -> None:
        found = self._found
        found.cells += 1
        if self._row not in found.rows or self._column not in found.columns:
            found.cover(self._row, self._column)
        if kind == "s":
            self._text_bytes += self._lengths[int(value)] if value else 0
            if self._text_bytes > TEXT_LIMIT:
                raise InputError(f"its cells hold more than the limit of {TEXT_LIMIT >> 30} GiB")
        elif kind == "e":
            self._mark(_ERRORS.get(value or "", _OTHER_ERROR))
        elif kind == "n" and value and value[0] == "-" and "s" in self._cell:
            self._mark(NEGATIVE)
        elif kind == "n" and value and value.startswith("0.99999999"):
            self._mark(WHOLE_DAY)
        if formula is None:
            return
        if self._is_total(formula.lstrip("=+")):
            self._mark(SUM)
        # Only text can be empty. Writers that cannot calculate store nothing, or a 0.
        absent = value is None if kind == "str" else kind == "n" and not value
        if absent or (self._stale and kind == "n" and value == "0"):
            self._mark(UNCALCULATED)

    def _is_total(self, formula: str) -> bool:
        """Whether it sums its own column, as AutoSum and a table's last row do."""
        if not (summed := _SUM.fullmatch(formula)):
            return False
        if summed["table"]:
            return formula.startswith("SUBTOTAL")
        return column_number(summed["column"]) == self._column

    def _mark(self, mark: Mark) -> None:
        self._found.marks[self._column].setdefault(mark, array("i")).append(self._row)
