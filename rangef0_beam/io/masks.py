"""Reads the ranges of `--within` and `--except`: from a table, a format of its own, or a store."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns import batches, calendars, handed, records
from rangef0_beam.columns.cells import Integers
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.kinds import DAYS, SECONDS, in_words
from rangef0_beam.columns.masks import MOST_RANGES, Mask, Matching
from rangef0_beam.columns.question import WHOLE_KEY, Column, Question
from rangef0_beam.columns.spelling import spelled
from rangef0_beam.errors import InputError
from rangef0_beam.io import paths, planning, store, versions
from rangef0_beam.io.dialect import Dialect
from rangef0_beam.io.formats import parquet
from rangef0_beam.io.splits import Plan, typed_piece
from rangef0_beam.notes import Note, Notes
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.ranges.range_sketch import RangeSketch
from rangef0_beam.sketches.scale import NANOSECONDS

_SHARED = (
    *("start", "end", "length", "start_scale", "open_until"),
    *("half_open", "decimals", "round", "either_order", "origin"),
)
_LOCK = threading.Lock()  # So that a process reads a large mask once, and not once for each thread.


def from_files(pattern: str, converter: Converter, dialect: Dialect) -> Mask:
    """The mask for the rows of this converter."""
    files = tuple(map(versions.pinned, paths.find([pattern])))
    with _LOCK:
        return _read(files, Target.of(converter), dialect)


def from_elements(elements: Iterable[Any], converter: Converter) -> Mask:
    """From a reader's batches, or from records as `RangeF0` takes them, with keys or without."""
    target = Target.of(converter)
    gathered = _Gathered(target, "the mask")
    alike: dict[tuple[int, int, int], list[tuple[str | None, ...]]] = {}
    for element in elements:
        if isinstance(element, pa.RecordBatch | pa.Table):
            for batch in handed.checked(element):
                gathered.add_batch(batch, target.matching_for(batch))
        else:
            key, label, ends = _fields(element)
            alike.setdefault((len(key), len(label), len(ends)), []).append((*ends, *key, *label))
    for (keys, labels, sides), rows in alike.items():
        numbers = list(range(1, sides + keys + labels + 1))
        question = replace(
            target.question,
            start=1,
            end=2 if sides == 2 else None,
            length=None,
            start_scale=1,
            key=numbers[sides : sides + keys],
            label=numbers[sides + keys :],
        )
        cells = (pa.array(column, pa.string()) for column in zip(*rows, strict=True))
        columns: dict[Column, pa.Array] = dict(zip(numbers, cells, strict=True))
        told = Dialect(timezone=target.timezone, decimal_mark=".").notation()
        piece = typed_piece(Converter.for_sample(columns, question, told), columns, "the mask")
        if piece.bad:
            raise InputError(f"bad record in the mask {piece.bad[0].record}: {piece.bad[0].reason}")
        for batch in piece.batches:
            gathered.add_batch(batch, target.matching_for(batch))
    return gathered.mask()


@dataclass(frozen=True)
class Target:
    """What a mask must fit: the columns and the kind of the rows that it is laid over."""

    question: Question
    unit: str
    decimals: int
    timezone: str
    null_key: str | None

    @staticmethod
    def of(converter: Converter) -> "Target":
        """Only what bears on the mask is kept, so that all files of a job share one."""
        asked = converter.question
        keys = [one for one in asked.keys if one != WHOLE_KEY]
        question = Question(
            **{name: getattr(asked, name) for name in _SHARED}, key=keys, label=asked.labels
        )
        zone = converter.notation.times.timezone
        return Target(question, converter.unit, converter.decimals, zone, converter.null_key)

    def shift_for(self, mask: Question) -> int:
        """Closed ranges in a plain table are taken to count from 1 if the mask does."""
        return 0 if self.question.origin or self.question.half_open else mask.origin

    def matching_for(self, batch: pa.RecordBatch) -> Matching:
        if not batches.is_converted(batch) or "low" not in batch.schema.names:
            raise InputError("the batches of a mask must come from ReadRanges")
        return self.matching(batches.parts_of(batch, "key"), batches.parts_of(batch, "label"))

    def matching(self, key_parts: int, label_parts: int) -> Matching:
        """For a mask whose columns have no names that the rows' have: they go by their order.

        A lone label, as BED's chromosome is, goes with the rows' key if they have no label.
        """
        keys, labels = self.question.keys, self.question.labels
        if key_parts not in (0, len(keys)) or label_parts > len(labels or keys):
            raise InputError(
                f"the mask has keys of {key_parts} and labels of {label_parts} columns, but the "
                f"rows have {len(keys)} and {len(labels)}: give the rows the same --key and --label"
            )
        return Matching(keys[:key_parts], (labels or keys)[:label_parts])


