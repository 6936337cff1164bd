"""Stored sketches in the SQL of DuckDB and Spark. See docs/guides/sql.md.

Neither engine is imported until a connection or a session of it is handed over.
"""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

from rangef0_beam.io.paths import Path, Paths
from rangef0_beam.sql import stores

__all__ = ["register", "save"]


def register(
    engine: Any, views: Mapping[str, Paths] | None = None, *, mix_questions: bool = False
) -> None:
    """Adds the `rangef0_` functions to a DuckDB connection or a Spark session. It may be repeated.

    `views` names temporary views to make, each over some stores: paths, globs or directories. They
    are checked as `rangef0 merge` checks them, since SQL cannot see how a store was made. With
    `mix_questions`, a view's stores may have been made with different conditions and masks.
    """
    adapter = _adapter_of(engine)
    if not isinstance(views, Mapping | None):
        raise TypeError(f'views maps names to stores, as in {{"days": "days/"}}, not {views!r}')
    checked = {name: stores.files(wanted, mix_questions) for name, wanted in (views or {}).items()}
    adapter.add_functions(engine)
    for name, files in checked.items():
        adapter.add_view(engine, name, files)


def save(rows: Any, path: Path, *, made_from: Paths | None = None) -> None:
    """Writes a query's result as a store, which appears whole or not at all.

    `rows` is a DuckDB relation, a Spark DataFrame or an Arrow table. It has the column `sketch`,
    and may have a store's others: `key`, `key_is_json`, `window_start` and `window_end`. The new
    store records the conditions, masks and types of labels of the stores that it was `made_from`.
    """
    stores.write(rows.toArrow() if hasattr(rows, "toArrow") else rows, path, made_from)


def _adapter_of(engine: Any) -> ModuleType:
    classes = {kind.__name__ for kind in type(engine).__mro__}
    if "DuckDBPyConnection" in classes:
        from rangef0_beam.sql import in_duckdb

        return in_duckdb
    if "SparkSession" in classes:
        # Before that, an aggregate in Python cannot take its group batch by batch.
        if tuple(map(int, engine.version.split(".")[:2])) < (4, 2):
            raise ValueError(f"the SQL functions need Spark 4.2 or later, not {engine.version}")
        from rangef0_beam.sql import in_spark

        return in_spark
    raise TypeError(
        f"expected a DuckDB connection or a Spark session, not a {type(engine).__name__}"
    )
