"""The protocol that every sketch follows, and the envelope that every sketch is stored in."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, TypeVar

from rangef0_beam.errors import FormatError, InputError, MergeError
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.facts import Facts, of_label
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.scale import Scale
from rangef0_beam.sketches.varint import require

MAGIC = b"RF0S"
VERSION = 3  # The newest. A sketch is stored in the oldest version that can hold it.

# The kind byte of the stored form. A module is imported when its kind is first read.
KINDS = {
    1: "ranges.range_sketch.RangeSketch",
    2: "ranges.depth.DepthSketch",
    3: "points.kmv.KmvSketch",
    4: "points.occupancy.OccupancySketch",
    5: "points.bjkst.BjkstSketch",
    6: "samples.distinct_sample.DistinctSampleSketch",
    7: "volume.box_sketch.BoxSketch",
    8: "weighted.rectangle_count.RectangleCountSketch",
    9: "weighted.box_moment.BoxMomentSketch",
    10: "weighted.box_sample.BoxSampleSketch",
}

S = TypeVar("S", bound="Sketch")


class Sketch(ABC):
    """Something that merges, estimates and is stored. Each kind adds records in its own way.

    `header`, names in capitals, and methods that are marked as internal serve the package's other
    layers, and may change in any release.
    """

    __slots__ = ()

    _KIND: ClassVar[int]
    IDEMPOTENT: ClassVar[bool] = True  # Whether a repeated record changes nothing.
    CAN_COMPACT: ClassVar[bool] = False
    header: Header

    @classmethod
    @abstractmethod
    def empty(cls: type[S], header: Header) -> S:
        """Internal: a sketch of nothing."""

    @abstractmethod
    def _is_empty(self) -> bool: ...

    @abstractmethod
    def _absorb(self: S, other: S, header: Header) -> None:
        """Takes in a copy of `other`'s content, and `header`, which is no finer than either's."""

    @abstractmethod
    def to_payload(self) -> bytes:
        """Internal: the payload of the stored form."""

    @abstractmethod
    def load_payload(self, payload: memoryview) -> None:
        """Internal: fills an empty sketch. Raises `ValueError` if the payload is not valid."""

    @property
    @abstractmethod
    def nbytes(self) -> int:
        """Internal: about how much memory the content takes. Cheap enough for every batch."""

    @abstractmethod
    def estimate(self) -> Estimate:
        """The answer so far. The sketch can go on taking input afterwards."""

    @property
    def epsilon(self) -> float:
        return self.header.parameters.epsilon

    @property
    def delta(self) -> float:
        return self.header.parameters.delta

    @property
    def seed(self) -> int:
        return self.header.parameters.seed

    @property
    def exact(self) -> bool:
        """Whether it never samples. Other sketches' estimates are exact too while they fit."""
        return self.header.parameters.exact

    @property
    def measure(self) -> str:
        """The question that the sketch answers, such as "union" or "distinct-sum"."""
        return self.header.scale.measure

    @property
    def unit(self) -> str:
        """The unit of the answer, such as "seconds". Empty for plain numbers."""
        return self.header.scale.unit

    @property
    def decimals(self) -> int:
        return self.header.scale.decimals

    def merge(self: S, other: S) -> S:
        """Adds `other`'s input to this sketch, and returns this sketch. `other` is unchanged.

        Different precisions merge to the coarser, and the result is `exact` only if both are,
        and compact if either is. Different seeds, samplers, measures, units or decimals raise
        `MergeError`. Linear in the size of the sketches.
        """
        self._absorb(other, self.common_header(other).of_any_whole)
        return self

    def learn(self: S, facts: Facts) -> S:
        """Internal: adds to the facts in the header, and returns this sketch."""
        self.header = self.header.with_facts(facts)
        return self

    @property
    def most_words(self) -> int:
        """Internal: about how many 64-bit words its stored form can come to hold, if bounded."""
        return 0 if self.exact else int(getattr(self, "capacity", 0))

    def meet(self, label: object) -> None:
        """Internal: notes the type of a label that is being added, or that there is none."""
        self.learn(of_label(label))

    def try_record(self, record: Any, shape: int) -> bool:
        """Internal: adds a record if it is of a common, valid form. The caller takes any other."""
        return False

    def common_header(self, other: "Sketch") -> Header:
        """Internal: the header of the merge with `other`, or the reason why there is none."""
        if type(other) is not type(self):
            raise MergeError(
                f"cannot combine a {type(self).__name__} with a {type(other).__name__}"
            )
        ours, theirs = self.header, other.header
        if ours is theirs:
            return ours
        if self.fits(theirs.scale):
            ours = ours.with_scale(theirs.scale)
        elif other.fits(ours.scale):
            theirs = theirs.with_scale(ours.scale)
        return ours.common(theirs)

    def _header_in(self, unit: str) -> Header:
        """The header under which a record in this unit can be added. A sketch holds only one."""
        scale = self.header.scale
        if unit == scale.unit:
            return self.header
        if scale.unit or not self._is_empty():
            raise InputError(
                f"cannot mix {unit or 'plain numbers'} with {scale.unit or 'plain numbers'}"
            )
        return self.header.with_scale(replace(scale, unit=unit))

    def fits(self, scale: Scale) -> bool:
        """Internal: a sketch of nothing has met no unit yet, and one with no scale fits any."""
        own = self.header.scale
        undecided = own in (Scale(), Scale(scale.measure), Scale(scale.measure, "", scale.decimals))
        return undecided and own != scale and self._is_empty()

    def to_bytes(self) -> bytes:
        """The bytes of docs/reference/stored-form.md. Linear in the size of the sketch."""
        header = self.header.packed
        body = b"%b%c%c%c%b%b" % (
            MAGIC,
            _version_of(self.header),
            self._KIND,
            len(header),
            header,
            self.to_payload(),
        )
        return body + zlib.crc32(body).to_bytes(4, "little")

    @classmethod
    def from_bytes(cls: type[S], data: bytes | bytearray | memoryview) -> S:
        """Opens the stored form, or raises `FormatError`. `Sketch.from_bytes` opens any kind."""
        view = memoryview(data)
        if view[:4] != MAGIC[: len(view)]:
            raise FormatError("these bytes are not a stored sketch: they do not start with RF0S")
        if len(view) > 4 and view[4] > VERSION:
            raise FormatError(
                f"this sketch has format version {view[4]}, newer than the version {VERSION} that "
                "this release reads: upgrade rangef0-beam"
            )
        if len(view) < 11 or zlib.crc32(view[:-4]) != int.from_bytes(view[-4:], "little"):
            raise FormatError("this stored sketch is damaged or cut off: its checksum is wrong")
        if not view[4] or view[5] not in KINDS:
            raise FormatError(
                f"this sketch is of kind {view[5]}, version {view[4]}, which this release does "
                "not know: upgrade rangef0-beam"
            )
        kind = _class_of(view[5])
        if not issubclass(kind, cls):
            raise FormatError(f"these bytes hold a {kind.__name__}, not a {cls.__name__}")
        payload = 7 + view[6]
        try:
            header = Header.unpack(bytes(view[7:payload]), Facts())
            require(view[4] == _version_of(header), "its flags do not fit its version")
            require(kind.CAN_COMPACT or not header.parameters.compact, "its kind is never compact")
            sketch = kind.empty(header)
            sketch.load_payload(view[payload:-4])
        except ValueError as error:
            raise FormatError(f"this stored sketch is damaged: {error}") from None
        return sketch

    def __reduce__(self) -> tuple[Callable[..., "Sketch"], tuple[bytes, Facts]]:
        return _unpickle, (self.to_bytes(), self.header.facts)

    def __copy__(self: S) -> S:
        return self.empty(self.header).merge(self).learn(self.header.facts)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.header.scale}, {self.estimate()}>"


def head_of(stored: bytes) -> bytes:
    """All of a stored sketch that comes before its payload."""
    return stored[: 7 + stored[6]]


def _version_of(header: Header) -> int:
    return 3 if header.parameters.compact else 2 if header.parameters.exact else 1


def _unpickle(data: bytes, facts: Facts = frozenset()) -> Sketch:
    """Pickles name this function, so it must keep its name and its module."""
    return Sketch.from_bytes(data).learn(facts)


@cache
def _class_of(kind: int) -> type[Sketch]:
    module, _, name = KINDS[kind].rpartition(".")
    found: type[Sketch] = getattr(import_module(f"rangef0_beam.sketches.{module}"), name)
    return found
