"""The state of a distinct sample, in whole numbers: how it grows, merges and is stored."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rangef0_beam.errors import MergeError
from rangef0_beam.sketches import varint
from rangef0_beam.sketches.labels import Label, fingerprint
from rangef0_beam.sketches.points import item_hash
from rangef0_beam.sketches.samples import label_codec
from rangef0_beam.sketches.samples.label_column import LabelColumn
from rangef0_beam.sketches.samples.sample_queries import Totals

Entry = tuple[Label, int, int, int, int]  # The label, and its records' count, sum, min and max.

_ENTRY_BYTES = 300
_FEW_ROWS = 24  # Below this, NumPy's cost for each call outweighs its speed.


class LabelSample:
    """Holds the labels whose hashes start with `level` zeros, at the lowest level that fits.

    A label in the sample has been in it from its first record, so its entry misses nothing.
    """

    __slots__ = ("capacity", "entries", "label_bytes", "level", "seed", "totals")

    def __init__(self, capacity: int, seed: int) -> None:
        self.capacity, self.seed, self.level, self.label_bytes = capacity, seed, 0, 0
        self.entries: dict[int, Entry] = {}
        self.totals = Totals()

    @property
    def nbytes(self) -> int:
        return _ENTRY_BYTES * len(self.entries) + self.label_bytes

    def add(self, label_fingerprint: int, label: Label, value: int) -> None:
        gain = value if value > 0 else 0
        self.totals.add(1, gain, value - gain, value, value)
        hashed = item_hash.of_one(label_fingerprint, self.seed)
        if not hashed >> 64 - self.level:
            self._put(hashed, (label_codec.plain(label), 1, value, value, value))
            self._fit()

    def add_columns(self, labels: LabelColumn, values: NDArray[Any]) -> None:
        if len(values) < _FEW_ROWS:
            fingerprints = labels.fingerprints.tolist()
            for row in zip(fingerprints, labels.objects(), values.tolist(), strict=True):
                self.add(*row)
            return
        least, most = int(values.min()), int(values.max())
        if max(-least, most) * len(values) >= 2**63:
            values = values.astype(object)
        losses = int(values[values < 0].sum())
        self.totals.add(len(values), int(values.sum()) - losses, losses, least, most)

        hashes = item_hash.of_each(labels.fingerprints, self.seed)
        rows = np.flatnonzero(hashes <= self._last_hash)
        if not len(rows):
            return
        rows = rows[np.argsort(hashes[rows])]
        hashes, values = hashes[rows], values[rows]
        starts = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1]))
        columns = [np.diff(starts, append=len(rows))]
        columns += [fold.reduceat(values, starts) for fold in (np.add, np.minimum, np.maximum)]
        # The level that this batch alone forces is found first, to make no objects in vain.
        if len(starts) > self.capacity:
            self._raise_to(65 - int(hashes[starts[self.capacity]]).bit_length())
            starts = starts[hashes[starts] <= self._last_hash]
        kept = map(label_codec.plain, labels[rows[starts]].objects())
        entries = zip(kept, *(column[: len(starts)].tolist() for column in columns), strict=True)
        for hashed, entry in zip(hashes[starts].tolist(), entries, strict=True):
            self._put(hashed, entry)
        self._fit()

    def merge(self, other: "LabelSample", capacity: int) -> None:
        if self._largest_total + other._largest_total >= varint.TOTAL_LIMIT:
            raise MergeError("cannot combine samples whose totals add up to 2**126 or more")
        self.capacity = capacity
        self.totals.add(*other.totals.numbers())
        self._raise_to(other.level)
        for hashed, entry in list(other.entries.items()):
            if not hashed >> 64 - self.level:
                self._put(hashed, entry)
        self._fit()

    def in_order(self) -> list[Entry]:
        return [self.entries[hashed] for hashed in sorted(self.entries)]

    def dump(self) -> bytes:
        records, *amounts = self.totals.numbers()
        parts = [
            varint.encode(self.level, records, *map(varint.zigzag, amounts), len(self.entries))
        ]
        for label, count, *values in self.in_order():
            numbers = map(varint.zigzag, values if count > 1 else values[:1])
            parts += label_codec.encode(label), varint.encode(count, *numbers)
        return b"".join(parts)

    def load(self, reader: varint.Reader) -> None:
        def signed() -> int:
            return varint.unzigzag(reader.number())

        self.level = reader.number()
        self.totals = Totals(reader.number(), signed(), signed(), signed(), signed())
        varint.require(self._largest_total < varint.TOTAL_LIMIT, "a total is too large")
        size, previous = reader.number(), -1
        varint.require(self.level <= 64 and size <= self.capacity, "its sample is too large")
        for _ in range(size):
            try:
                label = label_codec.decode(reader)
                hashed = item_hash.of_one(fingerprint(label), self.seed)
            except RecursionError:
                raise ValueError("a label is nested too deeply") from None
            varint.require(previous < hashed < 1 << 64 - self.level, "a label is out of place")
            count, total = reader.number(), signed()
            least, most = (signed(), signed()) if count > 1 else (total, total)
            self._put(previous := hashed, (label, count, total, least, most))
        varint.require(not reader.left, "bytes follow its end")
        varint.require(self._adds_up(), "its counts and values contradict each other")

    def _adds_up(self) -> bool:
        totals, records, gains, losses = self.totals, 0, 0, 0
        for _, count, total, least, most in self.entries.values():
            if not (count and count * least <= total <= count * most):
                return False
            if least < totals.least or most > totals.most:
                return False
            records, gains, losses = records + count, gains + max(total, 0), losses + min(total, 0)
        if not self.level:
            if (records, gains + losses) != (totals.records, totals.gains + totals.losses):
                return False
        elif totals.records <= self.capacity:
            return False
        return (
            records <= totals.records
            and totals.losses <= losses <= gains <= totals.gains
            and -(2**63) < totals.least <= totals.most < 2**63
        )

    @property
    def _largest_total(self) -> int:
        return max(self.totals.records, self.totals.gains, -self.totals.losses)

    @property
    def _last_hash(self) -> np.uint64:
        return np.uint64((1 << 64 - self.level) - 1)

    def _put(self, hashed: int, entry: Entry) -> None:
        if (old := self.entries.get(hashed)) is None:
            self.entries[hashed] = entry
            self.label_bytes += _size(entry[0])
            return
        label, count, total, least, most = old
        self.entries[hashed] = (
            label,
            count + entry[1],
            total + entry[2],
            least if least < entry[3] else entry[3],
            most if most > entry[4] else entry[4],
        )

    def _fit(self) -> None:
        while len(self.entries) > self.capacity:
            self._raise_to(self.level + 1)

    def _raise_to(self, level: int) -> None:
        if level > self.level:
            self.level, end = level, 1 << 64 - level
            self.entries = {hashed: entry for hashed, entry in self.entries.items() if hashed < end}
            self.label_bytes = sum(_size(entry[0]) for entry in self.entries.values())


def _size(label: Label) -> int:
    if isinstance(label, tuple):
        return sum(64 + _size(part) for part in label)
    return label.bit_length() // 8 if isinstance(label, int) else len(label)
