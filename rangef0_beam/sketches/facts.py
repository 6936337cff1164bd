"""What is known of how a sketch was made, beyond what its stored bytes say.

Facts change no answer. They let a merge notice sketches that cannot be of one set. A merged sketch
has the facts of both sides. They travel with a sketch through a shuffle or a pickle, and into the
metadata of a store, but `to_bytes` leaves them out.
"""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache

Facts = frozenset[tuple[str, str]]  # Each is a topic, and something that is true of it.

LABEL_COLUMNS = "label_columns"  # The number of columns that a label was read from.


def of(topic: str, value: object) -> Facts:
    return frozenset([(topic, str(value))])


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
