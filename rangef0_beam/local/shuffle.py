"""Takes things from every thread to the one that merges their shard: in memory, or by the disk."""

import os
import pickle
import uuid
from collections.abc import Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from rangef0_beam.errors import InputError

T = TypeVar("T")


class _Ticket(NamedTuple):
    path: str
    offset: int
    size: int


class Shuffle(Generic[T]):
    """With spills, a job's memory stays bounded by its tables, however often they fill."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._shards: dict[int, list[T | _Ticket]] = {}

    def hold(self, by_shard: Mapping[int, T | _Ticket]) -> None:
        for shard, item in by_shard.items():
            self._shards.setdefault(shard, []).append(item)

    def spill(self, by_shard: Mapping[int, T]) -> None:
        path = os.path.join(self._folder, f"{uuid.uuid4().hex}.spill")
        try:
            with open(path, "wb") as file:
                tickets = {
                    shard: _Ticket(path, file.tell(), file.write(pickle.dumps(item)))
                    for shard, item in by_shard.items()
                }
        except OSError as error:
            raise InputError(
                f"cannot spill sketches to {self._folder}: {error.strerror}; "
                "TMPDIR names another place"
            ) from None
        self.hold(tickets)

    @property
    def shards(self) -> list[int]:
        return sorted(self._shards)

    def take(self, shard: int) -> Iterator[T]:
        for item in self._shards.pop(shard):
            yield pickle.loads(_redeem(item)) if isinstance(item, _Ticket) else item


def _redeem(ticket: _Ticket) -> bytes:
    try:
        with open(ticket.path, "rb") as file:
            file.seek(ticket.offset)
            data = file.read(ticket.size)
    except OSError as error:
        raise InputError(
            f"the scratch file {ticket.path} cannot be read back: {error.strerror}"
        ) from None
    if len(data) != ticket.size:
        raise InputError(f"the scratch file {ticket.path} was cut short during the job")
    return data
