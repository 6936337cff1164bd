"""What is particular to a store among results that are written in shards."""

import json
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from rangef0_beam.columns.cells import mask
from rangef0_beam.io import sharding, store
from rangef0_beam.io.manifests import Layout
from rangef0_beam.io.parts import Parts, columns_in
from rangef0_beam.sketches.arrays import fingerprints, numpy_view

# Not .parquet, so that no glob of another tool's finds shards that are stale or unfinished.
_SUFFIX = ".shard"


class _Summary(NamedTuple):
    settings: store.Settings
    windows: set[tuple[int, int]]
    key_parts: set[int]


def job(path: str, shards: int, scratch: str) -> sharding.Job[Any]:
    return sharding.Job(_Store(), Layout.fresh(path, shards, _SUFFIX), scratch)


class _Store:
    def tabulate(self, rows: list[Any]) -> pa.Table:
        return store.table_of(rows)

    def hashes(self, table: pa.Table) -> NDArray[np.uint64]:
        """Sketches without a key go by their bytes, or else all would be in one shard."""
        columns = columns_in(table)
        return fingerprints(pc.coalesce(columns["key"].view(pa.binary()), columns["sketch"]))

    def summary(self, parts: Parts, scratch: str) -> _Summary:
        found = _Summary(store.Settings(), set(), set())
        for table in parts:
            found.settings.add(table)
            columns = columns_in(table)
            edges = [
                numpy_view(columns[name].drop_null().view(pa.int64()), np.int64)
                for name in ("window_start", "window_end")
            ]
            found.windows.update(map(tuple, np.unique(np.stack(edges, 1), axis=0).tolist()))
            found.key_parts.update(_key_parts(columns["key"], columns["key_is_json"]))
        return found

    def merged(self, a: _Summary, b: _Summary) -> _Summary:
        a.settings.merge(b.settings)
        a.windows.update(b.windows)
        a.key_parts.update(b.key_parts)
        return a

    def common(self, summary: _Summary) -> dict[str, Any]:
        return summary.settings.metadata()

    def write(self, task: sharding.Task) -> None:
        store.write_shard(task.layout, task.number, task.parts, task.common)

    def described(self, summary: _Summary, shards: list[sharding.Held]) -> dict[str, Any]:
        return {
            "metadata": summary.settings.metadata(),
            "rows": [one.rows for one in shards],
            "row_groups": [len(one.parts) for one in shards],
            "windows": sorted(summary.windows),
            "key_parts": sorted(summary.key_parts),
        }


def _key_parts(keys: pa.Array, are_json: pa.Array) -> set[int]:
    spelled = map(json.loads, keys.filter(are_json).unique().to_pylist())
    counts = {len(key) if isinstance(key, list) else 1 for key in spelled}
    if keys.null_count:
        counts.add(0)
    if mask(are_json).sum() + keys.null_count < len(keys):
        counts.add(1)
    return counts
