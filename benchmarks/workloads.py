"""Generated input files, made once and kept in .cache/bench."""

import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow import csv

CACHE = Path(__file__).parent.parent / ".cache" / "bench"
MILLION = 10**6

_AT_ONCE = 5 * MILLION


def ranges(rows, seed=0, bits=40):
    """Starts uniform below 2^bits, lengths log-uniform from 1 to 10^6; half-open."""
    rng = np.random.default_rng(seed)
    starts = rng.integers(0, 2**bits, rows)
    return starts, starts + np.exp(rng.uniform(0, np.log(MILLION), rows)).astype(np.int64)


def _names(prefix, count, rows, seed):
    numbers = np.random.default_rng([seed, count]).integers(0, count, rows)
    return joined(prefix, pa.array(numbers))


def joined(*parts):
    texts = (part if isinstance(part, str) else part.cast(pa.string()) for part in parts)
    return pc.binary_join_element_wise(*texts, "")


def cached(name, make):
    path = CACHE / name
    if not path.exists():
        CACHE.mkdir(parents=True, exist_ok=True)
        make(draft := path.with_name(name + ".part"))
        draft.rename(path)
        os.sync()  # Or the disk would still be busy during the first measurement.
    return path


def write_lines(path, header, chunks):
    with open(path, "wb") as file:
        file.write(header.encode())
        for parts in chunks:
            lines = joined(*parts, "\n")
            file.write(lines.buffers()[2][: pc.sum(pc.binary_length(lines)).as_py()])


def _tables(rows, keys=16, bits=40):
    for seed, done in enumerate(range(0, rows, _AT_ONCE)):
        count = min(_AT_ONCE, rows - done)
        starts, ends = map(pa.array, ranges(count, seed, bits))
        yield _names("key", keys, count, seed), starts, ends


def _table(rows, **options):
    batches = [
        pa.record_batch(list(one), ["key", "start", "end"]) for one in _tables(rows, **options)
    ]
    return pa.Table.from_batches(batches)


def union_csv(rows, keys=16, bits=40):
    chunks = ((k, ",", a, ",", b) for k, a, b in _tables(rows, keys, bits))
    return cached(
        f"union-{rows}-{keys}-{bits}.csv", lambda p: write_lines(p, "key,start,end\n", chunks)
    )


def ordered_csv(rows, order):
    def make(path):
        table = _table(rows).sort_by([("start", order)])
        csv.write_csv(table, path, csv.WriteOptions(quoting_style="none"))

    return cached(f"union-{rows}-{order}.csv", make)


def quoted_csv(rows):
    return cached(f"union-{rows}-quoted.csv", lambda path: csv.write_csv(_table(rows), path))


def spoiled_csv(rows):
    """With a bad row after every 1,000, by turns ragged and not a number."""

    def chunks():
        for keys, starts, ends in _tables(rows):
            turn = np.arange(len(keys)) % 2000
            bad = pa.array(["", "\nkey0,1", "\nkey0,1,x"]).take((turn == 0) + 2 * (turn == 1000))
            yield keys, ",", starts, ",", ends, bad

    return cached(
        f"union-{rows}-spoiled.csv", lambda p: write_lines(p, "key,start,end\n", chunks())
    )


def union_parquet(rows):
    return cached(f"union-{rows}.parquet", lambda path: pq.write_table(_table(rows), path))


def union_jsonl(rows):
    chunks = (('{"key": "', k, '", "start": ', a, ', "end": ', b, "}") for k, a, b in _tables(rows))
    return cached(f"union-{rows}.jsonl", lambda path: write_lines(path, "", chunks))


def _values(rows, labels):
    for seed, done in enumerate(range(0, rows, _AT_ONCE)):
        count = min(_AT_ONCE, rows - done)
        starts, ends = ranges(count, seed)
        yield _names("item", labels, count, seed), pa.array(ends - starts)


def values_csv(rows, labels):
    chunks = ((label, ",", value) for label, value in _values(rows, labels))
    return cached(f"values-{rows}-{labels}.csv", lambda p: write_lines(p, "label,value\n", chunks))


def access_log(rows, labels):
    """The rows of `values_csv` as requests."""
    before = '203.0.113.9 - - [17/May/2026:10:05:03 +0000] "GET /files/'
    after = ' "https://example.com/start" "Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0"'
    chunks = ((before, a, ' HTTP/1.1" 200 ', b, after) for a, b in _values(rows, labels))
    return cached(f"access-{rows}-{labels}.log", lambda path: write_lines(path, "", chunks))


def exact_union(starts, ends):
    """Sorted apart, the i-th start and the i-th end bound the same union."""
    starts, ends = np.sort(starts), np.sort(ends)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    return sum((ends - starts).tolist())


def timed_csv(rows):
    """Ranges of up to an hour in 2025, in each way to write them. One in 1,000 is still open."""

    def chunks():
        for seed, done in enumerate(range(0, rows, MILLION)):
            rng, count = np.random.default_rng(seed), min(MILLION, rows - done)
            seconds = np.exp(rng.uniform(0, np.log(3600), count)).astype(np.int64)
            starts = 1_735_689_600 + rng.integers(0, 365 * 86400, count)
            start, end, length = (
                pa.array(one, pa.timestamp("s")).cast(pa.string())
                for one in (starts, starts + seconds, seconds)
            )
            columns = [_names("key", 16, count, seed), start, end]
            columns += [pc.if_else(pa.array(rng.random(count) < 0.001), "", end), pa.array(seconds)]
            cuts = (start, 0, 10), (start, 11, 19), (length, 11, 19)
            columns += [pc.utf8_slice_codeunits(*cut) for cut in cuts]
            yield [part for column in columns for part in (",", column)][1:]

    header = "key,start,end,open_end,seconds,date,clock,duration\n"
    return cached(f"timed_{rows}.csv", lambda path: write_lines(path, header, chunks()))


def mask_csv(rows):
    """Evenly spaced ranges over half of the positions below 2^40."""
    step = 2**40 // rows
    starts = np.arange(rows) * step
    parts = pa.array(starts), ",", pa.array(starts + step // 2)
    return cached(f"mask_{rows}.csv", lambda path: write_lines(path, "start,end\n", [parts]))
