"""Finds the columns that a question names: among a header's names, or in an Arrow schema."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from rangef0_beam.columns.cells import excerpt
from rangef0_beam.columns.question import Column
from rangef0_beam.errors import InputError

_LISTED = 60


class MissingColumn(InputError):
    """It knows the columns that there are: `names`, or `width` columns without names."""

    def __init__(
        self, column: Column, names: Sequence[str], width: int = 0, folders: Sequence[str] = ()
    ) -> None:
        super().__init__(column, names, width, folders)
        self.column, self.names, self._width, self._folders = column, names, width, folders

    def with_folders(self, names: Sequence[str]) -> "MissingColumn":
        return MissingColumn(self.column, self.names, self._width, names)

    def __str__(self) -> str:
        own = f": there is no header, and the columns are 1 to {self._width}"
        own = f"; the columns are {_listed(self.names)}" if self.names else own
        others = f"; the folders' names give {_listed(self._folders)}" if self._folders else ""
        return f"there is no column {self.column!r}{own}{others}"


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
    raise MissingColumn(column, names, width)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(excerpt(name, 40) for name in names[:_LISTED]) + more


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
