"""A generated log, and the jobs that every runner must do alike."""

import csv
import io
import os
import random
from collections import defaultdict
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

import apache_beam as beam
from apache_beam.transforms.error_handling import ErrorHandler

import rangef0_beam as rf
from rangef0_beam import native
from tests.oracles import sketch_of

# Loose enough that a few thousand ranges overflow a sketch several times.
ACCURACY = {"epsilon": 0.3, "reproducible": True}
HOT, WARM, FEW = "hot", 'two\nlines, "quoted"', "für wenige"
BAD_CELL = 'x\\y "é"'

SPLITS, SHARDS = 12, 3


class Log(NamedTuple):
    path: str
    records: list  # (key, (low, high)), without the bad row.
    bad_offset: int
    size: int

    @classmethod
    def generate(cls, path, rows=4000):
        """Each row has a quoted cell whose lines would pass for rows, so that cuts fall in some."""
        rng = random.Random(5)
        keys = rng.choices([HOT, WARM, FEW], [70, 29, 1], k=rows)
        keys[::99] = [f"key {i}" for i in range(len(keys[::99]))]
        lows = [2**40 + rng.randrange(10**8) for _ in keys]
        records = [
            (key, (low, low + rng.randrange(20_000))) for key, low in zip(keys, lows, strict=True)
        ]
        lines = [(key, *span, f"see\n{HOT},1,999999,\n" * 2) for key, span in records]
        head = _csv([("key", "start", "end", "note"), *lines[: rows // 2]])
        path.write_bytes(head + _csv([(HOT, BAD_CELL, 7, ""), *lines[rows // 2 :]]))
        return cls(str(path), records, len(head), path.stat().st_size)


def _csv(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def expected(log):
    """The jobs' answers, from sketches filled in this process with no pipeline."""
    whole, a, b = map(_sketches, (log.records, log.records[0::2], log.records[1::2]))
    estimates = {key: sketch.estimate() for key, sketch in whole.items()}
    total = sketch_of([span for _, span in log.records], **ACCURACY).estimate()
    keyed = {
        **dict.fromkeys(("read", "read_cramped", "rows", "stored", "merged"), estimates),
        "compared": {key: a[key].compare(b[key]) for key in whole},
        "compared_with_itself": {key: sketch.compare(sketch) for key, sketch in whole.items()},
    }
    totals = {name: [total] for name in ("read_total", "rows_total", "merged_total")}
    return totals | {name: sorted(one.items(), key=repr) for name, one in keyed.items()}


def _sketches(records):
    sketches = defaultdict(partial(rf.RangeSketch, **ACCURACY))
    for key, span in records:
        sketches[key].add(*span)
    return sketches


def _untouched(collection, _):
    return collection


def run_all(run, log, folder, tap=_untouched):
    """Sketches the log in one pipeline, and uses its stores in the next.

    `tap(collection, name)` may add a step at the end of each stage that holds state or writes.
    """
    found = defaultdict(list)
    for job in _sketching, _asking:
        # A bundle that is run again keeps its list again.
        elements, *again = run(partial(_as_one_list, job, log, str(folder), tap))
        assert all(other == elements for other in again)
        for name, element in elements:
            found[name].append(element)
    return SimpleNamespace(folder=folder, **found)


def _as_one_list(job, log, folder, tap, pipeline):
    """A job's outputs, sorted, after a shuffle that drops those of any bundle that failed."""
    named = [
        output | f"Name {name}" >> beam.Map(_named, name).with_output_types(tuple[int, Any])
        for name, output in job(pipeline, log, folder, tap).items()
    ]
    listed = beam.MapTuple(lambda _, elements: sorted(elements, key=repr))
    return named | "Outputs" >> beam.Flatten() | beam.GroupByKey() | listed


def _named(element, name):
    return 0, (name, element)


def _given(_, records):
    return records


def _sketching(pipeline, log, folder, tap):
    reader = rf.ReadRanges(log.path, key="key", start="start", end="end")
    reader = reader.with_split_bytes(log.size // SPLITS + 1)
    with ErrorHandler(beam.Keys()) as handler:
        batches = tap(pipeline | reader.with_error_handler(handler), "read")
    per_key, total = rf.RangeF0.PerKey(**ACCURACY), rf.RangeF0.Globally(**ACCURACY)
    sketches = tap(batches | "Sketches" >> per_key.as_sketches(), "sketches")
    cramped = per_key.with_table_bytes(4096).with_hot_key_fanout(3)

    # Sources of their own, so that even a runner that would make one bundle has several to merge.
    a, b = (
        pipeline
        | f"Start {i}" >> beam.Impulse()
        | f"Rows {i}" >> beam.FlatMap(_given, log.records[i::2]).with_output_types(tuple[str, Any])
        for i in range(2)
    )
    rows = tap((a, b) | "Rows" >> beam.Flatten(), "rows")

    def store(collection, name, shards=None):
        write = rf.WriteSketches(f"{folder}/{name}.parquet", shards=shards)
        return tap(collection | f"Store {name}" >> write, f"store {name}")

    stores = (
        store(sketches, "whole", SHARDS),
        store(a | "Sketch a" >> per_key.as_sketches(), "a"),
        store(b | "Sketch b" >> per_key.as_sketches(), "b"),
    )
    return {
        "read": sketches | rf.ExtractEstimates.PerKey(),
        "read_cramped": tap(batches | "Cramped" >> cramped, "cramped"),
        "read_total": batches | "Total" >> total,
        "bad_rows": handler.output(),
        "rows": tap(rows | "Row by row" >> per_key.with_hot_key_fanout(4), "combined"),
        "rows_total": rows | beam.Values() | "Rows in all" >> total.with_fanout(4),
        "stores": stores | "Stores" >> beam.Flatten(),
        "workers": batches | beam.Map(lambda _: (os.getpid(), native.compiled)),
    }


def _asking(pipeline, _, folder, tap):
    def stored(name):
        read = rf.ReadSketches(f"{folder}/{name}.parquet")
        return tap(pipeline | f"Read {name}" >> read, f"read {name}")

    whole, a, b = stored("whole"), stored("a"), stored("b")
    both = (a, b) | "Both" >> beam.Flatten()
    merged = tap(both | rf.MergeSketches.PerKey().with_hot_key_fanout(2), "merged")
    total = both | beam.Values() | rf.MergeSketches.Globally()
    return {
        "stored": whole | "Stored" >> rf.ExtractEstimates.PerKey(),
        "merged": merged | "Merged" >> rf.ExtractEstimates.PerKey(),
        "merged_total": total | rf.ExtractEstimates.Globally(),
        "compared": tap((a, b) | "Compare" >> rf.CompareSketches(), "compared"),
        "compared_with_itself": (whole, whole) | "Itself" >> rf.CompareSketches(),
    }


def strays(found):
    """What lies beside the stores, apart from the shards that the sharded one lists."""
    listed = (found.folder / "whole.parquet").read_text().splitlines()[1:]
    assert len(listed) == SHARDS
    files = {str(one) for one in found.folder.rglob("*") if one.is_file()}
    return files ^ {*found.stores, *(str(found.folder / name) for name in listed)}
