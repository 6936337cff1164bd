"""The formats of files. A new one is a module here, and a row of `FORMATS`.

Its module has two functions of a `source.Source`: `recognises`, which says whether a file that
nothing else has settled is of this format, and `plan`, which gives the file's `splits.Plan`.
"""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple


class Format(NamedTuple):
    module: str
    suffixes: tuple[str, ...] = ()
    binary: bool = False  # Whether its first bytes show it, whatever the options say.
    clue: bytes = b""  # A pattern that its head must hold, which spares other files the import.

    def load(self) -> ModuleType:
        return import_module(f"{__name__}.{self.module}")


# By their names in `Dialect.format`, and in the order in which they are tried.
FORMATS = {
    "parquet": Format("parquet", binary=True),
    "xlsx": Format("xlsx", binary=True),
    "json": Format("json_document", binary=True),  # It may be one line of any length.
    "jsonl": Format("json_lines", ("jsonl", "ndjson", "json")),
    "gff": Format("gff"),
    "interval-list": Format("interval_list"),
    "access-log": Format("access_log"),
    "cidr": Format("cidr", ("cidr", "netset", "ipset")),
    "bed": Format("bed", ("bed", "bedgraph", "narrowpeak", "broadpeak")),
    "w3c": Format("logs.w3c", clue=rb"#[Ff]ields:"),
    "zeek": Format("logs.zeek", clue=rb"#fields"),
    "s3-log": Format("logs.s3_access", clue=rb"\] "),
    "elb-log": Format("logs.load_balancer", clue=rb":\d+ \S+ -?\d"),
    "logfmt": Format("logs.logfmt", clue=rb"="),
    "delimited": Format("delimited"),
}

REGEX = Format("regex")  # It is never detected, and is asked for by `Dialect.regex`.