class _Gathered:
    def __init__(self, target: Target, name: str) -> None:
        self._target, self._name = target, name
        self._matching: Matching | None = None
        self._parts: list[tuple[Integers, Integers, dict[Column, pa.Array], Any]] = []
        self._count = 0

    def add_batch(self, batch: pa.RecordBatch, matching: Matching, shift: int = 0) -> None:
        texts = batches.texts_of(batch, *matching)
        lows, highs = (batches.numbers(batch, name) + shift for name in ("low", "high"))
        self.add(matching, lows, highs, texts, batches.scale_of(batch))

    def add(
        self,
        matching: Matching,
        lows: Integers,
        highs: Integers,
        texts: dict[Column, pa.Array],
        scale: tuple[str, int],
        label_ids: Any = None,
    ) -> None:
        target = self._target
        if self._matching not in (None, matching):
            raise InputError(f"only some of the ranges of {self._name} have keys or labels")
        if (scale[0], target.unit) == (DAYS, SECONDS):
            days = calendars.Calendar("day", target.timezone)
            lows, highs = days.start_of(lows), days.start_of(highs + 1) - 1
        elif scale != (target.unit, target.decimals):
            raise InputError(
                f"{self._name} holds {_words(*scale)}, and the rows hold "
                f"{_words(target.unit, target.decimals)}"
            )
        self._matching, self._count = matching, self._count + len(lows)
        if self._count > MOST_RANGES:
            raise InputError(f"{self._name} has more than the limit of {MOST_RANGES:,} ranges")
        self._parts.append((lows, highs, texts, label_ids))

    def mask(self) -> Mask:
        if self._matching is None:
            return Mask.of(Matching(), np.zeros(0, np.int64), np.zeros(0, np.int64), {})
        lows, highs, texts, ids = zip(*self._parts, strict=True)
        columns = {
            c: pa.concat_arrays([one[c].cast(pa.string()) for one in texts]) for c in texts[0]
        }
        matching, label_ids = self._matching, None if ids[0] is None else np.concatenate(ids)
        if label_ids is None:  # A label that is also the key says what share of the mask is whose.
            keys = self._target.question.keys
            matching = matching._replace(keys=tuple(one for one in keys if one in columns))
        return Mask.of(matching, np.concatenate(lows), np.concatenate(highs), columns, label_ids)


@lru_cache(maxsize=2)
def _read(files: tuple[paths.File, ...], target: Target, dialect: Dialect) -> Mask:
    gathered, notes = _Gathered(target, f"the mask {files[0].path}"), Notes()
    for file in files:
        if store.is_store(file):
            _add_store(gathered, file, target)
            continue
        planned, matching = _plan(file, target, dialect)
        shift = target.shift_for(planned.splits[0].converter.question) if planned.splits else 0
        notes.extend(planned.notes)
        splits = (parquet.with_null_key(split, target.null_key) for split in planned.splits)
        with planning.naming(file.path), versions.unchanged(file):
            for piece in chain.from_iterable(split.read() for split in splits):
                notes.extend(piece.notes)
                if piece.bad:
                    raise InputError(str(piece.bad[0]))
                for batch in piece.batches:
                    gathered.add_batch(batch, matching or target.matching_for(batch), shift)
    said = (Note(f"mask: {cause}", f"In the mask: {text}") for cause, text in notes)
    return replace(gathered.mask(), notes=tuple(said))


