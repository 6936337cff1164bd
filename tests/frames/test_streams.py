import threading

import pyarrow as pa
import pytest

from rangef0_beam import frames
from rangef0_beam.frames import streams, threads
from rangef0_beam.io import handing
from tests.frames.rows import READS, reads, sizes, values


def test_a_stream_is_read_as_it_is_sketched_by_every_thread(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_ROWS", 20)
    monkeypatch.setattr(threads, "cores", lambda: 3)
    rows, convert, meeting = reads(), handing.typed_piece, threading.Barrier(3, timeout=30)
    taken, done, met, leads = [], [], set(), []

    def batches():
        for batch in rows.to_batches(10):
            taken.append(len(batch))
            leads.append(sum(taken) - sum(done))
            yield batch

    def converting(*arguments):
        if threading.get_ident() not in met:
            met.add(threading.get_ident())
            meeting.wait()
        done.append((piece := convert(*arguments)).rows)
        return piece

    monkeypatch.setattr(handing, "typed_piece", converting)
    stream = pa.RecordBatchReader.from_batches(rows.schema, batches())
    assert values(frames.union(stream, key="disk", **READS)) == sizes(rows)
    assert (len(met), set(done)) == (3, {20})
    assert max(leads) <= 3 * 20 + 10


def test_a_stream_that_fails_gives_no_answer():
    def batches():
        yield from reads().to_batches()
        raise ConnectionResetError("the source went away")

    with pytest.raises(ValueError, match="the data frame cannot be read: the source went away"):
        frames.union(batches(), **READS)


def test_long_cells_make_short_chunks(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 2500)
    chunks = list(streams.chunks_of([{"sketch": pa.array([b"x" * 1000] * 5)}]))
    assert [(before, len(one["sketch"])) for before, one in chunks] == [(0, 2), (2, 2), (4, 1)]


@pytest.mark.extras
def test_pandas_converts_only_the_columns_that_are_named():
    rows = reads()
    frame = rows.to_pandas().assign(odd=[object()] * len(rows)).astype({"file": "category"})
    assert values(frames.union(frame.set_index("disk"), key="disk", **READS)) == sizes(rows)
    found = frames.union(frame, key="file", **READS).to_pandas()
    assert found["file"].dtype == frame["file"].dtype
    assert dict(zip(found["file"], found["value"], strict=True)) == sizes(rows, "file")


@pytest.mark.extras
def test_polars_eager_and_lazy():
    import polars as pl

    rows = reads()
    for kind in pl.String, pl.Categorical, pl.Enum([f"f{n}" for n in range(9, -1, -1)]):
        frame = pl.from_arrow(rows).cast({"file": kind})
        for data in frame, frame.lazy():
            found = frames.union(data, key="file", sketches=True, **READS)
            assert values(found, "file") == sizes(rows, "file")
            assert pl.from_arrow(found)["file"].dtype == kind
        total = frames.merge(pl.from_arrow(found), total=True)
        assert values(total, None) == sizes(rows, None)
        assert values(frames.union(frame, key="disk", within=frame, **READS)) == sizes(rows)
    assert frames.union(frame.lazy().filter(False), key="disk", **READS).num_rows == 0


@pytest.mark.extras
def test_duckdb_and_datasets():
    import duckdb
    from pyarrow import dataset

    rows = reads()
    for data in duckdb.from_arrow(rows), dataset.dataset(rows):
        assert values(frames.union(data, key="disk", **READS)) == sizes(rows)
    query = duckdb.sql("SELECT range % 2 AS k, range AS a FROM range(300000)")
    found = frames.union(query, key="k", start="a", end="a", exact=True)
    assert values(found, "k") == {0: 150_000, 1: 150_000}
