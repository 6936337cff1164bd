"""A workbook's archive. Each part is checked against the limits before calamine reads it."""

import copy
import io
import posixpath
import re
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple
from xml.etree import ElementTree

from rangef0_beam.errors import InputError
from rangef0_beam.io import paths
from rangef0_beam.io.formats.xlsx.survey import CELL_LIMIT, Survey, survey
from rangef0_beam.io.streams import CHUNK

if TYPE_CHECKING:
    from python_calamine import CalamineSheet, CalamineWorkbook

SIZE_LIMIT = 1 << 30  # Of the file, and of all that is unpacked from it.
EXPANSION_LIMIT, ANY_EXPANSION = 200, 32 << 20  # The second is allowed to however small a file.
INDEX_LIMIT = 8 << 20  # Of the parts that list the sheets.

_STRING = re.compile(rb"si(?<=[<:]si)(?<!</si)[\s/>]")
# The built-in format of a date with a time, or one of the workbook's own.
_DATE_AND_TIME = re.compile(
    rb'<xf [^<>]*numFmtId="22"|(?i:formatCode="[^"]{0,40}[dy][^"]{0,40}h:m)'
)
_STRING_COUNT = re.compile(rb"""uniqueCount\s*=\s*["']\+?0*([0-9]{1,30})""")


class Tab(NamedTuple):
    name: str
    part: str
    hidden: bool


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: "CalamineSheet"
    survey: Survey

    def rows(self) -> Iterator[list[Any]]:
        """From the sheet's first row and from column A, as far as the survey found cells."""
        width, given = self.survey.columns.stop, 0
        if start := self.cells.start:
            left, right = [""] * start[1], [""] * (width - start[1] - self.cells.width)
            with _reading():
                for row in self.cells.iter_rows():
                    given += 1
                    yield left + row + right if left or right else row
        for _ in range(given, self.survey.rows.stop):
            yield [""] * width


