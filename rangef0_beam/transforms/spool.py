"""Keeps parcels on the local disk while only their tickets are shuffled.

The in-process runner holds its shuffle in memory, several times over. With a spool, a job's memory
stays bounded by its tables, however often they spill.
"""

import os
import struct
import uuid
from dataclasses import dataclass

from rangef0_beam.errors import InputError

_TICKET = struct.Struct("<16sQQ")  # A file's name, an offset and a size.


@dataclass(frozen=True)
class Spool:
    """Every worker must see `folder`, and its owner removes it."""

    folder: str

    def put(self, parcels: list[bytes]) -> list[bytes]:
        """A ticket for each parcel; none for an empty one."""
        name, tickets = uuid.uuid4().bytes, []
        try:
            with open(self._path(name), "wb") as file:
                for parcel in parcels:
                    tickets.append(parcel and _TICKET.pack(name, file.tell(), file.write(parcel)))
        except OSError as error:
            raise InputError(
                f"cannot spill sketches to {self.folder}: {error.strerror}; "
                "TMPDIR names another place"
            ) from None
        return tickets

    def get(self, ticket: bytes) -> bytes:
        name, offset, size = _TICKET.unpack(ticket)
        with open(self._path(name), "rb") as file:
            file.seek(offset)
            parcel = file.read(size)
        if len(parcel) != size:
            raise InputError(f"the scratch file {file.name} was cut short during the job")
        return parcel

    def _path(self, name: bytes) -> str:
        return os.path.join(self.folder, f"{name.hex()}.parcels")
