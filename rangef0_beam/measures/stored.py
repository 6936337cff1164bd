"""Stored sketches as the rows of a job: a measure that merges them, and the split that reads them.

So every engine rolls a column of sketches up by the same three steps as it measures ranges.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.columns.converter import Converter, Table
from rangef0_beam.columns.question import Figure
from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.io import store, survey
from rangef0_beam.io.handing import Chunk
from rangef0_beam.io.splits import Piece, typed_piece
from rangef0_beam.measures import merging
from rangef0_beam.measures.measure import Measure
from rangef0_beam.measures.tables import Arrays
from rangef0_beam.notes import Note
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import array_of, decoded, int64_array
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.ranges.depth import DepthSketch
from rangef0_beam.sketches.sketch import Sketch

SKETCH, FACTS = "sketch", "facts"  # The columns. Bytes leave a sketch's facts out.

_HEADER = b"rangef0.header"
# The facts that change an answer, each with the cure for sketches that differ in it.
_READING = {facts.BRIDGE: "", facts.AT_LEAST: ": pass at_least to choose a depth"}
_WITHOUT_FACTS = Note(
    "sketches without facts",
    f"These sketches came without their column {FACTS!r}, so any bridge or at_least that they "
    "were made with is not applied. Keep that column beside the sketches.",
)


@dataclass(frozen=True)
class Opener:
    """Opens a row's sketch as the merge is to have it."""

    at_least: int | None = None
    compact: bool = False

    def __call__(self, stored: object, known: str | None, place: str) -> Sketch:
        if not isinstance(stored, bytes):
            found = "is missing" if stored is None else f"is a {type(stored).__name__}, not bytes"
            raise InputError(f"{place}: its sketch {found}")
        try:
            sketch = Sketch.from_bytes(stored)
        except FormatError as error:
            raise FormatError(f"{place}: {error}") from None
        try:
            learnt = facts.from_text(known or "{}")
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"{place}: {known!r:.80} is not the facts of a sketch") from None
        if self.at_least is not None:
            if not isinstance(sketch, DepthSketch):
                raise InputError(f"{place}: at_least is for depths, not a {sketch.header.scale}")
            learnt = frozenset(one for one in learnt if one[0] != facts.AT_LEAST)
            learnt |= facts.of(facts.AT_LEAST, self.at_least) if self.at_least != 1 else set()
        sketch.learn(learnt)
        return merging.compacted(sketch) if self.compact else sketch

    def rows(self, name: str, chunk: Chunk) -> Iterator[tuple[str, Sketch]]:
        """Each with its place."""
        before, columns = chunk
        stored = decoded(columns[SKETCH])
        known = decoded(columns[FACTS]).to_pylist() if FACTS in columns else [None] * len(stored)
        for number, (one, text) in enumerate(zip(stored, known, strict=True), before + 1):
            place = f"{name}, row {number}"
            yield place, self(one.as_py(), text, place)


@dataclass
class Kinds:
    """A place for each header that was met. It refuses what could not stand in one table."""

    mix_questions: bool = False
    # Each has a place, and an empty sketch of the same kind.
    _filled: dict[tuple[type, Header], tuple[str, Sketch]] = field(default_factory=dict)
    _blank: dict[tuple[type, Header], tuple[str, Sketch]] = field(default_factory=dict)
    dimensions: int = 0  # Of boxes.

    def meet(self, place: str, sketch: Sketch) -> None:
        if (kind := (type(sketch), sketch.header)) in self._filled:
            return
        found = sketch.estimate()
        if kind not in (met := self._filled if found.upper or found.lower else self._blank):
            met[kind] = place, sketch.empty(sketch.header)
            self.dimensions = max(self.dimensions, getattr(sketch, "dimensions", 0) or 0)
            self._check()

    def merge(self, other: "Kinds") -> "Kinds":
        self._filled, self._blank = other._filled | self._filled, other._blank | self._blank
        self.dimensions = max(self.dimensions, other.dimensions)
        self._check()
        return self

    @property
    def like(self) -> Sketch | None:
        """An empty sketch of their kind and scale."""
        sketches = (one for _, one in (self._filled or self._blank).values())
        return max(sketches, key=lambda one: (bool(one.unit), one.decimals), default=None)

    def notes(self) -> Iterator[Note]:
        return facts.notes(facts.Facts().union(*(header.facts for _, header in self._filled)))

    def _check(self) -> None:
        """A sketch of nothing has met no unit and no label, but it passes on how it is read."""
        filled, blank = list(self._filled.values()), list(self._blank.values())
        telling = [one for one in blank if any(t in _READING for t, _ in one[1].header.facts)]
        for some, check in (filled, store.common), (filled + telling, _check_reading):
            for (first, ours), (second, theirs) in pairwise(some):
                try:
                    check(ours, theirs)
                except MergeError as error:
                    raise MergeError(f"{first} and {second} are unlike: {error}") from None
        places = {place: sketch.header.facts for place, sketch in filled}
        survey.check_label_columns(places)
        if not self.mix_questions and (unlike := survey.unlike_options(places)):
            raise MergeError(f"{unlike}; to merge them all the same, pass mix_questions=True")