class Workbook:
    def __init__(self, file: paths.File) -> None:
        if file.size > SIZE_LIMIT:
            raise InputError(f"it is larger than a workbook's limit of {SIZE_LIMIT >> 30} GiB")
        with paths.open_bytes(file) as raw:
            self._data = raw.read()
        with _reading():
            self._archive = zipfile.ZipFile(io.BytesIO(self._data))
        listed = self._archive.infolist()
        self._parts = {one.filename.replace("\\", "/").lower(): one for one in listed}
        if len(self._parts) < len(listed):
            raise InputError("it is corrupt: two of its parts have one name")
        self._unpacked: dict[str, int] = {}
        mains = self._links("").values()
        main = next((part for kind, part in mains if kind == "officeDocument"), "xl/workbook.xml")
        book = self._elements(main) if main.endswith(".xml") else []
        if not book or book[0][0] != "workbook":
            raise InputError("it is not an xlsx workbook: save it as one, or as CSV")
        self._folder, links = posixpath.dirname(main), self._links(main)
        self.tabs = [
            Tab(one.get("name", ""), link[1], one.get("state", "visible") != "visible")
            for tag, one in book
            if tag == "sheet" and (link := links.get(one.get("id", ""), ("worksheet", "?")))
            if link[0] == "worksheet"
        ]
        if len({tab.name for tab in self.tabs}) < len(self.tabs):
            raise InputError("it is corrupt: two of its sheets have one name")
        flags = {name for _, one in book for name, value in one.items() if value in ("1", "true")}
        self.from_1904, self._stale = "date1904" in flags, "fullCalcOnLoad" in flags

    def sheet(self, tab: Tab) -> Sheet:
        lengths, reader = self._string_lengths, self._reader
        try:
            found = survey(partial(self._chunks, tab.part), lengths, self._stale)
            with _reading():
                return Sheet(tab.name, reader.get_sheet_by_name(tab.name), found)
        except InputError as error:
            raise InputError(f"sheet {tab.name!r}: {error}") from None

    @cached_property
    def shows_times(self) -> bool:
        """Whether any cell may be shown as a date with its time of day."""
        return any(map(_DATE_AND_TIME.search, self._styles()))

    def _styles(self) -> Iterator[bytes]:
        part = posixpath.join(self._folder, "styles.xml")
        return self._chunks(part) if part in self._parts else iter(())

    @cached_property
    def _reader(self) -> "CalamineWorkbook":
        try:
            from python_calamine import CalamineWorkbook
        except ImportError:
            raise InputError(
                "a workbook needs the xlsx extra: pip install 'rangef0-beam[xlsx]'"
            ) from None
        for _ in self._styles():
            pass
        with _reading():
            return CalamineWorkbook.from_filelike(io.BytesIO(self._data))

    @cached_property
    def _string_lengths(self) -> "array[int]":
        """The bytes of XML in each shared string. Every cell that uses one gets its own copy."""
        part, starts = posixpath.join(self._folder, "sharedstrings.xml"), array("q")
        size, tail = 0, b""
        for chunk in self._chunks(part) if part in self._parts else ():
            text = tail + chunk
            # Memory is set aside for as many as the part says that it has.
            claims = _STRING_COUNT.findall(text.partition(b"si>")[0]) if not starts else []
            for found in _STRING.finditer(text):
                # An end tag with a prefix looks the same, but for its slash.
                opening = text.rfind(b"<", max(0, found.start() - 32), found.start())
                if found.end() > len(tail) and text[opening + 1] != ord("/"):
                    starts.append(size - len(tail) + found.start())
            if max([len(starts), *map(int, claims)]) > CELL_LIMIT:
                raise InputError(f"it has more than the limit of {CELL_LIMIT:,} strings")
            size, tail = size + len(chunk), text[-64:]
        starts.append(size)
        return array("q", map(int.__sub__, starts[1:], starts))

    def _chunks(self, part: str) -> Iterator[bytes]:
        if part not in self._parts:
            raise InputError(f"it is corrupt: it lacks the part {part}")
        listed = self._parts[part]
        self._unpacked[part] = listed.file_size
        total = sum(self._unpacked.values())
        if total > min(SIZE_LIMIT, max(ANY_EXPANSION, EXPANSION_LIMIT * len(self._data))):
            raise InputError(
                f"it unpacks to {total >> 20:,} MiB or more, past the limit of {SIZE_LIMIT >> 30} "
                f"GiB or of {EXPANSION_LIMIT} times its size: export it as CSV"
            )
        if listed.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"its part {part} is packed in a way that no spreadsheet uses")
        # Python would stop at the size that the archive claims, and calamine would not.
        (longer := copy.copy(listed)).file_size += 1
        left = listed.file_size
        with _reading(), self._archive.open(longer) as content:
            while chunk := content.read(CHUNK):
                left -= len(chunk)
                yield chunk
        if left:
            raise InputError(f"it is corrupt: its part {part} is not of the size that it claims")

    def _elements(self, part: str) -> list[tuple[str, dict[str, str]]]:
        """Each tag of a small part with its attributes, all without their namespaces."""
        if part not in self._parts:
            return []
        if self._parts[part].file_size > INDEX_LIMIT:
            raise InputError(f"its part {part} is past the limit of {INDEX_LIMIT >> 20} MiB")
        text = b"".join(self._chunks(part))
        if b"<!DOCTYPE" in text.replace(b"\0", b""):
            raise InputError("it declares a document type, which no spreadsheet does")
        with _reading():
            return [
                (_local(one.tag), {_local(name): value for name, value in one.items()})
                for one in ElementTree.fromstring(text).iter()
            ]

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the name of each part that this one refers to, by the link's id."""
        folder, name = posixpath.split(part)
        return {
            one["Id"]: (
                one.get("Type", "worksheet").rpartition("/")[2],
                posixpath.normpath(posixpath.join("/", folder, one["Target"]))[1:].lower(),
            )
            for _, one in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"))
            if "Id" in one and "Target" in one
        }


def _local(name: str) -> str:
    return name.rpartition("}")[2]


@contextmanager
def _reading() -> Iterator[None]:
    """Words whatever the readers of zip, of XML and of cells raise."""
    damage = zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, LookupError
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # A panic in Rust is no `Exception`, and its class cannot be imported.
        foreign = type(error).__module__.startswith(("python_calamine", "pyo3_runtime"))
        refusals = OSError, ValueError, OverflowError, RuntimeError
        if not (foreign or isinstance(error, damage + refusals)):
            raise
        raise InputError(f"it is cut off or corrupt: {error}") from None
