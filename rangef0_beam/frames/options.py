"""The options that only functions of data frames have."""

from dataclasses import dataclass

from rangef0_beam.columns.question import Columns
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.paths import Path


@dataclass(frozen=True, kw_only=True)
class Memory:
    table_bytes: int | None = None  # Of the sketches that each thread, or each task, may hold.


@dataclass(frozen=True, kw_only=True)
class Reading(Memory):
    dialect: Dialect | None = None
    bad_rows: Path | None = None  # Where they are set aside: a file, or on Spark a folder.


@dataclass(frozen=True, kw_only=True)
class Answers:
    sketches: bool = False
    floats: bool = False  # Whether amounts are doubles, and not integers or decimals.


@dataclass(frozen=True, kw_only=True)
class Merging(Memory, Answers):
    key: Columns = None
    total: bool = False
    by_window: bool = False
    at_least: int | None = None
    compact: bool = False
    mix_questions: bool = False
