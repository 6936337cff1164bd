"""Finds the columns that a question names: among a header's names, or in an Arrow schema."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import excerpt
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError

INDEX = re.compile(r"0|[1-9][0-9]{0,17}")  # A step of a dotted path into a list.
LISTED_ELEMENTS = 4  # So many of a list's elements are among a file's names.

_LISTED = 60


@dataclass(frozen=True)
class Names:
    """A file's columns. As text, it is the clause by which a message lists them."""

    own: Sequence[str] = ()
    width: int = 0  # How many there are, if they have no names.
    nested: Sequence[str] = ()  # Those of `own` that hold lists, and so cannot be read whole.
    folders: Sequence[str] = ()

    def __str__(self) -> str:
        own = f": there is no header, and the columns are 1 to {self.width}" * bool(self.width)
        own = f"; the columns are {listed(self.own)}" if self.own else own
        return own + f"; the folders' names give {listed(self.folders)}" * bool(self.folders)


class MissingColumn(InputError):
    """It knows the columns that there are. With no `column`, the ranges' own were not named."""

    def __init__(self, column: Column | None, names: Names, advice: str = "") -> None:
        super().__init__(column, names, advice)
        self.column, self.names, self._advice = column, names, advice

    def with_folders(self, folders: Sequence[str]) -> "MissingColumn":
        return MissingColumn(self.column, replace(self.names, folders=folders), self._advice)

    def __str__(self) -> str:
        lack = f"there is no column {self.column!r}"
        if self.column is None:
            lack = "say where the ranges are, with --start and --end or --length"
        return f"{lack}{self.names}{self._advice}"


def listed(names: Sequence[str], most: int = _LISTED) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(excerpt(name, 40) for name in names[:most]) + more


def folded(name: str) -> str:
    """A column's name without what editors change: case, padding, and a comment's mark."""
    return " ".join(name.lstrip("\ufeff#").split()).casefold()


def locate(columns: Sequence[Column], names: Sequence[str], width: int = 0) -> dict[Column, int]:
    """The index of each column among `names`, or among `width` columns without names."""
    return {column: _locate(column, names, max(width, len(names))) for column in columns}


def _locate(column: Column, names: Sequence[str], width: int) -> int:
    if isinstance(column, int) and column <= width:
        return column - 1
    wanted = str(column)
    found = [i for i, name in enumerate(names) if name == wanted]
    found = found or [i for i, name in enumerate(names) if folded(name) == folded(wanted)]
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " and ".join(str(i + 1) for i in found)
        raise InputError(f"columns {numbers} are both called {wanted!r}: choose one by number")
    raise MissingColumn(column, Names(names, width))


def leaves(fields: pa.Schema | pa.StructType) -> dict[str, tuple[str, ...]]:
    """The dotted path of each column, with the names along it."""
    found: dict[str, tuple[str, ...]] = {}
    for field in fields:
        if pa.types.is_struct(field.type):
            inner = leaves(field.type).items()
            found |= {f"{field.name}.{path}": (field.name, *names) for path, names in inner}
        else:
            found[field.name] = (field.name,)
    return found


@dataclass(frozen=True)
class Fields:
    """Where the selected columns are in an Arrow schema."""

    paths: dict[Column, tuple[str, ...]]

    @staticmethod
    def of(schema: pa.Schema, columns: list[Column]) -> "Fields":
        found = leaves(schema)
        paths = list(found.values())
        return Fields({column: paths[i] for column, i in locate(columns, list(found)).items()})

    def pick(self, batch: pa.RecordBatch) -> dict[Column, pa.Array]:
        return {
            column: pc.struct_field(batch.column(top), inner) if inner else batch.column(top)
            for column, (top, *inner) in self.paths.items()
        }
