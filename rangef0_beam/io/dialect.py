"""How files are written, so far as the user says."""

import codecs
import re
from dataclasses import dataclass

from rangef0_beam.columns import times
from rangef0_beam.columns.notation import Notation
from rangef0_beam.columns.numbers import NumberStyle
from rangef0_beam.io.formats import FORMATS

_DELIMITER_NAMES = {
    "comma": ",",
    "tab": "\t",
    "\\t": "\t",
    "semicolon": ";",
    "pipe": "|",
    "space": " ",
    "spaces": " ",
}


@dataclass(frozen=True, kw_only=True)
class Dialect:
    """How files are written. Whatever is left as None is detected, file by file.

    docs/reference/files.md describes each field under the command's option of the same name.
    """

    format: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    quotes: bool = True
    comments: bool | None = None
    regex: str | None = None
    encoding: str | None = None
    decimal_mark: str | None = None
    timezone: str = "UTC"
    time_format: str | None = None
    blocks: bool | None = None
    records: str | None = None
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.format not in (None, *FORMATS):
            raise ValueError(f"format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.blocks:
            if self.regex or self.format not in (None, "bed"):
                raise ValueError("only BED has blocks: leave out the format and the regex")
            object.__setattr__(self, "format", "bed")
        for name, own in ("records", "json"), ("sheet", "xlsx"):
            if getattr(self, name) is not None:
                if self.regex or self.delimiter or self.format not in (None, own):
                    raise ValueError(f"--{name} is for the format {own}, and for no other")
                object.__setattr__(self, "format", own)
        if self.delimiter is not None:
            delimiter = _DELIMITER_NAMES.get(self.delimiter, self.delimiter)
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
                raise ValueError(f"the delimiter must be one ASCII character, not {delimiter!r}")
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal_mark not in (None, ".", ","):
            raise ValueError(f"the decimal mark must be '.' or ',', not {self.decimal_mark!r}")
        if self.regex is not None:
            self._check_regex(self.regex)
        try:
            "".encode(self.encoding or "utf-8")
            object.__setattr__(
                self, "encoding", self.encoding and codecs.lookup(self.encoding).name
            )
        except LookupError:
            raise ValueError(f"there is no text encoding called {self.encoding!r}") from None
        times.zone(self.timezone)

    def notation(self, doubt_points: bool = False) -> Notation:
        """Internal: what it says of numbers and times."""
        numbers = NumberStyle(self.decimal_mark, doubt_points)
        return Notation(numbers, times.TimeStyle(self.timezone, self.time_format))

    def _check_regex(self, regex: str) -> None:
        if self.format or self.delimiter:
            raise ValueError("a regex is a format of its own: leave out the format and delimiter")
        regex = re.sub(r"(?<!\\)\(\?<(?![=!])", "(?P<", regex)
        try:
            names = re.compile(regex.encode()).groupindex
        except re.error as error:
            raise ValueError(f"the regex is not valid: {error}") from None
        if not names:
            raise ValueError("the regex needs named groups, such as (?P<start>\\d+)")
        object.__setattr__(self, "regex", regex)
