"""The functions and views in DuckDB.

Its Python functions are scalar and have one signature each. So the public names are macros over
them, and the aggregate is a macro over `list`.
"""

import glob
from collections.abc import Callable, Sequence
from typing import Any

import duckdb

from rangef0_beam.io import store
from rangef0_beam.sql import functions


def _struct(amount: str) -> str:
    fields = "".join(f'"{name}" {amount}, ' for name in functions.AMOUNTS)
    return f'STRUCT({fields}"exact" BOOLEAN)'


_NUMBERS, _TEXTS = _struct(functions.AMOUNT), _struct("VARCHAR")

# They take Python values, since a batch of Arrow would copy many groups at once, up to 2 GB.
_SCALARS: dict[str, tuple[Callable[..., Any], list[str], str]] = {
    "_rangef0_merge": (functions.merge, ["BLOB[]"], "BLOB"),
    "_rangef0_compact": (functions.compact, ["BLOB"], "BLOB"),
    "_rangef0_estimate": (lambda one: functions.estimate(one), ["BLOB"], _NUMBERS),
    "_rangef0_depth": (lambda one, n: functions.estimate(one, n), ["BLOB", "BIGINT"], _NUMBERS),
    "_rangef0_estimate_text": (lambda one: functions.estimate_text(one), ["BLOB"], _TEXTS),
    "_rangef0_depth_text": (
        lambda one, n: functions.estimate_text(one, n),
        ["BLOB", "BIGINT"],
        _TEXTS,
    ),
}
_MACROS = [
    "rangef0_merge(sketch) AS _rangef0_merge(list(sketch))",
    "rangef0_merge_array(sketches) AS _rangef0_merge(sketches)",
    "rangef0_compact(sketch) AS _rangef0_compact(sketch)",
    *(
        f"rangef0_estimate{form}(sketch) AS _rangef0_estimate{form}(sketch), "
        f"(sketch, at_least) AS _rangef0_depth{form}(sketch, at_least)"
        for form in ("", "_text")
    ),
]


def add_functions(connection: Any) -> None:
    """Macros are temporary, so that a database's file is unchanged, and may be read-only."""
    # Python functions are shared by all the connections to a database.
    listed = connection.execute("SELECT function_name FROM duckdb_functions()").fetchall()
    for name, (function, parameters, result) in _SCALARS.items():
        if (name,) not in listed:
            types = list(map(duckdb.sqltype, parameters)), duckdb.sqltype(result)
            connection.create_function(name, function, *types, null_handling="special")
    for macro in _MACROS:
        connection.execute(f"CREATE OR REPLACE TEMPORARY MACRO {macro}")


def add_view(connection: Any, name: str, files: Sequence[str]) -> None:
    listed = ", ".join(_quoted(glob.escape(file), "'") for file in files)
    view = _quoted(name, '"')
    connection.execute(
        f"CREATE OR REPLACE TEMPORARY VIEW {view} AS "
        f"SELECT {', '.join(store.SCHEMA.names)}, filename AS store "
        f"FROM read_parquet([{listed}], filename = true, hive_partitioning = false)"
    )


def _quoted(text: str, mark: str) -> str:
    return mark + text.replace(mark, 2 * mark) + mark
