"""The functions and views in Spark."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql.functions import col, udf
from pyspark.sql.pandas.functions import arrow_udf

from rangef0_beam.errors import InputError
from rangef0_beam.io import store
from rangef0_beam.sql import functions


def _struct(amount: str) -> str:
    fields = "".join(f"{name}: {amount}, " for name in functions.AMOUNTS)
    return f"STRUCT<{fields}exact: BOOLEAN>"


_SCALARS: dict[str, tuple[Any, str]] = {
    "rangef0_merge_array": (functions.merge, "BINARY"),
    "rangef0_compact": (functions.compact, "BINARY"),
    "rangef0_estimate": (functions.estimate, _struct(functions.AMOUNT)),
    "rangef0_estimate_text": (functions.estimate_text, _struct("STRING")),
}


def _merge(batches: Iterator[pa.Array]) -> bytes:
    """Spark tells from these annotations that it may hand a group over batch by batch."""
    sketches = (cell.as_py() for batch in batches for cell in batch)
    return functions.merge(sketches)  # type: ignore[return-value]


def add_functions(session: Any) -> None:
    merge = arrow_udf(_merge, "BINARY")  # type: ignore[call-overload]
    session.udf.register("rangef0_merge", merge)
    for name, (function, result) in _SCALARS.items():
        session.udf.register(name, udf(function, result, useArrow=False))


def add_view(session: Any, name: str, files: Sequence[str]) -> None:
    rows = session.read.parquet(*(re.sub(r"[][{}*?\\]", r"\\\g<0>", file) for file in files))
    if (found := len(rows.inputFiles())) != len(files):
        raise InputError(
            f"Spark reads {found} of the {len(files)} stores of the view {name}: "
            "it skips a file whose name starts with _ or a dot"
        )
    columns = *store.SCHEMA.names, col("_metadata.file_path").alias("store")
    rows.select(*columns).createOrReplaceTempView("`" + name.replace("`", "``") + "`")
