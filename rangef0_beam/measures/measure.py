"""A measure: one question, with how records and batches go into the sketch that answers it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar, Generic, TypeVar

import pyarrow as pa

from rangef0_beam import native
from rangef0_beam.columns import batches
from rangef0_beam.columns.question import Figure, Question, options_of, taken_from
from rangef0_beam.errors import InputError
from rangef0_beam.measures import shares
from rangef0_beam.measures.compiled_table import CompiledTable
from rangef0_beam.measures.merging import no_compact_form
from rangef0_beam.measures.tables import Arrays, Levels, SketchTable, Table
from rangef0_beam.notes import Note
from rangef0_beam.sketches import facts
from rangef0_beam.sketches.estimate import Estimate
from rangef0_beam.sketches.header import Header
from rangef0_beam.sketches.parameters import Parameters
from rangef0_beam.sketches.scale import Scale, check_decimals
from rangef0_beam.sketches.sketch import Sketch

S = TypeVar("S", bound=Sketch)


class Measure(ABC, Generic[S]):
    """All that an engine needs to know about a kind of sketch.

    A measure is a frozen dataclass, whose fields are the parameters of its CombineFn.
    """

    NAME: ClassVar[str]
    FIGURE: ClassVar[Figure]
    ROLES: ClassVar[tuple[str, ...]]  # The columns that a batch must have.
    ALLOWS_NEGATIVE: ClassVar[bool] = False  # Whether a value or a weight may be below zero.

    def __post_init__(self) -> None:
        # What no sketch can do is refused before any worker starts.
        if not (empty := self.empty(self.header)).CAN_COMPACT and self.header.parameters.compact:
            raise ValueError(no_compact_form(empty))

    @cached_property
    def header(self) -> Header:
        check_decimals(decimals := getattr(self, "decimals", 0))
        return Header.of(taken_from(self, Parameters), Scale(self.NAME, "", decimals))

    @property
    def settings(self) -> dict[str, Any]:
        """For display. Beam's holds no integer beyond 63 bits."""
        seed = self.header.parameters.seed
        return {
            "measure": self.NAME,
            **options_of(self),
            "seed": seed if seed < 2**63 else str(seed),
        }

    def question(self, options: object) -> Question:
        """What `options` ask, for this measure."""
        return taken_from(
            options, Question, figure=self.FIGURE, allow_negative=self.ALLOWS_NEGATIVE
        )

    def for_fields(self, question: Question) -> "Measure[S]":
        """The measure of the records that a question's named fields make."""
        return self

    @abstractmethod
    def empty(self, header: Header) -> S: ...

    @abstractmethod
    def parse(self, record: Any) -> Callable[[S], None]:
        """Checks a record, and gives what adds it to a sketch. Raises `InputError` if it is bad."""

    @abstractmethod
    def arrays(self, batch: pa.RecordBatch) -> Arrays:
        """A converted batch's rows, as `add_arrays` takes them."""

    @abstractmethod
    def add_arrays(self, sketch: S, arrays: Arrays) -> None: ...

    @property
    def shape(self) -> int | None:
        """How a sketch may take records without `parse`, if it can."""
        return None

    @property
    def full_bytes(self) -> int:
        """About how much memory one sketch can come to take, if that may be much."""
        return 0

    @property
    def stored_bytes(self) -> int:
        """About how large one sketch can come to be when it is stored or shuffled."""
        return self.full_bytes // 4 or 8 * self.empty(self.header).most_words

    @property
    def trailing(self) -> int:
        """How many of a record's fields follow its range."""
        return 0

    def answer(self, sketch: S) -> Estimate:
        return sketch.estimate()

    def answer_with_share(self, sketch: S) -> Estimate:
        return shares.with_share(self.answer(sketch), sketch.header)

    @property
    def has_compiled_table(self) -> bool:
        return False

    def table(self, header: Header, levels: Levels = None) -> Table:
        general = partial(SketchTable, partial(self.empty, header), self.add_arrays)
        if native.compiled and self.has_compiled_table:
            return CompiledTable(self.empty(header), general, levels)
        return general()

    def checked(self, record: Any) -> Callable[[S], None]:
        """`parse`, with the record named in any error."""
        refuse_batch(record)
        try:
            return self.parse(record)
        except InputError as error:
            raise bad_record(record, error) from None

    def notes_for(self, batch: pa.RecordBatch) -> list[Note]:
        """What to say when these settings meet the question that a converted batch answers."""
        return []

    def header_for(self, batch: pa.RecordBatch) -> Header:
        """The header of the sketches that a converted batch goes into."""
        names, own = batch.schema.names, self.header.scale
        if not batches.is_converted(batch) or any(role not in names for role in self.ROLES):
            raise InputError(
                f"{self.NAME} cannot use a batch with the columns {names}: read files "
                "with this measure's reader, or name the columns in the transform's arguments. "
                "A step between the two must keep the schema's metadata, which Polars drops"
            )
        # The unit and decimals are those of the batch's ranges, or else of its values.
        scaled = "low" if "low" in names else "value"
        unit, decimals = batches.scale_of(batch) if scaled in self.ROLES else ("", 0)
        if own.decimals and decimals != own.decimals:
            raise InputError(f"the files were read with decimals={decimals}, not {own.decimals}")
        header = self.header.with_scale(replace(own, unit=unit, decimals=decimals))
        types = facts.of_labels(batch.column("label") if "label" in names else None)
        count = facts.of(facts.LABEL_COLUMNS, batches.parts_of(batch, "label"))
        asked = facts.from_text(batch.schema.metadata.get(batches.FACTS, b"{}").decode())
        return header.with_facts(types | count | asked)


def bad_record(record: Any, reason: object) -> InputError:
    return InputError(f"bad record {repr(record)[:200]}: {reason}")


def refuse_batch(record: Any) -> None:
    if isinstance(record, pa.RecordBatch | pa.Table):
        raise InputError(
            "an Arrow batch arrived as a record: its collection needs a type hint, as from "
            "beam.Map(lambda batch: batch).with_output_types(pyarrow.Table) or RecordBatch"
        )
