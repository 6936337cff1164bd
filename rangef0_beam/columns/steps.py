"""What happens to converted rows before they are sketched: the period, the masks and the windows.

All of it comes before the sketch, so the guarantee holds for the question as it was asked.
"""

from collections.abc import Iterable, Iterator
from datetime import timezone
from functools import cached_property
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns import batches, masks, times
from rangef0_beam.columns.cells import mask, rows_where
from rangef0_beam.columns.converter import Converter
from rangef0_beam.columns.masks import Ids, Mask, Masks, Texts
from rangef0_beam.columns.pieces import Pieces, flattened
from rangef0_beam.columns.question import Column, Figure
from rangef0_beam.columns.scope import Scope
from rangef0_beam.columns.wholes import Wholes
from rangef0_beam.notes import Note
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.arrays import array_of, int64_array, numpy_view

_CHEAP_PIECES = 1 << 16
_FLAGS = "--within", "--except"


class Steps:
    """For the batches of one converter. Threads may share it."""

    def __init__(self, converter: Converter, given: Masks) -> None:
        self.scope = Scope(converter, given)
        self._question, self._wholes = converter.question, Wholes(self.scope)
        self._known_parts: dict[int, str] = {}

    @property
    def notes(self) -> Iterator[Note]:
        yield from (note for one in filter(None, self.scope.masks) for note in one.notes)
        zone = self._question.timezone
        if (
            isinstance(self._question.window_size, int)
            and times.zone(zone or "UTC") is not timezone.utc
        ):
            yield Note(
                "fixed windows in a zone",
                f"Windows of a fixed size are aligned to UTC, and not to the clocks of {zone}. For "
                "local days, pass --window day.",
            )

    def describe(self) -> Iterator[str]:
        """How the period and the masks are taken, in words."""
        yield from self.scope.describe()
        sources = self._question.within, self._question.except_
        for side, source, one in zip(("inside", "outside"), sources, self.scope.masks, strict=True):
            if one and isinstance(source, str):
                columns = " and ".join(dict.fromkeys(map(str, chain(*one.matching))))
                whose = f"by column {columns}" if columns else "for all rows alike"
                yield f"only what is {side} the ranges of {source} counts, {whose}"

    def apply(self, batch: pa.RecordBatch, met: "Met") -> Iterator[pa.RecordBatch]:
        scope, rows = self.scope, np.arange(batch.num_rows)
        if not scope.changes_rows:
            yield batch.replace_schema_metadata(self._metadata(batch))
            return
        texts, ranged = self._texts(batch), self._question.figure is Figure.RANGE
        ends = [batches.numbers(batch, name) for name in ("low", "high")] if ranged else [rows] * 2
        pieces = Pieces(rows, *ends)
        if batches.TIME in batch.schema.names:
            found: Iterable[Pieces] = [scope.place(pieces, batches.numbers(batch, batches.TIME))]
        else:
            found = [scope.clip(pieces)]
        for flag, one in zip(_FLAGS, scope.masks, strict=True):
            if not one:
                continue
            groups = _groups(one.matching, texts, len(rows)) if one.matching else None
            if groups is not None and len(one.groups) and not met.masks.get(flag):
                met.masks[flag] = one.has_any(groups)
            found = self._masked(found, one, flag == "--within", groups, batch)
        if scope.cuts_ranges:
            found = (part for some in found for part in scope.cut(some))
        for some in found:
            yield from self._batches(batch, some, idle=False)
        for some in self._idle(batch, met):
            yield from self._batches(batch, some, idle=True)

    def _masked(
        self,
        found: Iterable[Pieces],
        one: Mask,
        inside: bool,
        groups: Ids | None,
        batch: pa.RecordBatch,
    ) -> Iterator[Pieces]:
        for pieces in map(one.fit, found):
            firsts, counts = one.overlaps(pieces, None if groups is None else groups[pieces.rows])
            # Many long ranges under a mask of many short ones would cost their product.
            if counts.sum() > 4 * len(counts) + _CHEAP_PIECES:
                pieces = self._flattened(pieces, batch)
                firsts, counts = one.overlaps(
                    pieces, None if groups is None else groups[pieces.rows]
                )
            yield from (one.inside if inside else one.outside)(pieces, firsts, counts)

    def _flattened(self, pieces: Pieces, batch: pa.RecordBatch) -> Pieces:
        weights = pieces.weights
        if weights is None and "value" in batch.schema.names:
            weights = batches.numbers(batch, "value")[pieces.rows]
        weights = np.ones(len(pieces.rows), np.int64) if weights is None else weights
        if int(weights.max()) * len(weights) >= 2**63:
            return pieces
        every = masks.Matching(self._question.keys, self._question.labels)
        groups = _groups(every, self._texts(batch), batch.num_rows)[pieces.rows]
        if pieces.windows is not None:
            groups = masks.group_of(groups, pieces.windows.view(np.uint64))
        return flattened(pieces, groups, weights)

    def _idle(self, batch: pa.RecordBatch, met: "Met") -> Iterator[Pieces]:
        """A row of nothing for each new key, in each window of the period, so that it answers 0."""
        windows = self.scope.every_window
        if not self.scope.drops_rows or (self.scope.windows and windows is None):
            return
        ids = int64_array(
            masks.ids_of(self._question.keys, self._texts(batch), len(batch)).view(np.int64)
        )
        fresh = met.newcomers(ids)
        rows = numpy_view(pc.index_in(fresh, ids), np.int32).astype(np.intp)
        each = 1 if windows is None else len(windows)
        for some in np.array_split(rows, 1 + len(rows) * each // (1 << 20)):
            zeros = np.zeros(len(some) * each, np.int64)
            numbers = None if windows is None else np.tile(windows, len(some))
            yield Pieces(np.repeat(some, each), zeros, zeros - 1, None, numbers)

    def _batches(self, batch: pa.RecordBatch, pieces: Pieces, idle: bool) -> list[pa.RecordBatch]:
        if not len(pieces.rows):
            return []
        rows = int64_array(pieces.rows)
        same = len(rows) == len(batch) and (pieces.rows == np.arange(len(batch))).all()
        names = [name for name in batches.TEXTS if name in batch.schema.names]
        texts = {
            name: batch.column(name) if same else batch.column(name).take(rows) for name in names
        }
        numbers = {"low": pieces.lows, "high": pieces.highs}
        numbers = numbers if self._question.figure is Figure.RANGE else {}
        for name in batches.number_names(batch):
            if name not in numbers:
                numbers[name] = batches.numbers(batch, name)[pieces.rows]
        if pieces.weights is not None:
            numbers["value"] = pieces.weights
        if self.scope.windows or self._wholes.vary_by_key:
            texts[batches.PART] = self._parts(batch, pieces)
        metadata = self._metadata(batch) | ({batches.IDLE: b""} if idle else {})
        built = batches.build(texts, numbers, None, *batches.scale_of(batch))
        return [one.replace_schema_metadata(metadata) for one in built]

    def _parts(self, batch: pa.RecordBatch, pieces: Pieces) -> pa.Array:
        """Each piece's window and whole, which are worked out once for each distinct pair."""
        wholes, texts = self._wholes, self._texts(batch)
        ids = np.zeros(len(pieces.rows), np.uint64)
        if wholes.vary_by_key:
            ids = masks.ids_of(self._question.keys, texts, len(batch))[pieces.rows]
        if pieces.windows is not None:
            ids = masks.group_of(ids, pieces.windows.view(np.uint64))
        distinct = int64_array(ids.view(np.int64)).dictionary_encode()
        known = self._known_parts
        found = [known.get(one) for one in distinct.dictionary.to_pylist()]
        if None in found:
            examples = np.empty(len(found), np.intp)
            examples[numpy_view(distinct.indices, np.int32)] = np.arange(len(ids))
            fresh = [at for at, part in enumerate(found) if part is None]
            for at, part in zip(
                fresh, self._part_texts(texts, pieces.take(examples[fresh])), strict=True
            ):
                found[at] = known[int(ids.view(np.int64)[examples[at]])] = part
            self._known_parts = known if len(known) < _CHEAP_PIECES else {}
        return pa.DictionaryArray.from_arrays(distinct.indices, array_of(found, pa.string()))

    def _part_texts(self, texts: Texts, pieces: Pieces) -> Iterator[str]:
        rows, names = int64_array(pieces.rows), self._question.keys * self._wholes.vary_by_key
        keys = [texts[one].take(rows).to_pylist() for one in names]
        windows = [None] * len(rows) if pieces.windows is None else pieces.windows.tolist()
        for window, *key in zip(windows, *keys, strict=True):
            yield batches.part_text(window, self._wholes.of(tuple(key), window))

    def _texts(self, batch: pa.RecordBatch) -> dict[Column, pa.Array]:
        return batches.texts_of(batch, self._question.keys, self._question.labels)

    @cached_property
    def _facts(self) -> facts.Facts:
        """What tells this question from others that have the same measure; and its whole."""
        asked = [f"--where {condition}" for condition in self._question.conditions]
        asked += [f"--extend {rule.extra}" for rule in self.scope.converter.rules if rule.extra]
        for flag, one in zip(_FLAGS, self.scope.masks, strict=True):
            asked += [f"{flag} (ranges with the digest {one.digest})"] if one else []
        known = frozenset((facts.QUESTION, one) for one in asked)
        whole = (
            None if self.scope.windows or self._wholes.vary_by_key else self._wholes.of((), None)
        )
        return known if whole is None else known | facts.of(facts.WHOLE, whole)

    def _metadata(self, batch: pa.RecordBatch) -> dict[bytes, bytes]:
        by_key = {batches.WHOLE_BY_KEY: b""} if self._wholes.vary_by_key else {}
        known = {batches.FACTS: facts.to_text(self._facts).encode()}
        return {**batch.schema.metadata, **known, **by_key}


class Met:
    """The keys that one reader has met. Remembering only spares work, so it may start afresh."""

    def __init__(self, masks: dict[str, bool] | None = None) -> None:
        """In `masks` it marks, by flag, whether some row had one of a mask's keys or labels."""
        self._ids, self.masks = int64_array(np.zeros(0)), {} if masks is None else masks

    def newcomers(self, ids: pa.Array) -> pa.Array:
        fresh = pc.unique(ids)
        fresh = rows_where(fresh, ~mask(pc.is_in(fresh, self._ids)))
        self._ids = (
            fresh if len(self._ids) > _CHEAP_PIECES else pa.concat_arrays([self._ids, fresh])
        )
        return fresh


def _groups(matching: masks.Matching, texts: Texts, count: int) -> Ids:
    return masks.group_of(*(masks.ids_of(columns, texts, count) for columns in matching))
