"""The formats of files. A new one is a module here, and a row of `FORMATS`.

Its module has three functions of a `source.Source`: `recognises`, which says whether a file that
nothing else has settled is of this format; `names`, which gives the file's columns; and `plan`,
which gives its `splits.Plan`.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple


class Format(NamedTuple):
    """A module is imported only for a file that has one of its `hints`, or its `clue`."""

    module: str
    suffixes: tuple[str, ...] = ()  # Those that settle the format.
    hints: tuple[str, ...] = ()  # Those that make it worth asking.
    clue: bytes = b""  # A pattern that the file's head holds.
    binary: bool = False  # Whether its first bytes show it, whatever the options say.
    packed: bool = False  # Whether those bytes may be compressed.
    bare: bool = False  # Whether its clue counts only in a job that names no ranges.

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.module}")


# By their names in `Dialect.format`, and in the order in which they are tried.
FORMATS = {
    "parquet": Format("parquet", hints=("parquet",), clue=rb"^PAR1", binary=True),
    "xlsx": Format("xlsx", clue=rb"^PK\x03\x04|^\xd0\xcf\x11\xe0", binary=True),
    # It may be one line of any length, so it cannot wait for the head to be cut into lines.
    "json": Format(
        "json_document",
        hints=("json",),
        clue=rb"^[\xef\xbb\xbf\xfe\xff\0\s]*(?:[\[{]|\Z)",
        binary=True,
        packed=True,
    ),
    "jsonl": Format("json_lines", ("jsonl", "ndjson", "json"), clue=rb'\{\s*"'),
    "gff": Format(
        "gff",
        hints=("gff", "gff2", "gff3", "gtf"),
        clue=rb"##gff-version|[\t ][-+.?][\t ]+[012.](?!\S)",
    ),
    "interval-list": Format("interval_list", hints=("interval_list",), clue=rb"@(?:HD|SQ)"),
    "access-log": Format("access_log", clue=rb'\] "'),
    "cidr": Format("cidr", ("cidr", "netset", "ipset"), bare=True),
    "bed": Format("bed", ("bed", "bedgraph", "narrowpeak", "broadpeak"), ("bedpe",), bare=True),
    "w3c": Format("logs.w3c", clue=rb"#[Ff]ields:"),
    "zeek": Format("logs.zeek", clue=rb"#fields"),
    "s3-log": Format("logs.s3_access", clue=rb" [-+]\d{4}\] "),
    "elb-log": Format("logs.load_balancer", clue=rb":\d+ \S+ [-.\d]| (?:app|net)/"),
    "logfmt": Format("logs.logfmt", clue=rb"(?<![^\0- ])[\w.@/-]+="),
    "delimited": Format("delimited"),
}

REGEX = Format("regex")  # It is never detected, and is asked for by `Dialect.regex`.