def _plan(file: paths.File, target: Target, dialect: Dialect) -> tuple[Plan, Matching]:
    """The first way to read the file that fits it. An empty matching leaves that to the format."""
    asked, errors = target.question, []
    own = Dialect(timezone=target.timezone, encoding=dialect.encoding)
    told = replace(own, time_format=dialect.time_format, decimal_mark=dialect.decimal_mark)
    bare = replace(asked, key=None, label=None)
    plain = replace(bare, start="start", end="end", length=None, start_scale=1)
    tried = [
        (Question(), own),
        (bare, told),
        (bare, dialect),
        (bare, own),
        (plain, told),
        (plain, own),
    ]
    if all(isinstance(column, int) for column in bare.columns):
        tried.append((replace(plain, start=1, end=2), own))
    for question, way in dict.fromkeys(tried):
        try:
            planned = _checked(file, question, way)
        except InputError as error:
            errors += [error] * (not question.lacks_ranges)
            continue
        if question.lacks_ranges:
            if dialect.blocks is not None and planning.format_of(file, question, way) == "bed":
                planned = _checked(file, question, replace(way, blocks=dialect.blocks))
            return planned, Matching()
        has = [c for c in (*asked.keys, *asked.labels) if _has(file, question, way, c)]
        matching = Matching(
            *(tuple(c for c in one if c in has) for one in (asked.keys, asked.labels))
        )
        if not matching and len(asked.keys) == 1 and _has(file, question, way, "key"):
            # This is how `rangef0 ranges` writes them.
            return planning.plan(file, replace(question, key="key"), way), Matching(asked.keys)
        question = replace(question, key=matching.keys, label=matching.labels)
        return planning.plan(file, question, way), matching
    raise InputError(f"the mask {errors[0]}")


def _checked(file: paths.File, question: Question, dialect: Dialect) -> Plan:
    """A plan under which the file's first rows can be read."""
    planned = planning.plan(file, question, dialect)
    with planning.naming(file.path):
        piece = next(chain.from_iterable(split.read() for split in planned.splits), None)
    if piece and not piece.batches:
        raise InputError(str(piece.bad[0]) if piece.bad else f"{file.path} has no row that fits")
    return planned


def _has(file: paths.File, question: Question, dialect: Dialect, column: Column) -> bool:
    if column in question.columns:
        return False
    try:
        planning.plan(file, replace(question, key=column), dialect)
    except InputError:
        return False
    return True


def _add_store(gathered: _Gathered, file: paths.File, target: Target) -> None:
    for key, _, sketch in store.read_all(store.summary(file)):
        if not isinstance(sketch, RangeSketch) or sketch.measure != "union":
            raise InputError(f"the mask {file.path} is a store of {sketch.measure}, not of union")
        if not sketch.estimate().exact:
            raise InputError(f"the mask {file.path} holds estimates: save it with --exact")
        plain, labelled = sketch.held()
        parts, unit = _parts(key), SECONDS if sketch.unit in NANOSECONDS else sketch.unit
        counts = facts.about(facts.LABEL_COLUMNS, sketch.header.facts)
        label_parts = int(counts[0]) if counts else len(target.question.labels) or 1
        for lows, highs, ids in (*plain, None), labelled:
            if len(lows):
                matching = target.matching(len(parts), 0 if ids is None else label_parts)
                cells = (pa.repeat(part, len(lows)) for part in parts)
                texts = dict(zip(matching.keys, cells, strict=True))
                gathered.add(matching, lows, highs, texts, (unit, sketch.decimals), ids)


def _fields(element: Any) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str | None, ...]]:
    """The key, label and ends of `(low, high)`, `(label, low, high)` or a network, keyed or not."""
    key, record = None, element
    if isinstance(element, tuple | list) and len(element) == 2:
        holds_record = isinstance(element[1], tuple | list) or (
            isinstance(element[1], records.PLACES) and not isinstance(element[0], records.PLACES)
        )
        key, record = element if holds_record else (key, record)
    if isinstance(record, records.PLACES):
        return _parts(key), (), (str(record),)
    if not isinstance(record, tuple | list) or len(record) not in (2, 3):
        raise InputError(
            f"bad record in the mask {repr(element)[:200]}: expected (low, high), "
            "(label, low, high) or a network, alone or after a key"
        )
    label = record[0] if len(record) == 3 else None
    return _parts(key), _parts(label), tuple(map(spelled, record[-2:]))


def _parts(key: Any) -> tuple[str, ...]:
    parts = () if key is None else key if isinstance(key, tuple) else (key,)
    return tuple(spelled(part) or "" for part in parts)


def _words(unit: str, decimals: int) -> str:
    kind = in_words(unit)
    return f"{kind} with {decimals} decimals" if decimals else kind