def _check_reading(ours: Sketch, theirs: Sketch) -> None:
    """A merged sketch has the facts of both sides, so one side would decide the answer."""
    for topic, cure in _READING.items():
        a, b = (" and ".join(facts.about(topic, one.header.facts)) for one in (ours, theirs))
        if a != b:
            a, b = (f"{topic}={one}" if one else f"no {topic}" for one in (a, b))
            raise MergeError(f"one was made with {a}, and the other with {b}{cure}")


@dataclass(frozen=True)
class StoredSplit:
    """Its converter reads the keys. Each batch holds sketches of one header."""

    name: str
    converter: Converter
    chunks: Iterable[Chunk]
    opener: Opener
    kinds: Kinds
    size: int = 0

    def read(self) -> Iterator[Piece]:
        for before, columns in self.chunks:
            alike: dict[Header, dict[int, bytes]] = {}
            notes = set()
            for row, (place, sketch) in enumerate(self.opener.rows(self.name, (before, columns))):
                self.kinds.meet(place, sketch)
                stored = sketch.to_bytes() if self.opener.compact else columns[SKETCH][row].as_py()
                alike.setdefault(sketch.header, {})[row] = stored
                if FACTS not in columns and self._needs_facts(sketch):
                    notes.add(_WITHOUT_FACTS)
            keys = self._keys(before, columns)
            batches = [_batch(header, rows, keys) for header, rows in alike.items()]
            yield Piece(len(columns[SKETCH]), batches=batches, notes=list(notes))

    def _needs_facts(self, sketch: Sketch) -> bool:
        if isinstance(sketch, DepthSketch):
            return self.opener.at_least is None
        return sketch.exact and sketch.measure == "union"

    def _keys(self, before: int, columns: Table) -> pa.Array | None:
        if not (names := self.converter.question.keys):
            return None
        piece = typed_piece(self.converter, {one: columns[one] for one in names}, self.name, before)
        if piece.bad:
            raise InputError(str(piece.bad[0]))
        (batch,) = piece.batches
        return batch.column("key")


def _batch(header: Header, rows: dict[int, bytes], keys: pa.Array | None) -> pa.RecordBatch:
    columns = {SKETCH: array_of(list(rows.values()), pa.binary())}
    if keys is not None:
        columns["key"] = keys.take(int64_array(np.fromiter(rows, np.int64)))
    metadata = {_HEADER: header.packed, FACTS: facts.to_text(header.facts)}
    return pa.RecordBatch.from_pydict(columns, metadata=metadata)


@dataclass(frozen=True)
class Stored(Measure[Sketch]):
    """Takes the batches of a `StoredSplit`."""

    kind: type[Sketch]

    NAME = "union"  # Only for the header of a job without rows.
    FIGURE = Figure.LABEL
    ROLES = ()

    def __post_init__(self) -> None:
        """It has no parameters to check: those of each sketch are in its bytes."""

    def empty(self, header: Header) -> Sketch:
        return self.kind.empty(header)

    def header_for(self, batch: pa.RecordBatch) -> Header:
        metadata = batch.schema.metadata
        return Header.unpack(metadata[_HEADER], facts.from_text(metadata[FACTS.encode()].decode()))

    def parse(self, record: Any) -> Callable[[Sketch], None]:
        raise InputError("stored sketches come in batches, not as records")

    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        return (np.array(batch.column(SKETCH).to_pylist(), object),)

    def add_arrays(self, sketch: Sketch, arrays: Arrays) -> None:
        for stored in arrays[0]:
            sketch.merge(Sketch.from_bytes(stored).learn(sketch.header.facts))

    def answer(self, sketch: Sketch) -> Estimate:
        return merging.estimate(sketch)
