"""What is known of how a sketch was made, beyond what its stored bytes say.

Facts let a merge notice sketches that cannot be of one set, and finish as the first job did. A
merged sketch has the facts of both sides. They travel with a sketch through a shuffle or a pickle,
and into the metadata of a store, but `to_bytes` leaves them out.
"""

import json
from collections.abc import Iterator, Mapping, Sequence, Sized
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from rangef0_beam.notes import Note

Facts = frozenset[tuple[str, str]]  # Each is a topic, and something that is true of it.

LABEL_COLUMNS = "label_columns"  # The number of columns that a label was read from.
BRIDGE = "bridge"  # The longest gap that is closed, as `Bridge` spells it.
LABELS = "labels"  # The type of a label, as `type_of` names it.
WHOLE = "whole"  # The points that could have been covered. No merge can be sure to keep it true.
QUESTION = "question"  # An option that chose what was counted, such as a condition.
AT_LEAST = "at_least"  # The depth that a transform was asked about.


@lru_cache(maxsize=256)
def of(topic: str, value: str | int) -> Facts:
    return frozenset([(topic, str(value))])


def of_label(label: object) -> Facts:
    return of(LABELS, type_of(label))


def of_labels(column: Any) -> Facts:
    """For any checked column of labels, or None."""
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return of(LABELS, _arrow_type(column.type))
    if isinstance(column, np.ndarray) and column.dtype != object:
        column = column[:1]
    if not isinstance(column, Sized):
        return of_label(None) if column is None else Facts()
    return frozenset((LABELS, kind) for kind in set(map(type_of, column)))  # type: ignore[call-overload]


def type_of(label: object) -> str:
    """Labels of different types never have one fingerprint.

    >>> type_of(("disk", 7)), type_of(None)
    ('(text, integer)', 'none')
    """
    if isinstance(label, tuple):
        return f"({', '.join(map(type_of, label))})"
    if isinstance(label, str | bytes):
        return "text" if isinstance(label, str) else "bytes"
    return "none" if label is None else "integer"


def _arrow_type(kind: pa.DataType) -> str:
    if pa.types.is_struct(kind):
        return f"({', '.join(_arrow_type(field.type) for field in kind)})"
    if hasattr(kind, "value_type"):
        return _arrow_type(kind.value_type)
    return "integer" if pa.types.is_integer(kind) else "bytes" if "binary" in str(kind) else "text"


def notes(facts: Facts) -> Iterator[Note]:
    """What to say of a merge, or a comparison, of sketches that have these facts among them."""
    if len(kinds := about(LABELS, facts)) > 1:
        yield Note(
            "labels of several types",
            f"These sketches have labels of different types: {' and '.join(kinds)}. Such labels "
            "never match, so what both cover counts twice. Labels from files are text: give "
            "records text labels too.",
        )


def about(topic: str, facts: Facts) -> list[str]:
    return sorted(value for name, value in facts if name == topic)


def to_json(facts: Facts) -> dict[str, list[str]]:
    return {topic: about(topic, facts) for topic, _ in sorted(facts)}


def from_json(topics: Mapping[str, Sequence[str]]) -> Facts:
    return frozenset((topic, str(value)) for topic, values in topics.items() for value in values)


@lru_cache(maxsize=256)
def to_text(facts: Facts) -> str:
    return json.dumps(to_json(facts))


@lru_cache(maxsize=256)
def from_text(text: str) -> Facts:
    return from_json(json.loads(text))


def is_masked(known: Facts) -> bool:
    return any(one.startswith(("--within", "--except")) for one in about(QUESTION, known))
